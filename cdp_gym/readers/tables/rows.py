"""Numbered rows of cells, as a text file or a sheet gives them."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cdp_gym.support.notices import notify

Row = tuple[int, Sequence[Any]]

HEADER_WITHIN = 50
_SUMMARY = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|mean|average|count)\b.*", re.I)


class Style(NamedTuple):
    """What is known of a table apart from its rows.

    Attributes:
        format: The format's name, for people.
        usual_mark: The decimal mark of a number that could be read either way, if there is one.
        ragged: Whether a cell cannot be left blank, so that a short row is an error.
        remarks: The comments above the rows.
        quotes_row_names: Whether rows start with a quoted number, as R writes them.
        has_no_header: Whether the format rules out a header or counts that look like an edge.
        has_fixed_cells: Whether a cell cannot slip into another column, as in a sheet.
        list_flags: The flags that read the same text as an adjacency list.
    """

    format: str
    usual_mark: str | None = "."
    ragged: bool = False
    remarks: Sequence[str] = ()
    quotes_row_names: bool = False
    has_no_header: bool = False
    has_fixed_cells: bool = False
    list_flags: str = ""


def texts(cells: Iterable[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def used(cells: Sequence[Any]) -> int:
    """The number of cells up to the last that is not blank."""
    return max((at + 1 for at, text in enumerate(texts(cells)) if text), default=0)


def filled(cells: Sequence[Any]) -> list[str]:
    return [text for text in texts(cells) if text]


def is_summary(cells: Sequence[Any]) -> bool:
    """Whether a row is headed `Total` or the like."""
    return bool(_SUMMARY.fullmatch("".join(filled(cells[:4])[:1])))


def is_footer(cells: Sequence[Any]) -> bool:
    """Whether a row is one remark, and so not what is left of a row in a file that is cut short."""
    first, *others = filled(cells)
    return not others and bool(re.search(r"[:(`*]|\s.*\s|^(end|eof)$", first, re.I))


def without_footer(path: Path, rows: list[Row], is_name: Callable[[str], object]) -> list[Row]:
    """The rows above the remarks and totals at the end, where a row's first cell is a name."""
    end = len(rows)
    while end > 1 and (
        is_footer(last := rows[end - 1][1]) or (is_summary(last) and not is_name(filled(last)[0]))
    ):
        end -= 1
    for line, cells in rows[end:]:
        notify(
            path, f"line {line} is headed {filled(cells)[0][:40]!r}, so it is skipped as a footer"
        )
    return rows[:end]


def title(names: Sequence[str], at: int) -> str:
    return f"{names[at]!r} (column {at + 1})" if names[at] else f"column {at + 1}"
