"""Numbers as people write them: decimal commas, grouped thousands, percentages, currencies."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from cdp_gym.support.arrays import Array

_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
# One mark with three digits after it, as in 1,234, may be a decimal mark or may group thousands.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '\u2019]\d{3})+(,\d*)?"),
}
# How R, pandas, igraph and spreadsheets write a value that is not there.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none"}
_SHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")
# What stands for a formula that no program has worked out yet.
UNSAVED = "#FORMULA!"


class Share(float):
    """A number that a sheet shows as a percentage, but already stores as a fraction."""


class BadCellError(ValueError):
    """A fault in one edge; `index` says which."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def decimal_mark(columns: Sequence[Sequence[Any]]) -> str | None:
    """The mark of the first number that can be read only one way."""
    cells = (cell for column in columns for cell in column if isinstance(cell, str))
    texts = (_bare(cell)[0] for cell in cells if "." in cell or "," in cell)
    readable = ([mark for mark in ".," if _canonical(text, mark)] for text in texts)
    return next((marks[0] for marks in readable if len(marks) == 1), None)


def parse_column(
    cells: Sequence[Any], role: str, mark: str | None, default: float | None, percent: bool = False
) -> Array:
    """A column of p or of costs, from text or from numbers. Raises `BadCellError`."""
    only_text = set(map(type, cells)) == {str}
    if only_text and (values := _parse_plain(cells, role, mark, percent)) is not None:
        return values
    values, seen = np.empty(len(cells)), dict[Any, float]()
    for index, cell in enumerate(cells):
        try:
            if not only_text or cell not in seen:
                seen[cell] = _parse(cell, role, mark, default, percent)
        except (ValueError, OverflowError) as error:
            raise BadCellError(index, str(error)) from None
        values[index] = seen[cell]
    return values


def _parse_plain(cells: Sequence[str], role: str, mark: str | None, percent: bool) -> Array | None:
    """The usual columns, all plain numbers or all percentages, at the speed of C. Else None."""
    joined = "|".join(cells) + "|"
    if role == "p" and "%" in joined:
        if percent and joined.count("%|") != len(cells):
            return None
        joined = joined.replace(" %", "%").replace("%|", "e-2|")
    elif percent:
        joined = joined.replace("|", "e-2|")
    if joined.count("|") != len(cells) or re.search(rf"[^0-9eE+\- |{mark or ''}]", joined):
        return None
    try:
        return np.fromiter(map(float, joined.replace(",", ".").split("|")), np.float64, len(cells))
    except ValueError:
        return None


def looks_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell in ("0", "1") or any(_canonical(_bare(cell)[0], mark) for mark in ".,")
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().casefold() in _MISSING
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def is_share(cell: Any) -> bool:
    """Whether a cell says by itself that it is a percentage."""
    return isinstance(cell, Share) or (isinstance(cell, str) and _bare(cell)[1])


def is_chance(cell: Any) -> bool:
    """Whether a cell can be a probability as it stands."""
    number = _canonical(_bare(str(cell))[0].replace(",", "."), ".")
    return is_share(cell) or (number is not None and 0 <= float(number) <= 1)


def sheet_error(cell: Any) -> str:
    """What is wrong with a cell that a spreadsheet could not work out, if it is one."""
    if cell == UNSAVED:
        return "is a formula with no saved value; open the workbook, and save it again"
    return f"is the error {cell}; mend that cell" * bool(_SHEET_ERROR.fullmatch(str(cell)))


def _parse(cell: Any, role: str, mark: str | None, default: float | None, percent: bool) -> float:
    if is_missing(cell):
        if default is None:
            fault = f"{cell!r} is not a number" if str(cell or "").strip() else "is missing"
            raise ValueError(f"the {role} {fault}; fill it in, or give --default-{role}")
        return default
    if not looks_numeric(cell):
        raise ValueError(f"the {role} {sheet_error(cell) or f'{cell!r} is not a number'}")
    if isinstance(cell, Share):
        return cell
    text, signed = _bare(cell) if isinstance(cell, str) else (repr(cell), False)
    if signed and role != "p":
        raise ValueError(f"the {role} {cell!r} is a percentage")
    if isinstance(cell, str):
        if mark is None and _EITHER.fullmatch(text) and not (signed or percent):
            raise ValueError(f"the {role} {cell!r} can be read two ways; choose with --decimal")
        number = _canonical(text, mark or ("," if "," in text else "."))
        if number is None:
            cause = f"does not fit the file's decimal mark {mark!r}; see --decimal"
            raise ValueError(f"the {role} {cell!r} {cause}")
        text = number
    # Moving the point exactly makes 20.5% the very same float as 0.205.
    return float(Decimal(text).scaleb(-2)) if signed or percent else float(text)


def _bare(cell: str) -> tuple[str, bool]:
    """The text without a currency sign or a percent sign, and whether it had the latter."""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip().removeprefix("'")
    if text and unicodedata.category(text[0]) == "Sc":
        text = text[1:]
    elif text and unicodedata.category(text[-1]) == "Sc":
        text = text[:-1]
    return text.removesuffix("%").strip(), text.endswith("%")


def _canonical(text: str, mark: str) -> str | None:
    """The number as Python writes it, if it is one under this decimal mark."""
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d+\-{mark}]", "", text)
    elif ("." if mark == "," else ",") in text:
        return None
    text = text.replace(",", ".")
    return text if _PLAIN.fullmatch(text) else None
