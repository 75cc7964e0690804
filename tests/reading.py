"""Reads a network, and keeps what the reader said about it."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

from cdp_gym import Network, load_network
from cdp_gym.network import is_one_way

FILES = Path(__file__).parent / "cdp_gym" / "readers" / "files"


class Outcome(NamedTuple):
    """`said` has the notices, and the error if `network` is None."""

    network: Network | None
    said: str

    def says(self, pattern):
        """An empty pattern stands for silence."""
        assert re.search(pattern, self.said) if pattern else not self.said, self.said
        return True

    @property
    def last(self):
        """The last message, without the rows and the flags that an error may show below it."""
        return [line for line in self.said.splitlines() if not line.startswith("  ")][-1]

    @property
    def rows(self):
        """Each edge as `[tail, head, p, cost]`."""
        assert self.network is not None, self.said
        net, blanks = self.network, [None] * self.network.num_edges
        ends = ([net.nodes[at] for at in end] for end in (net.tails, net.heads))
        numbers = (blanks if each is None else each.tolist() for each in (net.p, net.cost))
        return list(map(list, zip(*ends, *numbers, strict=True)))

    @property
    def links(self):
        """The edges in short, such as `a>b:0.5,3 b>c:1,2`, with `-` for one that is two-way."""
        rows = self.rows
        return " ".join(
            f"{tail}{'>' if one_way else '-'}{head}" + ("" if p is None else f":{p:g},{cost:g}")
            for (tail, head, p, cost), one_way in zip(rows, is_one_way(self.network), strict=True)
        )


def read_file(path, **options):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        try:
            network, errors = load_network(path, **options), []
        except ValueError as error:
            network, errors = None, [str(error)]
    said = "\n".join([*(str(notice.message) for notice in notices), *errors])
    return Outcome(network, said.replace(str(path), "FILE"))


def read_text(folder, content, name="links.txt", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(folder / name, **options)
