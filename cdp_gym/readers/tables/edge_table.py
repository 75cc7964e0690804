"""Reads rows of cells, from a text file, a sheet or JSON, as edges."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, count, islice
from operator import itemgetter
from typing import Any

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.common.assemble import located
from cdp_gym.readers.common.columns import ROLES
from cdp_gym.readers.common.direction import (
    Direction,
    could_state_direction,
    in_column,
    in_columns,
    in_remarks,
)
from cdp_gym.readers.common.link_ids import as_ids
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import BadCellError
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import check_edge_count
from cdp_gym.readers.common.values import Column, read_values
from cdp_gym.readers.tables import look_alikes
from cdp_gym.readers.tables.layout import Layout, find_layout
from cdp_gym.readers.tables.matrix import find_matrix, read_matrix, rows_to_see
from cdp_gym.readers.tables.preamble import check_counts, split_preamble
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style, used
from cdp_gym.support.arrays import Array

Cells = dict[int, list[Any]]


def read_table(request: Request, rows: Iterable[Row], style: Style) -> Parsed:
    """`rows` are numbered and not empty."""
    remaining = iter(rows)
    top = rows_to_see(list(islice(remaining, HEADER_WITHIN)), remaining)
    if not top:
        raise request.error(None, "holds no edges")
    top += (beyond := list(islice(remaining, 1)))
    if matrix := find_matrix(request, top, is_whole=not beyond):
        return read_matrix(request, matrix, style)
    preamble = split_preamble(request, top, style.ragged)
    layout, body = find_layout(request, preamble.rest, style)
    look_alikes.refuse_other_syntax(request, layout, body)
    cells, lines = _collect(request, chain(body, remaining), layout, style.ragged)
    unused = [
        layout.title(at)
        for at in range(len(layout.names))
        if at not in (*layout.columns, layout.one_way, layout.ids)
    ]
    try:
        nodes, ends = _number_nodes(layout, cells)
        surely_an_edge = style.has_no_header or preamble.counts
        if layout.header is not None:
            strays = _repeated_headers(request, layout, cells, nodes, ends, lines)
        elif not surely_an_edge and look_alikes.first_row_is_no_edge(request, body[0], nodes, ends):
            strays = [0]
            if len(body) > 1:
                look_alikes.doubt_second_row(request, body[1], nodes, ends)
        else:
            strays = []
        if strays:
            for index in reversed(strays):
                for column in (lines, *cells.values()):
                    del column[index]
            nodes, ends = _number_nodes(layout, cells)
        p, cost = (
            None if at is None else Column(cells[at], layout.names[at], layout.title(at))
            for at in layout.columns[2:]
        )
        values = read_values(request, p, cost, len(lines), style.usual_mark, unused)
    except ValueError as error:
        raise located(request.path, error, lambda index: f"line {lines[index]}") from None
    check_counts(request, preamble.counts, len(nodes), len(lines))
    if not any(layout.names):
        look_alikes.doubt_the_nodes(request, nodes, ends)
        if unused and layout.header is None and not any(map(request.options.column, ROLES)):
            request.note(f"both defaults are given, so {unused[0]} is not used")
    ids = None if layout.ids is None else as_ids(cells[layout.ids])
    network = Network(nodes, ends[:, 0], ends[:, 1], values.p, values.cost, name="", link_ids=ids)
    origins = {
        role: layout.title(at or 0) for role, at in zip(ROLES[:2], layout.columns, strict=False)
    }
    direction = _direction(request, layout, cells, [*style.remarks, *preamble.titles])
    unused = [title for title in unused if title.rpartition(" (")[0] != direction.column]
    origins |= values.origins | ({} if layout.ids is None else {"id": layout.title(layout.ids)})
    return Parsed(network, style.format, direction, origins, unused)


def _collect(
    request: Request, rows: Iterable[Row], layout: Layout, ragged: bool
) -> tuple[Cells, "array[int]"]:
    """The cells of the columns that matter, and each row's line."""
    wanted = [at for at in layout.columns if at is not None]
    wanted += [
        at
        for at, name in enumerate(layout.names)
        if at not in wanted and (could_state_direction(name) or at in (layout.one_way, layout.ids))
    ]
    pick, width = itemgetter(*wanted), len(layout.names)
    picked: list[Any] = []
    lines = array("i")
    for line, cells in rows:
        picked += pick(
            cells if len(cells) == width else _fitted(request, line, cells, layout, ragged)
        )
        lines.append(line)
        if not line % 4096:
            check_edge_count(request.path, len(lines))
    check_edge_count(request.path, len(lines))
    return {at: picked[place :: len(wanted)] for place, at in enumerate(wanted)}, lines


def _fitted(
    request: Request, line: int, cells: Sequence[Any], layout: Layout, ragged: bool
) -> list[Any]:
    filled, width = used(cells), len(layout.names)
    if filled > width or (ragged and filled < width):
        advice = "; see --separator and --format, and start any title with # and a space"
        advice *= ragged and layout.header is None
        first = "header" if layout.header else "first row"
        raise request.error(line, f"has {filled} columns, but the {first} has {width}{advice}")
    return [*cells, *[None] * (width - len(cells))]


def _number_nodes(layout: Layout, columns: Cells) -> tuple[tuple[str, ...], Array]:
    """The names in order of appearance, and each edge's two ends. Each spelling is tidied once."""
    tails, heads = (columns[at or 0] for at in layout.columns[:2])
    if not tails:
        raise ValueError("holds no edges")
    cells: list[Any] = [None] * (2 * len(tails))
    cells[0::2], cells[1::2] = tails, heads
    texts = ["" if cell is None else str(cell) for cell in cells]
    spellings: dict[str, int] = {}
    first_seen = np.fromiter(map(spellings.setdefault, texts, count()), np.int64, len(texts))
    position: dict[str, int] = {}
    number = np.empty(len(texts), np.int64)
    for text, first in spellings.items():
        if not (name := node_name(text)):
            raise BadCellError(first // 2, "a node's name is missing")
        number[first] = position.setdefault(name, len(position))
    return tuple(position), number[first_seen].reshape(-1, 2)


def _repeated_headers(
    request: Request,
    layout: Layout,
    cells: Cells,
    nodes: Sequence[str],
    ends: Array,
    lines: Sequence[int],
) -> list[int]:
    """The rows that repeat the header, as where two files were joined."""
    names = [node_name(layout.names[at or 0]) for at in layout.columns[:2]]
    numbers = [nodes.index(name) if name in nodes else -1 for name in names]
    mentions = np.isin(ends, numbers).any(axis=1)
    found = [
        index
        for index in np.flatnonzero((ends == numbers).all(axis=1)).tolist()
        if all(node_name(cells[at][index]) == node_name(layout.names[at]) for at in cells)
    ]
    if 0 < len(found) == mentions.sum() < len(ends):
        request.note(f"line {lines[found[0]]} repeats the header, and is skipped")
        return found
    if mentions.any() and len(layout.names) == 2 and request.options.header is None:
        request.note(
            f"{names} is taken for the header, though a node has such a name; settle it with "
            "--header or --no-header",
        )
    return []


def _direction(request: Request, layout: Layout, cells: Cells, remarks: list[str]) -> Direction:
    if (at := layout.one_way) is not None:
        return in_column(layout.names[at] or layout.title(at), cells[at], is_asked=True)
    stated = in_columns({layout.names[at]: cells[at] for at in cells if at not in layout.columns})
    if not stated.is_stated:
        remarked = in_remarks(request.path, remarks, request.directed is not None)
        return remarked._replace(doubt=stated.doubt)
    return stated
