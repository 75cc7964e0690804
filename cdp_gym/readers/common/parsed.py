"""What a reader is given, and what it hands back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cdp_gym.network import Network
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.numbers import BadCellError
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.support.notices import notify


@dataclass
class Request:
    """A file, how its user asked for it to be read, and the line that is being read, if any."""

    path: Path
    options: ReadOptions
    directed: bool | None = None
    line: int | None = None

    def error(self, place: int | str | None, cause: str) -> ValueError:
        where = f", line {place}" if isinstance(place, int) else f", {place}" * bool(place)
        return ValueError(f"{self.path}{where}: {cause}")

    def note(self, message: str) -> None:
        notify(self.path, message)

    @contextmanager
    def locating(self, place: Callable[[int], int | str] | None = None) -> Iterator[None]:
        """Gives an error the file and the line, or the `place` of the one edge that is at fault."""
        try:
            yield
        except ValueError as error:
            if str(error).startswith((f"{self.path}:", f"{self.path}, ")):
                raise
            where = place(error.index) if place and isinstance(error, BadCellError) else self.line
            raise self.error(where, str(error)) from None
        self.line = None


@dataclass(frozen=True)
class Parsed:
    """A network, and how it was understood.

    Attributes:
        network: The nodes and the edges.
        format: The format's name, for people.
        direction: Whether the edges are directed, and why.
        columns: Where each of from, to, p, cost and id came from, if from anywhere.
        unused: The columns or attributes that play no part.
        why_columns: For a table, why its columns have those roles.
        is_exact: Whether the format leaves nothing to doubt, as the project's own does.
        ends_in_node_order: Whether an undirected edge starts at the node that was declared first.
        node_attributes: What the file says of each node, by its label.
        site_sheets: The other sheets of a workbook that look like tables of sites.
    """

    network: Network
    format: str
    direction: Direction
    columns: Mapping[str, str]
    unused: Sequence[str] = ()
    why_columns: str = ""
    is_exact: bool = False
    ends_in_node_order: bool = False
    node_attributes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    site_sheets: Sequence[str] = ()
