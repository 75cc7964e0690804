"""Adjacency matrices: tells one from an edge list, and reads it."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.tables.header import known_header
from cdp_gym.readers.tables.preamble import lone_rows
from cdp_gym.readers.tables.rows import Row, Style, texts, used

# An edge list without a header has at most this many columns.
_WIDEST_EDGE_LIST = 4


class Matrix(NamedTuple):
    """`cells[i][j]` is about the edge from node i to node j. The names may be missing."""

    names: list[str] | None
    cells: list[list[str]]
    lines: list[int]


def rows_to_see(top: list[Row], more: Iterator[Row]) -> list[Row]:
    """The first rows, and enough further ones to show whether the table is square."""
    width = max((len(row[1]) for row in top), default=0)
    return top + list(islice(more, max(0, lone_rows(top) + width + 2 - len(top))))


def find_matrix(request: Request, rows: list[Row], is_whole: bool) -> Matrix | None:
    """The matrix that the rows hold, if they do. `is_whole` says that no further rows follow."""
    options = request.options
    is_asked = options.format == "matrix"
    if not is_asked and (options.format or options.from_column or options.to_column):
        return None
    # A row with one cell is a title or a count, unless the matrix leaves its zeros blank.
    has_blanks = len(rows[0][1]) > 1 and not texts(rows[0][1])[0]
    start = 0 if has_blanks else lone_rows(rows)
    for matrix, is_labelled in _squares(rows[start:]) if is_whole else ():
        if is_asked or is_labelled:
            return matrix
        if known_header(request, rows) is None and _is_surely_matrix(request, matrix):
            return matrix
    if is_asked:
        raise request.error(None, "is no square matrix of numbers, with or without nodes' names")
    return None


def read_matrix(request: Request, matrix: Matrix, style: Style) -> Parsed:
    size = len(matrix.cells)
    names = matrix.names or list(map(str, range(size)))
    if len(set(names)) < size or not all(names):
        raise request.error(None, "an adjacency matrix must give each node a name of its own")
    values = _values(matrix)
    is_symmetric = bool((values == values.T).all())
    draft = Draft(
        request, "an adjacency matrix", {name: {} for name in names}, has_lone_weight=True
    )
    draft.usual_mark = style.usual_mark
    draft.direction = Direction(
        not is_symmetric, f"the matrix is {'' if is_symmetric else 'not '}symmetric"
    )
    present = (values != 0) & ~np.eye(size, dtype=bool)
    is_undirected = is_symmetric and not request.directed
    rows, columns = np.nonzero(np.triu(present) if is_undirected else present)
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        cell = matrix.cells[row][column]
        weight = "1" if cell.casefold() == "true" else cell
        draft.add_edge(names[row], names[column], {"weight": weight}, matrix.lines[row])
    if request.options.format is None:
        numbered = "" if matrix.names else ", which are numbered from 0"
        request.note(
            f"is read as the adjacency matrix of {size} nodes{numbered}; --format table reads its "
            "rows as edges"
        )
    return assemble(draft)


def _squares(rows: list[Row]) -> Iterator[tuple[Matrix, bool]]:
    """Each way to see a square of numbers in the rows, and whether its two sets of names agree."""
    if len(rows) < 2:
        return
    first, body = texts(rows[0][1])[: used(rows[0][1])], rows[1:]
    side = [node_name(texts(row[1][:1])[0]) for row in body]
    top = [node_name(name) for name in first[-len(body) :]]
    corner = first[: -len(body)]
    if len(corner) <= 1 and len(body) > 1 and (cells := _block(body, 1, len(body))):
        lines = [row[0] for row in body]
        if (
            sorted(top) == sorted(side)
            and _can_be_names(side)
            and not any(map(looks_numeric, corner))
        ):
            order = [top.index(name) for name in side]
            is_counting = side in ([*map(str, range(k, k + len(side)))] for k in (0, 1))
            yield Matrix(side, [[row[at] for at in order] for row in cells], lines), not is_counting
        elif not any(map(looks_numeric, top)) and not set(top) & set(side):  # such as R's V1, V2
            yield Matrix(side, cells, lines), False
    is_named = not any(map(looks_numeric, first)) or first == list(map(str, range(len(body))))
    if len(first) == len(body) > 1 and is_named and (cells := _block(body, 0, len(body))):
        is_default = first[0].casefold() in ("0", "v1")
        yield Matrix(None if is_default else top, cells, [row[0] for row in body]), False
    if cells := _block(rows, 0, len(rows)):
        yield Matrix(None, cells, [row[0] for row in rows]), False
    side = [node_name(row[1][0]) for row in rows]
    if not any(map(looks_numeric, side)) and (cells := _block(rows, 1, len(rows))):
        yield Matrix(side, cells, [row[0] for row in rows]), False


def _can_be_names(side: list[str]) -> bool:
    """A symmetric matrix without names has its first row as its first column too."""
    if not all(map(_is_entry, side)):
        return True
    numbers = [int(name) for name in side if name.isdecimal() and len(name) < 19]
    return len(numbers) == len(side) and numbers == sorted(set(numbers))


def _block(rows: Sequence[Row], start: int, size: int) -> list[list[str]] | None:
    """The cells from a column on, if each row has `size` of them, all numbers or blanks."""
    if max(len(row[1]) for row in rows) < start + size:
        return None
    block = []
    for _, cells in rows:
        own = texts(cells)[start:]
        if any(own[size:]) or not all(_is_entry(cell) for cell in set(own)):
            return None
        block.append(own[:size] + [""] * (size - len(own)))
    return block


def _is_entry(cell: str) -> bool:
    return _is_no_link(cell) or cell.casefold() == "true" or looks_numeric(cell)


def _is_no_link(cell: str) -> bool:
    return is_missing(cell) or cell.casefold() in ("-", "inf", "infinity", "\u221e", "false")


def _values(matrix: Matrix) -> Any:
    """Numbers that are good for comparing cells. A link's own is read with the file's mark."""
    known: dict[str, float] = {}
    for cell in {cell for row in matrix.cells for cell in row}:
        digits = "".join(
            c for c in normalize("NFKC", cell).replace(",", ".") if c in "0123456789.+-eE"
        )
        try:
            known[cell] = 0.0 if _is_no_link(cell) else float(digits)
        except ValueError:  # true, or grouped thousands
            known[cell] = 1.0 if cell.casefold() == "true" else 1e9 + len(known)
    return np.array([[known[cell] for cell in row] for row in matrix.cells])


def _is_surely_matrix(request: Request, matrix: Matrix) -> bool:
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
