"""Matrix Market. scipy's reader would list each link of a symmetric matrix twice, out of order."""

from collections.abc import Iterator

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.formats import lines

_NAME = "Matrix Market"
_ALLOWED = (
    ("matrix",),
    ("coordinate", "array"),
    ("pattern", "real", "integer", "double", "unsigned-integer"),
    ("general", "symmetric"),
)
Entry = tuple[int, int, int, str | None]


def read_matrix_market(request: Request, text: str) -> Parsed:
    """The entry in row i and column j is an edge from node i to node j."""
    banner = text.lstrip()[:200].partition("\n")[0].lower().partition("matrixmarket")[2].split()
    if len(banner) != 4 or any(word not in ok for word, ok in zip(banner, _ALLOWED, strict=True)):
        raise request.error(
            None,
            f"is a {_NAME} file of the kind {' '.join(banner)!r}, but a network needs a matrix "
            "that is general or symmetric, and real, integer or a pattern",
        )
    is_sparse, is_symmetric = banner[1] == "coordinate", banner[3] == "symmetric"
    rows = lines.numbered_words(request, text, ("%", "#"))
    line, shape = next(rows, (1, []))
    if len(shape) != 2 + is_sparse:
        raise request.error(line, f"a {_NAME} file gives the matrix's size below its comments")
    size, width = (lines.whole_number(request, line, word, "the size") for word in shape[:2])
    if size != width:
        raise request.error(line, f"a {_NAME} matrix of {size} by {width} is no adjacency matrix")
    draft = Draft(request, _NAME, has_lone_weight=True)
    if is_symmetric:
        draft.direction = Direction(False, "the file says 'symmetric'")
    if is_sparse:
        stated = lines.stated_edges(request, line, shape[2])
        entries = _listed(request, rows, size, stated, banner[2] != "pattern")
    else:
        entries = _by_columns(request, rows, size, is_symmetric)
    for line, row, column, value in entries:
        weight = {} if value is None else {"weight": value}
        draft.add_edge(row, column, weight, line)
        if is_symmetric and request.directed and row != column:  # the half that is not stored
            draft.add_edge(column, row, weight, line)
    draft.add_numbered_nodes(size)
    return assemble(draft)


def _listed(
    request: Request, rows: Iterator[tuple[int, list[str]]], size: int, stated: int, valued: bool
) -> Iterator[Entry]:
    found = 0
    for line, words in rows:
        if len(words) != 2 + valued:
            raise request.error(
                line, f"has {len(words)} fields, but a {_NAME} entry has {2 + valued}"
            )
        row, column = (lines.node_number(request, line, word, size) for word in words[:2])
        found += 1
        yield line, row, column, words[2] if valued else None
    if found != stated:
        raise lines.wrong_count(request, _NAME, stated, found)


def _by_columns(
    request: Request, rows: Iterator[tuple[int, list[str]]], size: int, is_symmetric: bool
) -> Iterator[Entry]:
    """A dense matrix lists every value, or those of its lower half. A zero is no edge."""
    row, column, found = 1, 1, 0
    for line, words in rows:
        for word in words:
            if not looks_numeric(word):
                raise request.error(line, f"{word[:40]!r} is not a number")
            if not lines.is_zero(word) and column <= size:
                yield line, row, column, word
            found += 1
            row, column = (row + 1, column) if row < size else (1, column + 1)
            row = max(row, column) if is_symmetric else row
    if found != (stated := size * (size + 1) // 2 if is_symmetric else size * size):
        raise lines.wrong_count(request, _NAME, stated, found)
