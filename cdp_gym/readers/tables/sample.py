"""A table's names and first rows, and what their values show of each column."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from cdp_gym.readers.common.end_names import Pair
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled, is_summary, texts, title

SAMPLE_ROWS = 2000
# Below this overlap, two columns of small numbers share their values by accident.
LEAST_OVERLAP = 0.2


class Fit(NamedTuple):
    """Two columns as ends. They have `shared` values, which are the part `overlap` of all theirs.

    They are `sound` if few rows are loops or repeats, and `connected` if most nodes hang together.
    """

    shared: int
    overlap: float
    sound: bool
    connected: bool
    is_network: bool
    is_flawless: bool  # connected, and without a single loop


@dataclass
class Sample:
    """`names` are all empty unless the header has real ones. The first `index` number the rows."""

    names: list[str]
    header: Row | None
    rows: list[Row]
    index: int = 0

    @cached_property
    def columns(self) -> list[tuple[str, ...]]:
        """Without the rows that may be units, counts or totals."""
        rows = [texts(cells) for _, cells in self.rows if not is_summary(cells)]
        rows = [row for row in rows if len(row) - row.count("") > 1]
        numbered = (at for at, row in enumerate(rows[:3]) if any(map(looks_numeric, row)))
        rows = rows[next(numbered, 0) if self.header else 0 :]
        if rows[1:] and not self.header and rows[0][0] == rows[0][1] not in ("0", "1"):
            del rows[0]  # the size of a square matrix
        return [column[1:] for column in zip_longest([*self.names, ""], *rows, fillvalue="")]

    def title(self, at: int) -> str:
        return title(self.names, at)

    def values(self, at: int) -> list[str]:
        """Enough of a column to show its kind."""
        return [cell for cell in self.columns[at][:HEADER_WITHIN] if not is_missing(cell)]

    def has_numbers(self, at: int) -> bool:
        return 2 * sum(map(looks_numeric, self.values(at))) > len(self.values(at))

    def can_be_end(self, at: int) -> bool:
        cells = self.columns[at][:HEADER_WITHIN]
        fractions = (re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*|.*\d ?%", cell) for cell in cells)
        return 2 * len(filled(cells)) >= len(cells) and not any(fractions)

    def is_distinct(self, at: int) -> bool:
        return len(set(self.columns[at])) == len(self.columns[at]) > 1

    def counts_rows(self, at: int) -> bool:
        cells = self.columns[at]
        return any(cells == tuple(map(str, range(n, n + len(cells)))) for n in (0, 1))

    def fit(self, pair: Pair) -> Fit:
        rows = list(zip(*(self.columns[at] for at in pair), strict=True))
        links = {(tail, head) for tail, head in rows if tail and head and tail != head}
        tails, heads = ({link[end] for link in links} for end in (0, 1))
        shared, nodes = len(tails & heads), len(tails | heads) or 1
        loops = sum(tail == head != "" for tail, head in rows)
        sound = 20 * loops <= len(rows) < 3 * len(links)
        joined = shared > 0 and _largest_part(links) >= 0.8 * nodes
        return Fit(shared, shared / nodes, sound, joined, sound and joined, joined and not loops)

    def agree(self, one: Pair, other: Pair) -> bool:
        """Whether two pairs of columns give the same links, as the nodes' ids and names do."""
        ours, theirs = (self.columns[tail] + self.columns[head] for tail, head in (one, other))
        return len(set(zip(ours, theirs, strict=True))) == len(set(ours))


def _largest_part(links: set[tuple[str, str]]) -> int:
    parts: dict[str, set[str]] = {}
    for link in links:
        smaller, larger = sorted((parts.setdefault(node, {node}) for node in link), key=len)
        if smaller is not larger:
            larger |= smaller
            parts |= dict.fromkeys(smaller, larger)
    return max(map(len, parts.values()))
