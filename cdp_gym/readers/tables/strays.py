"""Rows among the edges that are not data: units, totals, footers, and the header again."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from cdp_gym.readers.common.columns import Roles
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.tables.rows import Row, filled, texts, used
from cdp_gym.readers.tables.table import SAMPLE_ROWS, Table, is_remark, is_summary
from cdp_gym.support.arrays import Array

# What a row of units or of types has under the two ends.
_NO_NODE = re.compile(r"(?i)[\W_]*|[(\[<]\D*[)\]>]|u?int(eger|\d+)?|str(ing)?|text|object|name|id")


def data_rows(table: Table, roles: Roles, more: Iterable[Row]) -> Iterator[Row]:
    """The table's rows and `more`, each with both ends and at least as wide as the header."""
    request, rows, tail, head = table.request, table.rows, roles["from"], roles["to"]
    while table.header and rows[1:] and _are_units(table, roles, rows):
        request.note(f"line {rows[0][0]} describes the columns, and is skipped")
        rows = rows[1:]
    width, footer, long_lines = len(table.names), list[Row](), []
    for line, cells in chain(rows, more):
        if len(cells) != width or not (cells[tail] and cells[head]):
            size, cells = used(cells), [*cells, *[None] * (width - len(cells))]
            has_slipped = _is_uneven(table, size) and not _is_in_place(table, roles, cells[:size])
            if has_slipped or len(filled((cells[tail], cells[head]))) < 2:
                if is_summary(cells):
                    request.note(f"line {line}, {filled(cells)[0]!r}, is skipped as a total")
                else:
                    footer.append((line, cells))
                continue
            long_lines += [line] * (size > width)
        if footer:
            raise _fault(table, *footer[0])
        yield line, cells
    for line, cells in footer:  # a sum with no label has no first cell, no ends and no p
        is_link = filled(cells[at] for at in (0, tail, head, roles.get("p", 0)))
        if is_link and not is_remark(cells):
            raise _fault(table, line, cells)
        request.note(f"line {line}, {filled(cells)[0][:40]!r}, is skipped as a footer")
    if long_lines:
        request.note(f"line {long_lines[0]} has cells beyond the last column, which are not used")


def _are_units(table: Table, roles: Roles, rows: list[Row]) -> bool:
    """Whether the first row has words where numbers belong, and no nodes for its ends."""
    ends, row = (roles["from"], roles["to"]), texts([*rows[0][1], *[""] * len(table.names)])
    words = [at for at, cell in enumerate(row) if not (is_missing(cell) or looks_numeric(cell))]
    words = [at for at in words if at not in ends and table.names[at:] and table.has_numbers(at)]
    is_textual = not any(map(looks_numeric, row))
    if all(_NO_NODE.fullmatch(row[end]) or row[end] == table.names[end] for end in ends):
        is_odd = bool(words) or is_textual
    else:  # it may be an edge, with a fault or with nodes that come again only beyond the sample
        is_plain = len(rows) < SAMPLE_ROWS and not {*words} & {*roles.values()}
        is_sure = is_plain or row[ends[0]] == row[ends[1]] or table.has_numbers(ends[0])
        is_odd = bool(words) and is_sure and is_textual
    pairs = (filled(cells[end] for end in ends if cells[end:]) for _, cells in rows[1:])
    nodes = (name for pair in pairs if not all(map(_NO_NODE.fullmatch, pair)) for name in pair)
    return is_odd and {row[end] for end in ends}.isdisjoint(nodes)


def _is_uneven(table: Table, size: int) -> bool:
    """Between spaces, no cell can be left blank."""
    return size > len(table.names) or (size < len(table.names) and table.style.separator == " ")


def _is_in_place(table: Table, roles: Roles, cells: Sequence[Any]) -> bool:
    """Whether a row that is too long or too short still has each of its cells in its column."""
    width, last = len(table.names), max(roles["from"], roles["to"])
    kinds = [*map(looks_numeric, cells), *[False] * width]
    if not (table.style.separator and (table.header or width > 2)):
        return bool(table.header) or (width > 2 and not any(kinds[width:]))
    # A decimal comma or a comma in a name would move a number, or add one at the end.
    may_go_on = (width - 1 > last and not roles.keys() & {"p", "cost"}) or not any(kinds[width:])
    has_kinds = kinds[:width] == table.numeric
    return may_go_on and has_kinds and any(kinds[last:width]) and len(cells) > max(roles.values())


def _fault(table: Table, line: int, cells: Sequence[Any]) -> ValueError:
    size, width, separator = used(cells), len(table.names), table.style.separator
    cause = f"has {size} columns, but the {'header' if table.header else 'first row'} has {width}"
    if not _is_uneven(table, size):
        cause = "a node's name is missing"
    elif table.header:
        cause += "; if R's row names come first, give that column a name" * (size == width + 1)
    elif separator:
        cause += "; see --separator, and start any title with # and a space" * (separator == " ")
        cause += f"; {table.style.if_neighbours}" * all(map(table.can_be_end, range(width)))
    return table.request.error(line, cause)


def repeated_headers(
    table: Table, roles: Roles, cells: dict[int, list[Any]], nodes: Sequence[str], ends: Array
) -> list[int]:
    """The rows that repeat the header, as where two files were joined."""
    names = [node_name(table.names[roles[role]]) for role in ("from", "to")]
    numbers = [nodes.index(name) for name in names if name in nodes]
    rows = np.flatnonzero(np.isin(ends, numbers).any(axis=1)).tolist()
    pairs = ((*texts([cells[at][row]]), table.names[at]) for row in rows for at in cells)
    if len(rows) < len(ends) and all(node_name(cell) == node_name(name) for cell, name in pairs):
        return rows
    if len(table.names) == 2 and table.request.options.header is None:
        advice = "though a node has such a name; settle it with --header or --no-header"
        table.request.note(f"{names} is taken for the header, {advice}")
    return []


def last_total(table: Table, nodes: Sequence[str], ends: Array, line: int) -> list[int]:
    """The last row, if it is headed as a total and has something else under the other end."""
    labels = [node for node in ends[-1] if is_summary([nodes[node]])]
    if not labels or len(ends) < 2 or labels[0] in ends[:-1]:
        return []
    is_total = not np.isin(ends[-1], ends[:-1]).any()
    reading = "is skipped as a total" if is_total else "is read as an edge, but may be a total"
    table.request.note(f"line {line}, {nodes[labels[0]]!r}, {reading}")
    return [len(ends) - 1] * is_total
