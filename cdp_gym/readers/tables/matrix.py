"""Adjacency matrices: tells one from an edge list, and reads it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.tables.header import known_header
from cdp_gym.readers.tables.rows import Row, filled, texts, used
from cdp_gym.readers.tables.table import Table, is_remark

# An edge list without a header has at most this many columns.
_WIDEST_EDGE_LIST = 4


class Matrix(NamedTuple):
    """`cells[i][j]` is about the edge from node i to node j. The names may be missing."""

    names: list[str] | None
    cells: list[list[str]]
    is_labelled: bool = False  # whether the rows and the columns have the same names


def read_matrix(table: Table) -> Parsed | None:
    """The network, if the rows hold a matrix."""
    request, options, rows = table.request, table.request.options, table.rows
    is_asked = options.format == "matrix"
    if not is_asked and (options.format or options.from_column or options.to_column):
        return None
    # A row with one cell is a title or a count, unless the matrix leaves its zeros blank.
    has_blanks = len(rows[0][1]) > 1 and not texts(rows[0][1])[0]
    start = next((at for at, row in enumerate(rows) if has_blanks or filled(row[1])[1:]), 0)
    table = replace(table, rows=rows[start : len(rows) - is_remark(rows[-1][1])])
    for matrix in _squares(table.rows):
        is_open = not (is_asked or matrix.is_labelled)
        if not is_open or (known_header(options, rows) is None and _is_surely(request, matrix)):
            return assemble(_draft(table, matrix))
    if is_asked:
        raise request.error(None, "is no square matrix of numbers, with or without nodes' names")
    return None


def _draft(table: Table, matrix: Matrix) -> Draft:
    request, size, values = table.request, len(matrix.cells), _values(matrix)
    names = matrix.names or list(map(str, range(size)))
    if len(set(names)) < size or not all(names):
        raise request.error(None, "an adjacency matrix must give each node a name of its own")
    draft, is_symmetric = Draft(request, "an adjacency matrix", True), (values == values.T).all()
    draft.nodes, draft.usual_mark = {name: {} for name in names}, table.style.usual_mark
    draft.direct(not is_symmetric, f"the matrix is {'' if is_symmetric else 'not '}symmetric")
    present = (values != 0) & ~np.eye(size, dtype=bool)
    is_undirected = is_symmetric and not request.directed
    for row, column in np.argwhere(np.triu(present) if is_undirected else present).tolist():
        request.line, cell = table.rows[row - size][0], matrix.cells[row][column]
        weight = "1" if cell.casefold() == "true" else cell
        draft.add_edge(names[row], names[column], {"weight": weight})
    if request.options.format is None:
        nodes = f"{size} nodes" + ", which are numbered from 0" * (not matrix.names)
        advice = "--format table reads its rows as edges"
        request.note(f"is read as the adjacency matrix of {nodes}; {advice}")
    return draft


def _squares(rows: list[Row]) -> Iterator[Matrix]:
    """Each way to see a square of numbers in the rows."""
    if not 2 <= len(rows) <= 1 + max(len(row[1]) for row in rows):
        return
    first, body = texts(rows[0][1])[: used(rows[0][1])], rows[1:]
    side = [node_name(texts(row[1][:1])[0]) for row in body]
    corner, top = first[: -len(body)], list(map(node_name, first[-len(body) :]))
    if len(corner) <= 1 and len(body) > 1 and (cells := _block(body, 1)):
        is_matched = sorted(top) == sorted(side) and not any(map(looks_numeric, corner))
        if is_matched and _can_be_names(side):
            order = [top.index(name) for name in side]
            is_counting = side in ([*map(str, range(k, k + len(side)))] for k in (0, 1))
            yield Matrix(side, [[row[at] for at in order] for row in cells], not is_counting)
        elif not any(map(looks_numeric, top)) and not set(top) & set(side):  # such as R's V1, V2
            yield Matrix(side, cells)
    is_named = not any(map(looks_numeric, first)) or first == list(map(str, range(len(body))))
    if len(first) == len(body) > 1 and is_named and (cells := _block(body, 0)):
        yield Matrix(None if first[0].casefold() in ("0", "v1") else top, cells)
    if cells := _block(rows, 0):
        yield Matrix(None, cells)
    side = [node_name(row[1][0]) for row in rows]
    if not any(map(looks_numeric, side)) and (cells := _block(rows, 1)):
        yield Matrix(side, cells)


def _can_be_names(side: list[str]) -> bool:
    """A symmetric matrix without names has its first row as its first column too."""
    numbers = [int(name) for name in side if name.isdecimal() and len(name) < 19]
    is_rising = len(numbers) == len(side) and numbers == sorted(set(numbers))
    return is_rising or not all(map(_is_entry, side))


def _block(rows: Sequence[Row], start: int) -> list[list[str]] | None:
    """The square of cells from a column on, if it holds all the rest, as numbers or blanks."""
    size, block = len(rows), [texts(cells[start:]) for _, cells in rows]
    if max(map(len, block)) < size or any(any(own[size:]) for own in block):
        return None
    is_numeric = all(map(_is_entry, {cell for own in block for cell in own}))
    return [(own + [""] * size)[:size] for own in block] if is_numeric else None


def _is_entry(cell: str) -> bool:
    return _is_no_link(cell) or cell.casefold() == "true" or looks_numeric(cell)


def _is_no_link(cell: str) -> bool:
    return is_missing(cell) or cell.casefold() in ("-", "inf", "infinity", "\u221e", "false")


def _values(matrix: Matrix) -> Any:
    """Numbers that are good for comparing cells. A link's own is read with the file's mark."""
    known: dict[str, float] = {}
    for cell in {cell for row in matrix.cells for cell in row}:
        digits = re.sub(r"[^0-9.+\-eE]", "", normalize("NFKC", cell).replace(",", "."))
        try:
            known[cell] = 0.0 if _is_no_link(cell) else float(digits)
        except ValueError:  # true, or grouped thousands
            known[cell] = 1.0 if cell.casefold() == "true" else 1e9 + len(known)
    return np.array([[known[cell] for cell in row] for row in matrix.cells])


def _is_surely(request: Request, matrix: Matrix) -> bool:
    """A small square could be a few edges between numbered nodes, so it needs other signs."""
    values, size = _values(matrix), len(matrix.cells)
    is_symmetric, diagonal = (values == values.T).all(), set(values.diagonal().tolist())
    are_shares = bool(((values >= 0) & (values <= 1)).all())
    if request.options.header is not None or request.options.column("p"):
        return False
    if size > _WIDEST_EDGE_LIST and not request.options.cost_column:
        return matrix.names is None or diagonal <= {0, 1} or bool(is_symmetric)
    has_fractions = bool((values[:, :2] % 1).any()) and matrix.names is None
    if size > 2 and (diagonal == {0} or (is_symmetric and diagonal == {1})):
        return True
    if are_shares and (has_fractions or (size > 2 and set(values.flat) <= {0, 1})):
        return True
    if is_symmetric and (size > 2 or diagonal == {0}):
        request.note("is read as edges, but may be an adjacency matrix; see --format")
    return False
