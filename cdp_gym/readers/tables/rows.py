"""Numbered rows of cells, as a text file or a sheet gives them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Row = tuple[int, Sequence[Any]]

HEADER_WITHIN = 50


class Style(NamedTuple):
    """What is known of a table apart from its rows.

    Attributes:
        format: The format's name, for people.
        usual_mark: The decimal mark of a number that could be read either way, if there is one.
        ragged: Whether a cell cannot be left blank, so that a short row is an error.
        remarks: The comments above the rows.
        quotes_row_names: Whether rows start with a quoted number, as R writes them.
        has_no_header: Whether the format rules out a header or counts that look like an edge.
    """

    format: str
    usual_mark: str | None = "."
    ragged: bool = False
    remarks: Sequence[str] = ()
    quotes_row_names: bool = False
    has_no_header: bool = False


def texts(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def used(cells: Sequence[Any]) -> int:
    """The number of cells up to the last that is not blank."""
    return max((at + 1 for at, text in enumerate(texts(cells)) if text), default=0)


def filled(cells: Sequence[Any]) -> list[str]:
    return [text for text in texts(cells) if text]
