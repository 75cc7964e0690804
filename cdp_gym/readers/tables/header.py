"""Finds a table's header, or that it has none, and so the place of each column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from cdp_gym.readers.columns import (
    NAME_THEM,
    ROLES,
    find_columns,
    is_bookkeeping,
    matches,
    plain,
)
from cdp_gym.readers.direction import could_state_direction
from cdp_gym.readers.numbers import is_missing, looks_numeric
from cdp_gym.readers.options import ReadOptions
from cdp_gym.readers.parsed import Request
from cdp_gym.readers.tables.rows import Row, Style, filled, texts, used
from cdp_gym.readers.values import role_of_lone_value
from cdp_gym.support.notices import notify

_NODE_ID = re.compile(r"(node|vertex|site|station)?(id)?|name")
_ABOUT_A_NODE = re.compile(r"(node|vertex|site|station)?(label|name)|x|lat|latitude|lon|longitude")


class Layout(NamedTuple):
    """Where each role is. `names` has an empty text for each column without a name."""

    columns: list[int | None]
    names: list[str]
    header: Row | None

    def title(self, at: int) -> str:
        return f"{self.names[at]!r} (column {at + 1})" if self.names[at] else f"column {at + 1}"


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


def find_layout(request: Request, rows: list[Row], style: Style) -> tuple[Layout, list[Row]]:
    """The layout of rows that start with their header or with an edge, and the rows of edges."""
    options, (line, cells), body = request.options, rows[0], [row[1] for row in rows[1:]]
    names = texts(cells)[: used(cells)]
    has_row_names = style.quotes_row_names and all(len(each) == len(cells) + 1 for each in body)
    names = [""] * has_row_names + names
    is_known = is_header(cells, options)
    try:
        if options.header is False or not (
            options.header or is_known or _is_other_header(names, body, options)
        ):
            return _by_position(len(names), 0, [cells, *body], options, None), rows
        _refuse_list_of_nodes(names, options, is_known)
        index = 0
        while index < len(names) and re.fullmatch(r"(Unnamed: \d+)?", names[index]):
            index += 1
        if not _are_placeholders(names[index:]) or _asks_by_name(options):
            return _by_names(request, names, index, is_known, rows), rows[1:]
        if not index and options.header is None:
            notify(request.path, f"line {line} is taken for a header; --no-header makes it an edge")
        return _by_position(len(names), index, body, options, rows[0]), rows[1:]
    except ValueError as error:
        raise request.error(line, str(error)) from None


@lru_cache(maxsize=8)
def _without_numbers(options: ReadOptions) -> ReadOptions:
    """A column's number says nothing of what the header calls it."""
    fields = [f"{role}_column" for role in (*ROLES, "failure")]
    numbered: dict[str, Any] = {f: None for f in fields if str(getattr(options, f)).isdecimal()}
    return replace(options, **numbered)


def _asks_by_name(options: ReadOptions) -> bool:
    return any(_without_numbers(options).column(role) for role in ROLES)


def _are_placeholders(names: list[str]) -> bool:
    """Whether these are what pandas, R or a spreadsheet calls columns that have no names."""
    patterns = [("", 0), *((stem, 1) for stem in ("v", "x", "column", "col", "var", "field"))]
    return len(names) > 1 and any(
        list(map(plain, names)) == [f"{stem}{first + at}" for at in range(len(names))]
        for stem, first in patterns
    )


def _is_other_header(names: list[str], body: list[Sequence[Any]], options: ReadOptions) -> bool:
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
    if _are_placeholders(names):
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


def _refuse_list_of_nodes(names: list[str], options: ReadOptions, is_known: bool) -> None:
    if is_header_of_nodes(names) and not (is_known or options.from_column):
        raise ValueError(f"{names} is the header of a list of nodes, but the edges are needed")


def _by_names(
    request: Request, names: list[str], index: int, is_known: bool, rows: list[Row]
) -> Layout:
    options, header = request.options, rows[0]
    columns = find_columns(names, ROLES, options)
    free = [at for at in range(index, len(names)) if at not in columns]
    if guessed := columns[:2].count(None):
        is_asked = any(options.column(role) for role in ROLES)
        if len(free) < guessed or (len(free) > guessed and not is_asked):
            matrix = "; an adjacency matrix needs the same names on its rows and its columns"
            raise ValueError(
                f"cannot tell which of {names[:12]} are an edge's two ends; {NAME_THEM}"
                + matrix * (index > 0)
            )
        columns[:2] = [free.pop(0) if at is None else at for at in columns[:2]]
        notify(
            request.path,
            f"line {header[0]} is taken for a header, and edges run from "
            f"{' to '.join(repr(names[at or 0]) for at in columns[:2])}; --from-column and "
            "--to-column settle it",
        )
    elif not is_known and options.header is None and not _asks_by_name(options) and not index:
        notify(
            request.path, f"line {header[0]} is taken for a header; --no-header makes it an edge"
        )
    others = [names[at] for at in free]
    unexplained = [
        names[at]
        for at in free
        if not (is_bookkeeping(names[at]) or could_state_direction(names[at]))
        and any(re.search(r"\d", "".join(texts(cells[at : at + 1]))) for _, cells in rows[1:])
    ]
    if columns[2:] == [None, None] and unexplained and options.default_p is None:
        doubt = f"none of {unexplained} is known as p or cost; {NAME_THEM}"
        is_gephis = {"type", "weight"} <= set(map(plain, others))  # it always writes a weight
        if not (is_gephis or (options.from_column and options.to_column)):
            raise ValueError(f"{doubt}, or set --default-p and --default-cost")
        notify(request.path, doubt)
    return Layout(columns, names, header)


def _by_position(
    width: int, index: int, rows: list[Sequence[Any]], options: ReadOptions, header: Row | None
) -> Layout:
    """With no names, the columns after any row numbers are from, to, p and cost."""
    first = [*texts(rows[0] if rows else []), *[""] * width][:width]
    numbered = [role for role in ROLES if options.column(role)]
    given = dict(zip(numbered, find_columns([""] * width, numbered, options), strict=True))
    free = [at for at in range(index, width) if at not in given.values()]
    defaults = {"p": options.default_p, "cost": options.default_cost}
    open_roles = [role for role in defaults if role not in given]
    has_gap = any(defaults[role] is None for role in open_roles)
    if width - index < 2 or (width - index > 4 and has_gap and not _has_ends(given)):
        raise ValueError(
            f"found no header, and {width - index} columns where 2 to 4 were expected; {NAME_THEM}"
            + ", or name another --separator" * (width < 2)
        )
    for role in ROLES[:2]:
        if role not in given:
            if not free:
                raise ValueError(f"no column is left for an edge's two ends; {NAME_THEM}")
            given[role] = free.pop(0)
    words = [at for at in free if not is_missing(first[at]) and not looks_numeric(first[at])]
    if words and len(set(numbered) & {"from", "to"}) < 2 and (has_gap or not numbered):
        raise ValueError(
            f"{first} is neither an edge nor a known header; {NAME_THEM}, or name another "
            "--separator or --format"
        )
    free = [at for at in free if at not in words] if width - index <= 4 else []
    if len(free) == 1 and len(open_roles) == 2:
        lone = role_of_lone_value(options, f"with no header, the {_ordinal(free[0])} column")
        open_roles = [lone] if lone else []
    given |= dict(zip(open_roles, free, strict=False))
    return Layout([given.get(role) for role in ROLES], [""] * width, header)


def _has_ends(given: dict[str, int | None]) -> bool:
    return {"from", "to"} <= given.keys()


def _ordinal(at: int) -> str:
    return ("first", "second", "third", "fourth")[at] if at < 4 else f"{at + 1}th"
