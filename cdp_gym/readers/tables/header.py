"""Tells a table's header from an edge, and a table of edges from other tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from typing import Any

from cdp_gym.readers.common.columns import ROLES, is_bookkeeping, matches, plain
from cdp_gym.readers.common.end_names import end_pairs, named_ends
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style, filled, texts, used
from cdp_gym.readers.tables.sample import Sample

_NODE_ID = re.compile(r"(node|vertex|site|station)?(id)?|name")
_ABOUT_A_NODE = re.compile(r"(node|vertex|site|station)?(label|name)|x|lat|latitude|lon|longitude")
# What pandas and R call a column of row numbers.
_INDEX = re.compile(r"(Unnamed: \d+|\.\.\.\d+|level_0)?")


def is_header(cells: Sequence[Any], options: ReadOptions) -> bool:
    """Whether a row names both ends, or names p and cost, and is not an edge itself."""
    names, options = texts(cells), _without_numbers(options)
    found = [
        [at for at in matches(names, role, options) if not looks_numeric(names[at])]
        for role in ROLES
    ]
    if found[0] and found[1]:  # "source target 0.5 3" is an edge between two nodes of those names
        others = [name for at, name in enumerate(names) if at not in (found[0][0], found[1][0])]
        return not (any(others) and all(map(looks_numeric, filled(others))))
    # Nodes too can be called bus1 and bus2, so such a pair needs another sign.
    signs = (name for name in filled(names) if name[3:] or name.casefold() == "id")
    is_paired = any(
        found[2]
        or any(map(is_bookkeeping, signs))
        or re.search("from|start|stream", plain(names[at]))
        for at, _ in end_pairs(names)
    )
    is_named = is_paired or bool(found[2] and found[3])
    return is_named and len(names) > 2 and not any(map(looks_numeric, names))


def known_header(request: Request, rows: list[Row]) -> int | None:
    """The place among the first rows of a header with names that are known, or were asked for."""
    top = rows[: HEADER_WITHIN * (request.options.header is not False)]
    return next((at for at, row in enumerate(top) if is_header(row[1], request.options)), None)


def split_header(request: Request, rows: list[Row], style: Style) -> Sample:
    """`rows` start with the header, or with an edge."""
    options, (line, cells) = request.options, rows[0]
    names, asked = texts(cells)[: used(cells)], _without_numbers(request.options)
    names = [""] * _has_row_names(Sample(names, rows[0], rows[1:]), style, options) + names
    index = len(list(takewhile(_INDEX.fullmatch, names)))
    table, is_known = Sample(names, rows[0], rows[1:], index), is_header(cells, options)
    if options.header is False or not (options.header or is_known or _is_other(table, options)):
        return Sample([""] * len(names), None, rows)
    if not table.rows:
        raise request.error(None, "holds no edges")
    is_asked = any(map(asked.column, ROLES))
    if _are_placeholders(names[index:]) and not is_asked:
        table.names = [""] * len(names)
    has_ends = (
        not any(table.names) or end_pairs(names) or (options.from_column and options.to_column)
    )
    if has_ends and options.header is None and not (is_known or is_asked or index):
        request.note(f"line {line} is taken for a header; --no-header makes it an edge")
    if style.has_fixed_cells:  # a heading may be merged over several columns
        table.names += [""] * (max(used(row[1]) for row in rows) - len(names)) * any(table.names)
    return table


def refuse_other_tables(request: Request, table: Sample) -> None:
    """Lists of nodes and records of states split into cells as a list of edges does."""
    options, (line, cells) = request.options, table.header or table.rows[0]
    first, second, *_ = (*map(plain, filled(cells)), "", "")
    if named_ends(table.names, options):
        return
    is_nodes = first and _NODE_ID.fullmatch(first) and _ABOUT_A_NODE.fullmatch(second)
    is_settled = options.from_column or (
        not table.header and (options.format or options.header is False)
    )
    if is_nodes and not (is_settled or is_header(cells, options)):
        cause = f"{filled(cells)[:12]} is the header of a list of nodes, but the edges are needed"
        raise request.error(line, cause)
    states = {
        cell_value(x) if x != "2" else None
        for at in range(1, len(table.names))
        for x in table.values(at)
    }
    is_wide = len(table.names) > 4 or (len(table.names) > 2 and not table.has_numbers(0))
    if (
        is_wide
        and len(states) > 1
        and None not in states
        and not matches(table.names, "p", options)
    ):
        raise request.error(
            line,
            "holds the states of links on several days or in several scenarios, and no network; "
            "give a file of the links as the graph, and this one as --history or --worlds",
        )


def _has_row_names(table: Sample, style: Style, options: ReadOptions) -> bool:
    """R writes each row's name, and nothing above them, so its header is one cell short."""
    if not table.rows or any(
        len(row[1]) != len(table.header[1]) + 1 for row in table.rows if table.header
    ):
        return False
    tail, head = [*named_ends(table.names, options), (0, 1)][0]
    if style.quotes_row_names or len(table.names) < 2:
        return style.quotes_row_names
    own, shifted = table.fit((tail, head)), table.fit((tail + 1, head + 1))
    return (
        table.is_distinct(0)
        and shifted.is_network
        and (not own.is_flawless or own.overlap < shifted.overlap)
    )


@lru_cache(maxsize=8)
def _without_numbers(options: ReadOptions) -> ReadOptions:
    """A column's number says nothing of what the header calls it."""
    fields = [f"{role}_column" for role in (*ROLES, "failure")]
    numbered: dict[str, Any] = {f: None for f in fields if str(getattr(options, f)).isdecimal()}
    return replace(options, **numbered)


def _are_placeholders(names: list[str]) -> bool:
    """Whether these are what pandas, R or a spreadsheet calls columns that have no names."""
    patterns = [("", 0), *((stem, 1) for stem in ("v", "x", "column", "col", "var", "field"))]
    return len(names) > 1 and any(
        list(map(plain, names)) == [f"{stem}{first + at}" for at in range(len(names))]
        for stem, first in patterns
    )


def _is_other(table: Sample, options: ReadOptions) -> bool:
    """Whether a first row with unknown names cannot be an edge like the rows below it."""
    names, asked = table.names, _without_numbers(options)
    if any(asked.column(role) and matches(names, role, asked) for role in ROLES):
        return True
    numbers = [text for role in ROLES if (text := options.column(role) or "").isdecimal()]
    if any(text in names and int(text) > len(names) for text in numbers):  # such as a year
        return True
    if not table.rows or len(names) < 2:
        return False
    if not names[0] and all(map(str.isdecimal, table.columns[0])):  # row numbers
        return len(names) > 2

    def recurs(at: int, other: int) -> bool:
        stem = re.compile(re.escape(names[at][:-1]) + r"\d+" * names[at][-1:].isdecimal() + ".?")
        return any(map(stem.fullmatch, table.values(at) + table.values(other)))

    if _are_placeholders(names):
        has_numbers = any(map(looks_numeric, table.values(0) + table.values(1)))
        return (len(names) > 3 or not has_numbers) if plain(names[0]) == "0" else not recurs(0, 1)
    words = [at for at, name in enumerate(names) if not (is_missing(name) or looks_numeric(name))]
    # Two columns in their usual order are judged later, against all the nodes.
    pairs = [pair for pair in end_pairs(names) if pair != (0, 1) or names[2:]]
    if len(words) == len(filled(names)) and any(
        names[a][1:] and not recurs(a, b) for a, b in pairs
    ):
        return True
    ends = [options.column(role) or "" for role in ROLES[:2]]
    skipped = [int(each) - 1 for each in ends] if all(map(str.isdecimal, ends)) else [0, 1]
    return len(words) > bool(names[0]) and any(
        table.values(at) and all(map(looks_numeric, table.values(at)))
        for at in words
        if at not in skipped
    )
