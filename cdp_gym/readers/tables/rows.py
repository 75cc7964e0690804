"""Numbered rows of cells, as a text file or a sheet gives them."""

import shlex
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

Row = tuple[int, Sequence[Any]]

HEADER_WITHIN = 50


class Style(NamedTuple):
    """What is known of a table apart from its rows."""

    format: str
    separator: str = ""  # none in a sheet or in JSON, where no cell can slip into another column
    remarks: Sequence[str] = ()  # the comments above the rows
    quotes_row_names: bool = False  # whether rows start with a quoted number, as R writes them
    has_no_header: bool = False  # whether the format has each row be an edge, with its ends first

    @property
    def usual_mark(self) -> str | None:
        """The decimal mark of 1.234. Semicolons are the sign of places where it groups digits."""
        return None if self.separator == ";" or self.format.startswith("xlsx") else "."

    @property
    def if_neighbours(self) -> str:
        flag = f" --separator {shlex.quote(self.separator)}" * (self.separator not in " \t")
        return f"if each line is a node and its neighbours, give --format adjacency-list{flag}"


def texts(cells: Iterable[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def used(cells: Sequence[Any]) -> int:
    """The number of cells up to the last that is not blank."""
    return max((at + 1 for at, text in enumerate(texts(cells)) if text), default=0)


def filled(cells: Iterable[Any]) -> list[str]:
    return [text for text in texts(cells) if text]
