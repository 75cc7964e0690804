"""Reads rows of cells, from a text file, a sheet or JSON, as edges."""

from array import array
from collections.abc import Iterable
from itertools import count, islice
from operator import itemgetter
from typing import Any

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.common.assemble import located
from cdp_gym.readers.common.direction import (
    Direction,
    could_state_direction,
    in_column,
    in_columns,
    in_remarks,
)
from cdp_gym.readers.common.link_ids import as_ids
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import BadCellError, refuse_sheet_error
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import check_edge_count
from cdp_gym.readers.common.values import Column, read_values
from cdp_gym.readers.tables import look_alikes
from cdp_gym.readers.tables.advice import Roles
from cdp_gym.readers.tables.header import split_header
from cdp_gym.readers.tables.matrix import find_matrix, read_matrix, rows_to_see
from cdp_gym.readers.tables.preamble import check_counts, split_preamble
from cdp_gym.readers.tables.roles import settle_roles
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style
from cdp_gym.readers.tables.sample import SAMPLE_ROWS, Sample
from cdp_gym.readers.tables.strays import data_rows, last_total, repeated_headers
from cdp_gym.support.arrays import Array

Cells = dict[int, list[Any]]


def read_table(request: Request, rows: Iterable[Row], style: Style) -> Parsed:
    """`rows` are numbered and not empty."""
    more = iter(rows)
    top = rows_to_see(list(islice(more, HEADER_WITHIN)), more)
    if not top:
        raise request.error(None, "holds no edges")
    top += (beyond := list(islice(more, 1)))
    if matrix := find_matrix(request, top, is_whole=not beyond):
        return read_matrix(request, matrix, style)
    preamble = split_preamble(request, top, style.ragged)
    table = split_header(request, [*preamble.rest, *islice(more, SAMPLE_ROWS)], style)
    roles, why = settle_roles(request, table)
    look_alikes.refuse_other_syntax(request, table, roles)
    cells, lines = _collect(request, data_rows(request, table, roles, more, style), table, roles)
    unused = [table.title(at) for at in range(len(table.names)) if at not in roles.values()]
    try:
        nodes, ends = _number_nodes(roles, cells)
        strays = last_total(request, nodes, ends, lines[-1])
        if table.header is not None:
            strays += repeated_headers(request, table, roles, cells, nodes, ends, lines)
        elif not (style.has_no_header or preamble.counts):
            strays += look_alikes.first_row(request, table.rows, nodes, ends)
        if strays:
            for index in sorted(set(strays), reverse=True):
                for column in (lines, *cells.values()):
                    del column[index]
            nodes, ends = _number_nodes(roles, cells)
        p, cost = (
            None if at is None else Column(cells[at], table.names[at], table.title(at))
            for at in (roles.get("p"), roles.get("cost"))
        )
        values = read_values(request, p, cost, len(lines), style.usual_mark, unused)
    except ValueError as error:
        raise located(request.path, error, lambda index: f"line {lines[index]}") from None
    check_counts(request, preamble.counts, len(nodes), len(lines))
    if not any(table.names):
        look_alikes.doubt_the_nodes(request, nodes, ends)
    ids = as_ids(cells[roles["id"]]) if "id" in roles else None
    network = Network(nodes, ends[:, 0], ends[:, 1], values.p, values.cost, name="", link_ids=ids)
    direction = _direction(request, table, roles, cells, [*style.remarks, *preamble.titles])
    unused = [title for title in unused if title.rpartition(" (")[0] != direction.column]
    origins = {role: table.title(roles[role]) for role in ("from", "to")} | values.origins
    origins |= {"id": table.title(roles["id"])} if ids else {}
    return Parsed(network, style.format, direction, origins, unused, why_columns=why)


def _collect(
    request: Request, rows: Iterable[Row], table: Sample, roles: Roles
) -> tuple[Cells, "array[int]"]:
    """The cells of the columns that matter, and each row's line."""
    marks = (at for at, name in enumerate(table.names) if could_state_direction(name))
    wanted = sorted({*roles.values(), *marks})
    pick, picked, lines = itemgetter(*wanted), list[Any](), array("i")
    for line, cells in rows:
        picked += pick(cells)
        lines.append(line)
        if not line % 4096:
            check_edge_count(request.path, len(lines))
    check_edge_count(request.path, len(lines))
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
    for text, first in spellings.items():
        try:
            if not (name := node_name(text)):
                raise ValueError("a node's name is missing")
            if name[0] == "#":
                refuse_sheet_error(name, "node")
        except ValueError as error:
            raise BadCellError(first // 2, str(error)) from None
        number[first] = position.setdefault(name, len(position))
    return tuple(position), number[first_seen].reshape(-1, 2)


def _direction(
    request: Request, table: Sample, roles: Roles, cells: Cells, remarks: list[str]
) -> Direction:
    if (at := roles.get("one_way")) is not None:
        return in_column(table.names[at] or table.title(at), cells[at], is_asked=True)
    stated = in_columns({table.names[at]: cells[at] for at in cells if at not in roles.values()})
    if not stated.is_stated:
        remarked = in_remarks(request.path, remarks, request.directed is not None)
        return remarked._replace(doubt=stated.doubt)
    return stated
