"""Tells a table's header from an edge."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from cdp_gym.readers.common.columns import (
    ROLES,
    matches,
    plain,
)
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.rows import Row, filled, texts

_NODE_ID = re.compile(r"(node|vertex|site|station)?(id)?|name")
_ABOUT_A_NODE = re.compile(r"(node|vertex|site|station)?(label|name)|x|lat|latitude|lon|longitude")


def is_header(cells: Sequence[Any], options: ReadOptions) -> bool:
    """Whether a row names both ends, or names p and cost, and is not an edge itself."""
    names, options = texts(cells), _without_numbers(options)
    found = [
        [at for at in matches(names, role, options) if not looks_numeric(names[at])]
        for role in ROLES
    ]
    if found[2] and found[3] and len(names) > 2 and not any(map(looks_numeric, names)):
        return True
    ends = [at[0] for at in found[:2] if at]
    # "source target 0.5 3" is an edge between two nodes with those names.
    others = [name for at, name in enumerate(names) if at not in ends and name]
    return len(ends) == 2 and not (others and all(map(looks_numeric, others)))


def known_header(request: Request, rows: list[Row]) -> int | None:
    """The place among the first rows of a header with names that are known, or were asked for."""
    if request.options.header is False:
        return None
    return next((at for at, row in enumerate(rows) if is_header(row[1], request.options)), None)


@lru_cache(maxsize=8)
def _without_numbers(options: ReadOptions) -> ReadOptions:
    """A column's number says nothing of what the header calls it."""
    fields = [f"{role}_column" for role in (*ROLES, "failure")]
    numbered: dict[str, Any] = {f: None for f in fields if str(getattr(options, f)).isdecimal()}
    return replace(options, **numbered)


def asks_by_name(options: ReadOptions) -> bool:
    return any(_without_numbers(options).column(role) for role in ROLES)


def are_placeholders(names: list[str]) -> bool:
    """Whether these are what pandas, R or a spreadsheet calls columns that have no names."""
    patterns = [("", 0), *((stem, 1) for stem in ("v", "x", "column", "col", "var", "field"))]
    return len(names) > 1 and any(
        list(map(plain, names)) == [f"{stem}{first + at}" for at in range(len(names))]
        for stem, first in patterns
    )


def is_other_header(names: list[str], body: list[Sequence[Any]], options: ReadOptions) -> bool:
    """Whether a first row with unknown names cannot be an edge like the rows below it."""
    below = [[row[at] for row in map(texts, body) if at < len(row)] for at in range(len(names))]
    asked = _without_numbers(options)
    if any(asked.column(role) and matches(names, role, asked) for role in ROLES):
        return True
    numbers = [text for role in ROLES if (text := options.column(role) or "").isdecimal()]
    if any(text in names and int(text) > len(names) for text in numbers):  # such as a year
        return True
    if not body or len(names) < 2:
        return False
    if not names[0] and all(cell.isdecimal() for cell in below[0]):  # row numbers
        return len(names) > 2
    if are_placeholders(names):
        if plain(names[0]) == "0":
            return len(names) > 3 or not any(map(looks_numeric, below[0] + below[1]))
        recurs = any(
            re.fullmatch(rf"{re.escape(names[0][:-1])}\d+", cell) for cell in below[0] + below[1]
        )
        return not recurs
    words = [name for name in names if not is_missing(name) and not looks_numeric(name)]
    return len(words) > 1 and any(
        names[at] in words and filled(cells) and all(map(looks_numeric, filled(cells)))
        for at, cells in enumerate(below)
        if at not in _numbered_ends(options)
    )


def _numbered_ends(options: ReadOptions) -> list[int]:
    asked = [options.column(role) or "" for role in ROLES[:2]]
    return [int(each) - 1 for each in asked] if all(map(str.isdecimal, asked)) else [0, 1]


def is_header_of_nodes(names: Sequence[str]) -> bool:
    first, second, *_ = (*map(plain, filled(names)), "", "")
    return bool(first and _NODE_ID.fullmatch(first) and _ABOUT_A_NODE.fullmatch(second))
