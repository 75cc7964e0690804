"""Rows that fit the shape of edges and may be something else, in a table without a header."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from cdp_gym.readers.common.end_names import end_pairs
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.advice import Roles
from cdp_gym.readers.tables.preamble import agrees_with_edges
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled
from cdp_gym.readers.tables.sample import Sample
from cdp_gym.support.arrays import Array

_END_WORDS = re.compile(
    r"(?<![a-z])(from|to|source|target|src|dst|parent|child|sender|receiver|recipient|citing|cited|"
    r"follower|followee|followed|origin|destination|von|nach|de|vers|node|vertex|user|item|id)s?"
    r"(?![a-z])"
)
_NUMBERING = re.compile(r"[\W_]*([012]|[abijxy])$")
# Over this many edges, a first line that gives their number does so by no accident.
_NO_ACCIDENT = 10
_SETTLE = "settle it with --header or --no-header"


def refuse_other_syntax(request: Request, table: Sample, roles: Roles) -> None:
    """Text such as `(1, 2)` or `ash: oak` splits into two cells, but those are not two names."""
    if request.options.format is not None or table.header is not None:
        return
    line, (tails, heads) = table.rows[0][0], (table.values(roles[end]) for end in ("from", "to"))
    opened = r"\w*[(\[{<][^)\]}>]*|.*:|[-*]|.*(->|--|=>).*"
    marked = [
        ends[0]
        for ends, others, mark in ((tails, heads, opened), (heads, tails, r".*[;,]|:.*|=|->|--"))
        if ends
        and all(re.fullmatch(mark, name) for name in ends)
        and not any(re.fullmatch(mark, name) for name in others)
    ]
    if marked:
        raise request.error(
            line,
            f"{marked[0]!r} is hardly a node's name, so this seems to be a format that is not "
            "read; --separator names another separator, and --format table reads it as it stands",
        )
    listed = list(takewhile(_names_a_number, zip(tails, heads, strict=False)))
    later = {*tails[len(listed) :], *heads[len(listed) :]}
    if len(listed) > 1 and later and later <= {number for number, _ in listed}:
        raise request.error(
            line,
            "a list of nodes seems to stand above the edges; a line with only # between them "
            "makes it a TGF file, and --format table reads every line as an edge",
        )


def first_row(request: Request, rows: list[Row], nodes: Sequence[str], ends: Array) -> list[int]:
    """Row 0, if it is a header or a line of counts. `ends` has two nodes for each edge."""
    line, cells = rows[0][0], filled(rows[0][1])
    if request.options.header is not None or len(ends) < 2:
        return []
    recurs = [bool((ends[1:] == node).any()) for node in ends[0]]
    names = [nodes[node] for node in ends[0]]
    others = (
        nodes if all(recurs) else [n for n in nodes if n not in names or recurs[names.index(n)]]
    )
    if all(cell.isdecimal() and len(cell) < 18 for cell in cells):
        kind = "a line of counts"
        is_sure = _are_counts(list(map(int, cells)), others, len(ends) - 1)
    elif any(recurs) or any(looks_numeric(c) and not _is_year(c) for c in cells if c not in names):
        return []
    else:
        kind, is_sure = "a header or a title", _is_header(names, others)
    if is_sure is not None:
        reading = f"is taken for {kind}" if is_sure else f"is read as an edge, but may be {kind}"
        request.note(f"{' '.join(cells)[:60]!r} on line {line} {reading}; {_SETTLE}")
    second = filled(rows[1][1])  # below a title, a line of counts would be the first edge
    if is_sure and len(ends) > 2 and all(map(str.isdecimal, second)):
        others = [nodes[node] for node in np.unique(ends[2:]).tolist()]
        if _are_counts([int(cell[:18]) for cell in second], others, len(ends) - 2):
            doubt = "is read as an edge, but may be a line of counts; if so, remove the line above"
            request.note(f"{' '.join(second)!r} on line {rows[1][0]} {doubt}")
    return [0] * bool(is_sure)


def doubt_the_nodes(request: Request, nodes: Sequence[str], ends: Array) -> None:
    """Signs that the first two columns are not two nodes at all."""
    options = request.options
    if options.format is not None or (options.from_column and options.to_column):
        return
    fraction = next(
        (n for n in nodes[:HEADER_WITHIN] if re.fullmatch(r"-?0[.,]\d*[1-9]\d*", n)), ""
    )
    if fraction:
        doubt = f"a node has the name {fraction!r}, as in a matrix or a list of coordinates"
    elif len(nodes) == ends.size > (2 if _names_a_number((nodes[0], nodes[-1])) else 4):
        doubt = "no node is on two edges, as if this were a list of nodes"
    else:
        return
    request.note(f"{doubt}; --from-column and --to-column say where the ends are")


def _names_a_number(row: tuple[str, str]) -> bool:
    return row[0].isdecimal() and not looks_numeric(row[1])


def _is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", cell))


def _are_counts(numbers: list[int], nodes: Sequence[str], edges: int) -> bool | None:
    """True if the numbers are the counts of the rest, False if they may be, and else None."""
    if len(numbers) not in (2, 3) or (len(numbers) == 3 and numbers[0] != numbers[1]):
        return None
    one, other = numbers[-2:]
    if min(one, other) < min(len(nodes), edges // 2):  # as in nearly every file
        return None
    if not all(map(str.isdecimal, nodes)):
        fits = one == len(nodes) and agrees_with_edges([other], edges)
        return None if any(map(str.isdecimal, nodes)) else fits
    ids = [int(node[:18]) for node in nodes]
    sizes = {len(nodes), max(ids) + (min(ids) == 0)}
    has_spare_nodes = max(sizes) <= one <= 2 * len(nodes)
    fits = (one == len(nodes) or has_spare_nodes) if edges > 2 else one == len(nodes) >= max(ids)
    if other == edges and fits:
        return True
    for size, count in ((one, other), (other, one)):
        if size >= max(sizes) and agrees_with_edges([count], edges) and edges >= _NO_ACCIDENT:
            return True
    may_be = (one >= max(sizes) and agrees_with_edges([other], edges)) or (
        one in sizes and other > max(ids) + 1
    )
    return False if may_be else None


def _is_header(names: list[str], others: Sequence[str]) -> bool:
    """For two names that occur nowhere else: whether they must be those of columns."""
    if any(map(looks_numeric, names)):
        return False
    sample = [node.casefold() for node in others[:HEADER_WITHIN]]
    if all(map(looks_numeric, sample)):
        return True
    one, other = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold() for name in names)
    # Two columns are called alike, as V1 and V2 or `A end` and `B end`, and unlike their nodes.
    stems = {_NUMBERING.sub("", name) for name in (one, other)}
    shared = set(re.findall(r"[^\W\d_]{3,}", one)) & set(re.findall(r"[^\W\d_]{3,}", other))
    if shared := (stems - {""} if len(stems) == 1 else shared):
        return not any(
            part in node if part[1:] else node[0] == part for part in shared for node in sample
        )
    if end_pairs(names) and names[0][2:] and not names[0][-1].isdecimal():
        return True
    worded = _END_WORDS.search(one) and _END_WORDS.search(other)
    return bool(worded) and not any(map(_END_WORDS.search, sample))
