"""Matrix Market. scipy's reader would list each link of a symmetric matrix twice, out of order."""

import re
from collections.abc import Iterator

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.formats import lines

_NAME = "Matrix Market"
_KINDS = "matrix (coordinate|array) (pattern|real|double|(?:unsigned-)?integer) (general|symmetric)"
Entry = tuple[int, int, list[str]]


def read_matrix_market(request: Request, text: str) -> Draft:
    """The entry in row i and column j is an edge from node i to node j."""
    banner = text.lstrip()[:200].partition("\n")[0].lower().partition("matrixmarket")[2].split()
    if not (kind := re.fullmatch(_KINDS, " ".join(banner))):
        raise ValueError(
            f"is a {_NAME} file of the kind {' '.join(banner)!r}, but a network needs a matrix "
            "that is general or symmetric, and real, integer or a pattern"
        )
    is_sparse, is_symmetric = kind[1] == "coordinate", kind[3] == "symmetric"
    rows = lines.words_by_line(request, text, ("%", "#"))
    if len(shape := next(rows, [])) != 2 + is_sparse:
        raise ValueError(f"a {_NAME} file gives the matrix's size below its comments")
    size, width, *stated = (lines.whole_number(word, "the size") for word in shape)
    if size != width:
        raise ValueError(f"a {_NAME} matrix of {size} by {width} is no adjacency matrix")
    draft, found = Draft(request, _NAME, has_lone_weight=True), 0
    if is_symmetric:
        draft.direct(False, "the file says 'symmetric'")
    fields = 2 + (kind[2] != "pattern")
    entries = _listed(rows, size, fields) if is_sparse else _by_columns(rows, size, is_symmetric)
    for row, column, value in entries:
        found, weight = found + 1, {"weight": value[0]} if value else {}
        if is_sparse or not lines.is_zero(value[0]):
            draft.add_edge(row, column, weight)
            if is_symmetric and request.directed and row != column:  # the half that is not stored
                draft.add_edge(column, row, weight)
    cells = size * (size + 1) // 2 if is_symmetric else size**2
    lines.check_count(_NAME, stated[0] if is_sparse else cells, found)
    draft.add_numbered_nodes(size)
    return draft


def _listed(rows: Iterator[list[str]], size: int, fields: int) -> Iterator[Entry]:
    for words in rows:
        if len(words) != fields:
            raise ValueError(f"has {len(words)} fields, but a {_NAME} entry has {fields}")
        yield lines.node_number(words[0], size), lines.node_number(words[1], size), words[2:]


def _by_columns(rows: Iterator[list[str]], size: int, is_symmetric: bool) -> Iterator[Entry]:
    """A dense matrix lists every value, or those of its lower half."""
    row, column = 1, 1
    for word in (word for words in rows for word in words):
        if not looks_numeric(word):
            raise ValueError(f"{word[:40]!r} is not a number")
        yield row, column, [word]
        row, column = (row + 1, column) if row < size else (1, column + 1)
        row = max(row, column) if is_symmetric else row
