"""Tells a table's header from an edge."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import starmap
from typing import Any

from cdp_gym.readers.common.columns import ROLES, matches, plain
from cdp_gym.readers.common.end_names import end_pairs, named_ends
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled, texts, used
from cdp_gym.readers.tables.table import Table

# What pandas and R call a column of row numbers.
_INDEX = re.compile(r"(Unnamed: \d+|\.\.\.\d+|level_0)?")


def is_header(cells: Sequence[Any], options: ReadOptions) -> bool:
    """Whether a row names both ends, or names p and cost, and is not an edge itself."""
    names, options = texts(cells), _without_numbers(options)
    tails, heads, p, cost = (matches(names, role, options) for role in ROLES)
    if tails and heads:  # but "source target 0.5 3" is an edge between two nodes of those names
        others = filled(name for at, name in enumerate(names) if at not in (tails[0], heads[0]))
        return not (others and all(map(looks_numeric, others)))
    # Nodes too can be called bus1 and bus2, so such a pair needs a further sign.
    has_sign = p or any(re.search("id$|name|cost|from|start|stream", plain(n)) for n in names)
    is_named = (p and cost) or (has_sign and end_pairs(names))
    return bool(is_named) and len(names) > 2 and not any(map(looks_numeric, names))


def known_header(options: ReadOptions, rows: list[Row]) -> int | None:
    """The place among the first rows of a header with names that are known, or were asked for."""
    top = rows[: HEADER_WITHIN * (options.header is not False)]
    return next((at for at, row in enumerate(top) if is_header(row[1], options)), None)


def split_header(whole: Table) -> Table:
    """The rows start with the header, or with an edge."""
    table, options = whole.headed(0), whole.request.options
    if _has_row_names(table):
        table = replace(table, names=["", *table.names])
    names, is_known = table.names, is_header(whole.rows[0][1], options)
    table.index = [*map(_INDEX.fullmatch, names), None].index(None)
    if options.header is False or not (options.header or is_known or _is_other_header(table)):
        return whole.headed(None)
    if not table.rows:
        raise table.request.error(None, "holds no edges")
    is_asked = any(map(_without_numbers(options).column, ROLES))
    if _are_placeholders(names[table.index :]) and not is_asked:
        table.names = names = [""] * len(names)
    has_ends = not any(names) or end_pairs(names) or (options.from_column and options.to_column)
    if has_ends and options.header is None and not (is_known or is_asked or table.index):
        line = whole.rows[0][0]
        table.request.note(f"line {line} is taken for a header; --no-header makes it an edge")
    # Unnamed last columns count, unless decimal commas may have made them in a known table.
    widest = max(used(row[1]) for row in table.rows)
    has_room = widest <= len(whole.rows[0][1]) and not end_pairs(names)
    if any(names) and (has_room or not table.style.separator):
        names += [""] * (widest - len(names))
    return table


def _has_row_names(table: Table) -> bool:
    """R writes each row's name, and nothing above them, so its header is one cell short."""
    if not table.names[1:] or {len(row[1]) for row in table.rows} != {len(table.names) + 1}:
        return False
    tail, head = [*named_ends(table.names, table.request.options), (0, 1)][0]
    own, shifted = table.fit((tail, head)), table.fit((tail + 1, head + 1))
    is_better = shifted.is_network and (not own.is_flawless or own.overlap < shifted.overlap)
    is_shifted = table.style.quotes_row_names or (table.is_distinct(0) and is_better)
    return is_shifted and bool(table.style.separator)


@lru_cache(maxsize=8)
def _without_numbers(options: ReadOptions) -> ReadOptions:
    """A column's number says nothing of what the header calls it."""
    fields = [f"{role}_column" for role in (*ROLES, "failure")]
    numbered: dict[str, Any] = {f: None for f in fields if str(getattr(options, f)).isdecimal()}
    return replace(options, **numbered)


def _are_placeholders(names: list[str]) -> bool:
    """Whether these are what pandas, R or a spreadsheet calls columns that have no names."""
    stems = [("", 0), *((stem, 1) for stem in ("v", "x", "column", "col", "var", "field"))]
    series = ([f"{stem}{first + at}" for at in range(len(names))] for stem, first in stems)
    return len(names) > 1 and list(map(plain, names)) in series


def _is_other_header(table: Table) -> bool:
    """Whether a first row with unknown names cannot be an edge like the rows below it."""
    names, asked = table.names, [table.request.options.column(role) or "" for role in ROLES]
    for role, text in zip(ROLES, asked, strict=True):  # a number may be a name, such as a year
        is_name = int(text) > len(names) if text.isdecimal() else text
        if is_name and matches(names, role, table.request.options):
            return True
    if not table.rows or len(names) < 2:
        return False
    if table.index and all(map(str.isdecimal, table.columns[0])):  # row numbers
        return len(names) > 2

    def recurs(tail: int, head: int) -> bool:
        alike = re.compile(re.escape(names[tail][:-1]) + r"(\d+|.)")
        return any(map(alike.fullmatch, table.values(tail) + table.values(head)))

    if _are_placeholders(names):
        has_numbers = any(map(looks_numeric, table.values(0) + table.values(1)))
        return (len(names) > 3 or not has_numbers) if plain(names[0]) == "0" else not recurs(0, 1)
    words = [at for at, name in enumerate(names) if not (is_missing(name) or looks_numeric(name))]
    # Two columns in their usual order are judged later, against all the nodes.
    pairs = [(a, b) for a, b in end_pairs(names) if names[a][1:] and (a > b or names[2:])]
    is_above_ids = names[2:] and table.rows[1:] and table.counts_rows(0)
    if len(words) == len(filled(names)) and (is_above_ids or not all(starmap(recurs, pairs))):
        return True
    ends = [int(each) - 1 for each in asked[:2]] if all(map(str.isdecimal, asked[:2])) else [0, 1]
    below = (table.values(at) for at in words if at not in ends)
    return len(words) > bool(names[0]) and any(x and all(map(looks_numeric, x)) for x in below)
