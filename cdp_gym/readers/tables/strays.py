"""Rows among the edges that are not data: units, totals, footers, and the header again."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.advice import Roles
from cdp_gym.readers.tables.rows import Row, Style, filled, is_footer, is_summary, texts, used
from cdp_gym.readers.tables.sample import SAMPLE_ROWS, Sample
from cdp_gym.support.arrays import Array

# What a row of units or of types has under the two ends.
_NO_NODE = re.compile(
    r"[\W_]*|[(\[<]\D*[)\]>]|<?(u?int(eger|\d+)?|str(ing)?|text|chr|char|object|name|id|units?)>?",
    re.I,
)


def data_rows(
    request: Request, table: Sample, roles: Roles, more: Iterable[Row], style: Style
) -> Iterator[Row]:
    """The sample's rows and `more`, each with both ends and at least as wide as the header."""
    tail, head, width, start = roles["from"], roles["to"], len(table.names), 0
    while table.header and start < min(3, len(table.rows) - 1) and _are_units(table, roles, start):
        request.note(f"line {table.rows[start][0]} describes the columns, and is skipped")
        start += 1
    footer, is_said = list[Row](), False
    for line, cells in chain(table.rows[start:], more):
        if len(cells) != width or not (cells[tail] and cells[head]):
            size, cells = used(cells), [*cells, *[None] * (width - len(cells))]
            is_uneven = size > width or (style.ragged and size < width)
            is_misfit = is_uneven and not _stays_in_place(table, roles, cells[:size], style)
            if is_misfit or len(filled((cells[tail], cells[head]))) < 2:
                if is_summary(cells):
                    request.note(f"line {line}, {filled(cells)[0]!r}, is skipped as a total")
                else:
                    footer.append((line, cells))
                continue
            if size > width and not is_said:
                request.note(f"line {line} has cells beyond the last column, which are not used")
                is_said = True
        if footer:
            raise _fault(request, table, footer[0], style)
        yield line, cells
    for line, cells in footer:
        named = filled([cells[roles[role]] for role in ("from", "to", "p") if role in roles])
        if not is_footer(cells) and (named or style.ragged):
            raise _fault(request, table, (line, cells), style)
        request.note(f"line {line}, {filled(cells)[0][:40]!r}, is skipped as a footer")


def _are_units(table: Sample, roles: Roles, at: int) -> bool:
    """Whether a row below the header has words where numbers belong, and no nodes for its ends."""
    ends, width = (roles["from"], roles["to"]), len(table.names)
    rows = [[*texts(cells), *[""] * width] for _, cells in table.rows[at : at + 1]]
    own = [rows[0][end] for end in ends]
    words = [
        place
        for place, cell in enumerate(rows[0][:width])
        if not (place in ends or is_missing(cell) or looks_numeric(cell))
    ]
    is_worded, has_numbers = any(map(table.has_numbers, words)), any(map(looks_numeric, rows[0]))
    if all(_NO_NODE.fullmatch(rows[0][end]) or rows[0][end] == table.names[end] for end in ends):
        is_odd = is_worded or not has_numbers
    else:  # in a long table, the nodes of an edge may come again only beyond the sample
        is_sure = (
            own[0] == own[1] or table.has_numbers(ends[0]) or len(table.rows) < SAMPLE_ROWS / 2
        )
        is_odd = is_worded and is_sure and not has_numbers
    later = (
        texts([*cells, *[""] * width][end] for end in ends) for _, cells in table.rows[at + 1 :]
    )
    nodes = (name for pair in later if not all(map(_NO_NODE.fullmatch, pair)) for name in pair)
    return is_odd and set(filled(own)).isdisjoint(nodes)


def _stays_in_place(table: Sample, roles: Roles, cells: Sequence[Any], style: Style) -> bool:
    """Whether a row that is too long or too short still has each of its cells in its column."""
    width, last = len(table.names), max(roles["from"], roles["to"])
    if style.has_fixed_cells and (table.header or not any(map(looks_numeric, cells[width:]))):
        return bool(table.header) or width > 2
    kinds = [looks_numeric(cell) for cell in cells] + [False] * width
    # A decimal comma or a comma in a name would move a number, or add one at the end.
    is_tail_free = width - 1 > last and not roles.keys() & {"p", "cost"}
    return (
        all(kinds[at] == table.has_numbers(at) for at in range(width))
        and any(kinds[last:width])
        and len(cells) > max(roles.values())
        and (is_tail_free or not any(kinds[width:]))
    )


def _fault(request: Request, table: Sample, row: Row, style: Style) -> ValueError:
    (line, cells), width = row, len(table.names)
    if used(cells) == width or (used(cells) < width and not style.ragged):
        return request.error(line, "a node's name is missing")
    cause = f"has {used(cells)} columns, but the {'header' if table.header else 'first row'} has "
    if table.header:
        advice = "; if the rows start with R's row names, give that column a name too"
        return request.error(line, f"{cause}{width}{advice * (used(cells) == width + 1)}")
    advice = "; see --separator, and start any title with # and a space" * style.ragged
    if style.list_flags and all(map(table.can_be_end, range(len(table.columns)))):
        advice += f"; if each line is a node and its neighbours, give {style.list_flags}"
    return request.error(line, f"{cause}{width}{advice}")


def repeated_headers(
    request: Request, table: Sample, roles: Roles, cells: dict[int, list[Any]],
    nodes: Sequence[str], ends: Array, lines: Sequence[int],
) -> list[int]:  # fmt: skip
    """The rows that repeat the header, as where two files were joined."""
    names = [node_name(table.names[roles[role]]) for role in ("from", "to")]
    numbers = [nodes.index(name) if name in nodes else -1 for name in names]
    mentions = np.isin(ends, numbers).any(axis=1)
    found = [
        index
        for index in np.flatnonzero((ends == numbers).all(axis=1)).tolist()
        if all(node_name(cells[at][index]) == node_name(table.names[at]) for at in cells)
    ]
    if 0 < len(found) == mentions.sum() < len(ends):
        request.note(f"line {lines[found[0]]} repeats the header, and is skipped")
        return found
    if mentions.any() and len(table.names) == 2 and request.options.header is None:
        request.note(
            f"{names} is taken for the header, though a node has such a name; settle it with "
            "--header or --no-header"
        )
    return []


def last_total(request: Request, nodes: Sequence[str], ends: Array, line: int) -> list[int]:
    """The last row, if it is headed as a total and has something else under the other end."""
    labels = [node for node in ends[-1] if is_summary([nodes[node]])]
    if not labels or len(ends) < 2 or labels[0] in ends[:-1]:
        return []
    is_total = not np.isin(ends[-1], ends[:-1]).any()
    reading = "is skipped as a total" if is_total else "is read as an edge, but may be a total"
    request.note(f"line {line}, {nodes[labels[0]]!r}, {reading}")
    return [len(ends) - 1] * is_total
