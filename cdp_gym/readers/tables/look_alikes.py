"""Tables and first rows that fit the shape of edges, and may be something else."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from cdp_gym.readers.common.columns import ROLES, matches, plain
from cdp_gym.readers.common.end_names import end_pairs, named_ends
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.values import lacking
from cdp_gym.readers.tables.advice import rows_and_flags
from cdp_gym.readers.tables.preamble import agrees_with_edges
from cdp_gym.readers.tables.rows import HEADER_WITHIN, filled
from cdp_gym.readers.tables.table import Fit, Table
from cdp_gym.support.arrays import Array

_OF_NODES = re.compile(
    r"((node|vertex|site|station)(id)?|id|name) "
    r"((node|vertex|site|station)?(label|name)|x|lat|latitude|lon|longitude)"
)
# What is left on the first and on the second cell of `(1, 2)`, `ash: oak` or `a->b 4`.
_SYNTAX = r"\w*[(\[{<][^)\]}>]*|.*:|[-*]|.*(->|--|=>).*", r".*[;,]|:.*|=|->|--"
_END_WORDS = re.compile(
    r"(?<![a-z])(from|to|source|target|src|dst|parent|child|sender|receiver|recipient|citing|cited|"
    r"follower|followee|followed|origin|destination|von|nach|de|vers|node|vertex|user|item|id)s?"
    r"(?![a-z])"
)
_NUMBERING = re.compile(r"[\W_]*([012]|[abijxy])$")
_STATES = "the states of links in several scenarios; pass it as --history or --worlds"
# Over this many edges, a first line that gives their number does so by no accident.
_NO_ACCIDENT = 10


def refuse_other_tables(table: Table) -> None:
    """Lists of nodes, records of states and other syntax split into cells as edges do."""
    options, names, first = table.request.options, table.names, (table.header or table.rows[0])[1]
    has_values = any(options.column(role) or matches(names, role, options) for role in ROLES[2:])
    if len(names) > 7 and not has_values and table.has_states(3) and not table.has_states(1):
        if len(lacking(options, ())) == 2 and table.has_numbers(3) and not options.to_column:
            raise ValueError(f"has no p or cost, but {_STATES}, or set both defaults")
        table.request.note(f"is read as a network, but seems to hold {_STATES}")
    if named_ends(names, options) or (options.from_column and options.to_column) or not names[1:]:
        return
    is_open = options.format is None and not table.header
    may_be_nodes = not options.from_column if table.header else is_open and options.header is None
    if may_be_nodes and _OF_NODES.fullmatch(" ".join(map(plain, filled(first)[:2]))):
        raise ValueError(f"{filled(first)} is the header of a list of nodes, but edges are needed")
    if len(names) > (4 if table.has_numbers(0) else 2) and table.has_states(1) and not has_values:
        raise ValueError(f"holds no network, but {_STATES}, and give a file of links as the graph")
    tails, heads = table.values(0), table.values(1)
    for mark, own, others in zip(_SYNTAX, (tails, heads), (heads, tails), strict=True):
        marked = re.compile(mark).fullmatch
        if is_open and own and all(map(marked, own)) and not any(map(marked, others)):
            advice = "--separator names another separator, and --format table reads it as it is"
            raise ValueError(f"{own[0]!r} is hardly a node's name, so this is no table; {advice}")
    is_ragged = table.style.separator and len({len(c) for _, c in table.rows if c[1:]}) > 1
    if is_open and is_ragged and set() < {*table.values(2)} <= {*tails, *heads}:
        raise ValueError(f"may be edges, as --format table reads it; {table.style.if_neighbours}")
    listed = list(takewhile(_names_a_number, zip(tails, heads, strict=False)))
    later = {*tails[len(listed) :], *heads[len(listed) :]}
    if is_open and listed[1:] and later and later <= {number for number, _ in listed}:
        advice = "a lone # between them makes it TGF; --format table reads all as edges"
        raise ValueError(f"a list of nodes seems to stand above the edges; {advice}")


def first_row(table: Table, nodes: Sequence[str], ends: Array) -> list[int]:
    """Row 0, if it is a header or a line of counts. `ends` has two nodes for each edge."""
    request, line, cells = table.request, table.rows[0][0], filled(table.rows[0][1])
    if request.options.header is not None or len(ends) < 2:
        return []
    alone = [nodes[node] for node in ends[0] if node not in ends[1:]]
    others = [node for node in nodes if node not in alone] if alone else nodes
    numbers = (cell for cell in cells if cell not in alone and looks_numeric(cell))
    if all(map(str.isdecimal, cells)):
        kind, is_sure = "a line of counts", _are_counts(cells, others, len(ends) - 1)
    elif len(alone) < 2 or not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers):
        return []
    else:
        kind, is_sure = "a header or a title", _is_header(alone, others)
        if not is_sure and len(ends) > 4 and Fit((ends + 1).tolist()).largest_part == len(others):
            doubt = f"cannot tell a header from an edge: {alone} touch no other edge"
            raise request.error(line, doubt + rows_and_flags(table, [{}]))
    if is_sure is not None:
        reading = f"is taken for {kind}" if is_sure else f"is read as an edge, but may be {kind}"
        advice = "settle it with --header or --no-header"
        request.note(f"{' '.join(cells)[:60]!r} on line {line} {reading}; {advice}")
    line, cells = table.rows[1][0], filled(table.rows[1][1])  # counts may stand below a title
    if is_sure and len(ends) > 2 and all(map(str.isdecimal, cells)):
        doubt = "is read as an edge, but may be a line of counts; if so, remove the line above"
        if _are_counts(cells, [nodes[node] for node in np.unique(ends[2:])], len(ends) - 2):
            request.note(f"{' '.join(cells)!r} on line {line} {doubt}")
    return [0] * bool(is_sure)


def doubt_the_nodes(table: Table, nodes: Sequence[str], ends: Array) -> None:
    """Signs that the columns which were taken by their order are not two nodes at all."""
    options, advice = table.request.options, "--from-column and --to-column say where the ends are"
    if any(table.names) or options.format or (options.from_column and options.to_column):
        return
    if shares := [n for n in nodes[:HEADER_WITHIN] if re.fullmatch(r"-?0[.,]\d*[1-9]\d*", n)]:
        doubt = f"a node has the name {shares[0]!r}, as in a matrix or a list of coordinates"
        table.request.note(f"{doubt}; {advice}")
    elif len(nodes) == ends.size > (2 if _names_a_number((nodes[0], nodes[-1])) else 4):
        table.request.note(f"no node is on two edges, as if this were a list of nodes; {advice}")


def _names_a_number(row: tuple[str, str]) -> bool:
    return row[0].isdecimal() and not looks_numeric(row[1])


def _are_counts(cells: list[str], nodes: Sequence[str], edges: int) -> bool | None:
    """True if the cells are the counts of the rest, False if they may be, and else None."""
    *more, one, other = (int(cell[:18]) for cell in cells)
    if more not in ([], [one]) or min(one, other) < min(len(nodes), edges // 2):
        return None  # as in nearly every file
    if not all(map(str.isdecimal, nodes)):
        fits = one == len(nodes) and agrees_with_edges([other], edges)
        return None if any(map(str.isdecimal, nodes)) else fits
    ids = [int(node[:18]) for node in nodes]
    sizes = {len(nodes), max(ids) + (min(ids) == 0)}
    has_spare_nodes = max(sizes) <= one <= 2 * len(nodes)
    fits = (one == len(nodes) or has_spare_nodes) if edges > 2 else one == len(nodes) >= max(ids)
    orders = ((one, other), (other, one))
    agree = [size >= max(sizes) and agrees_with_edges([count], edges) for size, count in orders]
    if (other == edges and fits) or (any(agree) and edges >= _NO_ACCIDENT):
        return True
    return False if agree[0] or (one in sizes and other > max(ids) + 1) else None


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
        has = (part in node if part[1:] else node[0] == part for part in shared for node in sample)
        return not any(has)
    is_paired = end_pairs(names) and one[2:] and not one[-1].isdecimal()
    is_worded = all(map(_END_WORDS.search, (one, other)))
    return bool(is_paired) or (is_worded and not any(map(_END_WORDS.search, sample)))
