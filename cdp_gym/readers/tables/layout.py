"""Gives each column of a table its role, by the header or by position."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from cdp_gym.readers.common.columns import (
    NAME_THEM,
    ROLES,
    asked_column,
    find_columns,
    is_bookkeeping,
    plain,
)
from cdp_gym.readers.common.direction import could_state_direction
from cdp_gym.readers.common.link_ids import asked_id_column, obvious_id_column
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.values import role_of_lone_value
from cdp_gym.readers.tables.header import (
    are_placeholders,
    asks_by_name,
    is_header,
    is_header_of_nodes,
    is_other_header,
)
from cdp_gym.readers.tables.rows import Row, Style, texts, used


class Layout(NamedTuple):
    """Where each role is. `names` has an empty text for each column without a name."""

    columns: list[int | None]
    names: list[str]
    header: Row | None
    one_way: int | None = None
    ids: int | None = None

    def title(self, at: int) -> str:
        return f"{self.names[at]!r} (column {at + 1})" if self.names[at] else f"column {at + 1}"


def find_layout(request: Request, rows: list[Row], style: Style) -> tuple[Layout, list[Row]]:
    """The layout of rows that start with their header or with an edge, and the rows of edges."""
    options, (line, cells), body = request.options, rows[0], [row[1] for row in rows[1:]]
    names = texts(cells)[: used(cells)]
    has_row_names = style.quotes_row_names and all(len(each) == len(cells) + 1 for each in body)
    names = [""] * has_row_names + names
    is_known = is_header(cells, options)
    try:
        if options.header is False or not (
            options.header or is_known or is_other_header(names, body, options)
        ):
            return _by_position(len(names), 0, [cells, *body], options, None), rows
        _refuse_list_of_nodes(names, options, is_known)
        index = 0
        while index < len(names) and re.fullmatch(r"(Unnamed: \d+)?", names[index]):
            index += 1
        if not are_placeholders(names[index:]) or asks_by_name(options):
            return _by_names(request, names, index, is_known, rows), rows[1:]
        if not index and options.header is None:
            request.note(f"line {line} is taken for a header; --no-header makes it an edge")
        return _by_position(len(names), index, body, options, rows[0]), rows[1:]
    except ValueError as error:
        raise request.error(line, str(error)) from None


def _refuse_list_of_nodes(names: list[str], options: ReadOptions, is_known: bool) -> None:
    if is_header_of_nodes(names) and not (is_known or options.from_column):
        raise ValueError(f"{names} is the header of a list of nodes, but the edges are needed")


def _by_names(
    request: Request, names: list[str], index: int, is_known: bool, rows: list[Row]
) -> Layout:
    options, header = request.options, rows[0]
    columns = find_columns(names, ROLES, options)
    one_way, ids = _asked_extras(names, columns, options)
    free = [at for at in range(index, len(names)) if at not in (*columns, one_way, ids)]
    if guessed := columns[:2].count(None):
        is_asked = any(options.column(role) for role in ROLES)
        if len(free) < guessed or (len(free) > guessed and not is_asked):
            matrix = "; an adjacency matrix needs the same names on its rows and its columns"
            raise ValueError(
                f"cannot tell which of {names[:12]} are an edge's two ends; {NAME_THEM}"
                + matrix * (index > 0)
            )
        columns[:2] = [free.pop(0) if at is None else at for at in columns[:2]]
        request.note(
            f"line {header[0]} is taken for a header, and edges run from "
            f"{' to '.join(repr(names[at or 0]) for at in columns[:2])}; --from-column and "
            "--to-column settle it"
        )
    elif not is_known and options.header is None and not asks_by_name(options) and not index:
        request.note(f"line {header[0]} is taken for a header; --no-header makes it an edge")
    others = [names[at] for at in free]
    ids = obvious_id_column(names, free, options) if ids is None else ids
    unexplained = [
        names[at]
        for at in free
        if not (at == ids or is_bookkeeping(names[at]) or could_state_direction(names[at]))
        and any(re.search(r"\d", "".join(texts(cells[at : at + 1]))) for _, cells in rows[1:])
    ]
    if columns[2:] == [None, None] and unexplained and options.default_p is None:
        doubt = f"none of {unexplained} is known as p or cost; {NAME_THEM}"
        is_gephis = {"type", "weight"} <= set(map(plain, others))  # it always writes a weight
        if not (is_gephis or (options.from_column and options.to_column)):
            raise ValueError(f"{doubt}, or set --default-p and --default-cost")
        request.note(doubt)
    return Layout(columns, names, header, one_way, ids)


def _by_position(
    width: int, index: int, rows: list[Sequence[Any]], options: ReadOptions, header: Row | None
) -> Layout:
    """With no names, the columns after any row numbers are from, to, p and cost."""
    first = [*texts(rows[0] if rows else []), *[""] * width][:width]
    numbered = [role for role in ROLES if options.column(role)]
    given = dict(zip(numbered, find_columns([""] * width, numbered, options), strict=True))
    extras = _asked_extras([""] * width, list(given.values()), options)
    free = [at for at in range(index, width) if at not in (*given.values(), *extras)]
    # Like the row numbers, these are none of the two to four.
    index += sum(at is not None and at >= index for at in extras)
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
    return Layout([given.get(role) for role in ROLES], [""] * width, header, *extras)


def _asked_extras(
    names: list[str], taken: list[int | None], options: ReadOptions
) -> tuple[int | None, int | None]:
    """The columns of the one-way marks and of the ids, if the user has named them."""
    found = asked_column(names, "one-way", options.one_way_column), asked_id_column(names, options)
    if any(at is not None and [*taken, *found].count(at) > 1 for at in found):
        raise ValueError("one column is named for two roles")
    return found


def _has_ends(given: dict[str, int | None]) -> bool:
    return {"from", "to"} <= given.keys()


def _ordinal(at: int) -> str:
    return ("first", "second", "third", "fourth")[at] if at < 4 else f"{at + 1}th"
