"""Reads rows of cells, from a text file, a sheet or JSON, as edges."""

from array import array
from collections.abc import Iterable
from itertools import count, islice, product
from operator import itemgetter
from typing import Any

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.common import direction, text
from cdp_gym.readers.common.columns import Roles
from cdp_gym.readers.common.link_ids import as_ids
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import BadCellError, sheet_error
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.values import Column, read_values
from cdp_gym.readers.tables import look_alikes, matrix, preamble, strays
from cdp_gym.readers.tables.header import split_header
from cdp_gym.readers.tables.roles import settle_roles
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style
from cdp_gym.readers.tables.table import SAMPLE_ROWS, Table
from cdp_gym.support.arrays import Array

Cells = dict[int, list[Any]]


def read_table(request: Request, rows: Iterable[Row], style: Style) -> Parsed:
    """`rows` are numbered and not empty."""
    top = list(islice(more := iter(rows), HEADER_WITHIN + 1))
    if not top:
        raise request.error(None, "holds no edges")
    # Enough rows to show whether the table is square.
    first = top + list(islice(more, SAMPLE_ROWS + max(len(cells) for _, cells in top)))
    if square := matrix.read_matrix(Table(request, style, first)):
        return square
    start, titles, counts = preamble.split_preamble(Table(request, style, top))
    with request.locating():
        table = split_header(Table(request, style, first[start:]))
        look_alikes.refuse_other_tables(table)
        roles, why = settle_roles(table)
    cells, lines = _collect(table, roles, more)
    unused = [table.title(at) for at in range(len(table.names)) if at not in roles.values()]
    with request.locating(lines.__getitem__):
        nodes, ends = _number_nodes(roles, cells)
        dropped = strays.last_total(table, nodes, ends, lines[-1])
        if table.header:
            dropped += (again := strays.repeated_headers(table, roles, cells, nodes, ends))
            for index in again[:1]:
                request.note(f"line {lines[index]} repeats the header, and is skipped")
        elif not (style.has_no_header or counts):
            dropped += look_alikes.first_row(table, nodes, ends)
        for index, column in product(sorted(set(dropped), reverse=True), (lines, *cells.values())):
            del column[index]
        nodes, ends = _number_nodes(roles, cells) if dropped else (nodes, ends)
        named = {r: Column(cells[at], table.names[at], table.title(at)) for r, at in roles.items()}
        p, cost, origins = read_values(request, named, len(lines), style.usual_mark, unused)
    if counts:
        preamble.check_counts(request, counts, len(nodes), len(lines))
    look_alikes.doubt_the_nodes(table, nodes, ends)
    ids = as_ids(named["id"].cells) if "id" in roles else None
    network = Network(nodes, ends[:, 0], ends[:, 1], p, cost, name="", link_ids=ids)
    way = _direction(table, roles, cells, [*style.remarks, *titles])
    unused = [title for title in unused if title.rpartition(" (")[0] != way.column]
    return Parsed(network, style.format, way, origins, unused, why)


def _collect(table: Table, roles: Roles, more: Iterable[Row]) -> tuple[Cells, "array[int]"]:
    """The cells of the columns that matter, and each row's line."""
    marks = (at for at, name in enumerate(table.names) if direction.could_state_direction(name))
    wanted = sorted({*roles.values(), *marks})
    pick, picked, lines = itemgetter(*wanted), list[Any](), array("i")
    for line, cells in islice(strays.data_rows(table, roles, more), text.MAX_EDGES + 1):
        picked += pick(cells)
        lines.append(line)
    text.check_edge_count(table.request.path, len(lines))
    return {at: picked[place :: len(wanted)] for place, at in enumerate(wanted)}, lines


def _number_nodes(roles: Roles, columns: Cells) -> tuple[tuple[str, ...], Array]:
    """The names in order of appearance, and each edge's two ends. Each spelling is tidied once."""
    if not (tails := columns[roles["from"]]):
        raise ValueError("holds no edges")
    cells: list[Any] = [None] * (2 * len(tails))
    cells[0::2], cells[1::2] = tails, columns[roles["to"]]
    spellings: dict[str, int] = {}
    first_seen = np.fromiter(map(spellings.setdefault, map(str, cells), count()), np.int64)
    position: dict[str, int] = {}
    number = np.empty(len(cells), np.int64)
    for spelling, first in spellings.items():
        if not (name := node_name(spelling)) or (name[0] == "#" and sheet_error(name)):
            cause = f"the node {sheet_error(name)}" if name else "a node's name is missing"
            raise BadCellError(first // 2, cause)
        number[first] = position.setdefault(name, len(position))
    return tuple(position), number[first_seen].reshape(-1, 2)


def _direction(table: Table, roles: Roles, cells: Cells, remarks: list[str]) -> direction.Direction:
    if (at := roles.get("one_way")) is not None:
        return direction.in_column(table.names[at] or table.title(at), cells[at], is_asked=True)
    others = {table.names[at]: cells[at] for at in cells if at not in roles.values()}
    own, remarked = direction.in_columns(others), direction.in_remarks(remarks)
    doubts = "; ".join(filter(None, (remarked.doubt, own.doubt)))
    return own if own.is_stated else remarked._replace(doubt=doubts)
