"""Lists every simple s-t path and every minimal s-t cut of a graph, as rows of edge bits.

Neither search has dead ends, so each gives up after work in proportion to what it has found.
A result of no rows means that there were too many.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    BACKWARD,
    DIRECTED,
    EDGES,
    FAR,
    FORWARD,
    INFO,
    NODES,
    START,
    slots,
    terminal,
)
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int


@lean_kernel
def _mark_reaching(adjacency: Array, taken: Array, marks: Array, stamp: int, stack: Array) -> None:
    """Stamp the nodes that reach the target without entering a `taken` node."""
    stack[0], marks[terminal(adjacency, BACKWARD)], size = terminal(adjacency, BACKWARD), stamp, 1
    while size:
        size -= 1
        for slot in slots(adjacency, stack[size], BACKWARD):
            far = adjacency[FAR, slot]
            if marks[far] != stamp and not taken[far]:
                marks[far], stack[size] = stamp, far
                size += 1


@kernel
def list_paths(adjacency: Array, most: int, effort: int) -> Array:
    nodes, edges = adjacency[INFO, NODES], adjacency[INFO, EDGES]
    rows = np.empty((most, (edges + 63) // 64), np.int64)
    path = np.zeros(rows.shape[1], np.int64)
    taken, marks = np.zeros(nodes, np.int32), np.zeros(nodes, np.int64)
    stack, useful = np.empty(nodes, np.int32), np.zeros(2 * edges, np.bool_)
    trail, cursor = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    trail[0], depth, count, stamp = terminal(adjacency, FORWARD), 0, 0, as_int(0)
    while depth >= 0:
        node = trail[depth]
        if taken[node]:
            edge = adjacency[ARC, cursor[depth]] >> 1
            path[edge >> 6] ^= as_int(1) << (edge & 63)
        else:
            taken[node], stamp, effort = 1, stamp + 1, effort - edges
            _mark_reaching(adjacency, taken, marks, stamp, stack)
            for slot in slots(adjacency, node, FORWARD):
                useful[slot] = marks[adjacency[FAR, slot]] == stamp
            cursor[depth] = adjacency[START, 2 * node] - 1
        slot, end = cursor[depth] + 1, adjacency[START, 2 * node + 2 - adjacency[INFO, DIRECTED]]
        while slot < end and not useful[slot]:
            slot += 1
        if slot == end:
            taken[node], depth = 0, depth - 1
            continue
        cursor[depth], edge = slot, adjacency[ARC, slot] >> 1
        path[edge >> 6] ^= as_int(1) << (edge & 63)
        if adjacency[FAR, slot] != terminal(adjacency, BACKWARD):
            depth += 1
            trail[depth] = adjacency[FAR, slot]
        elif count < most:
            for word in range(len(path)):
                rows[count, word] = path[word]
            count += 1
        else:
            effort = -1
        if effort < 0:
            return rows[:0].copy()
    return rows[:count].copy()


@lean_kernel
def _join(
    adjacency: Array, joined: Array, marks: Array, stamp: int, stack: Array, node: int
) -> None:
    """Move a node to the source's side, with all that it leads to and that then has no way out."""
    joined[node] = stamp
    _mark_reaching(adjacency, joined, marks, stamp, stack)
    size = 0
    for member in range(len(joined)):
        if joined[member]:
            stack[size] = member
            size += 1
    while size:
        size -= 1
        for slot in slots(adjacency, stack[size], FORWARD):
            far = adjacency[FAR, slot]
            if not joined[far] and marks[far] != stamp:
                joined[far], stack[size] = stamp, far
                size += 1


@kernel
def list_cuts(adjacency: Array, most: int, effort: int) -> Array:
    """Each node on the frontier either joins the source's side or is barred from it for good."""
    nodes, edges = adjacency[INFO, NODES], adjacency[INFO, EDGES]
    rows = np.empty((most, (edges + 63) // 64), np.int64)
    # Both arrays hold the stamp of the decision, so that going back can undo all later ones.
    joined, barred = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    marks, stack = np.zeros(nodes, np.int64), np.empty(nodes, np.int32)
    decisions = np.empty((nodes, 2), np.int64)
    stamp, depth, count = as_int(1), 0, 0
    barred[terminal(adjacency, BACKWARD)] = stamp
    _join(adjacency, joined, marks, stamp, stack, terminal(adjacency, FORWARD))
    while effort >= 0 and count < most:
        effort -= edges
        frontier, allowed = as_int(-1), True
        for word in range(rows.shape[1]):
            rows[count, word] = 0
        for node in range(nodes):
            if joined[node]:
                allowed = allowed and not barred[node]
                for slot in slots(adjacency, node, FORWARD):
                    far, edge = adjacency[FAR, slot], adjacency[ARC, slot] >> 1
                    if not joined[far]:
                        rows[count, edge >> 6] |= as_int(1) << (edge & 63)
                        frontier = frontier if barred[far] else far
        if allowed and frontier >= 0:
            stamp += 1
            decisions[depth, 0], decisions[depth, 1], depth = frontier, stamp, depth + 1
            _join(adjacency, joined, marks, stamp, stack, frontier)
            continue
        count += allowed
        if not depth:
            return rows[:count].copy()
        depth -= 1
        for node in range(nodes):
            if joined[node] >= decisions[depth, 1]:
                joined[node] = 0
            if barred[node] >= decisions[depth, 1]:
                barred[node] = 0
        barred[decisions[depth, 0]] = decisions[depth, 1] - 1
    return rows[:0].copy()


@kernel
def uncovered_shares(rows: Array, covering: Array, edges: int) -> Array:
    """Each edge's share of the rows that have no edge in common with the row `covering`."""
    counts, total = np.zeros(edges), 0
    for row in range(len(rows)):
        common = 0
        for word in range(len(covering)):
            common |= rows[row, word] & covering[word]
        if not common:
            total += 1
            for word in range(len(covering)):
                bits = rows[row, word]
                while bits:
                    counts[64 * word + lowest_bit(bits)] += 1
                    bits &= bits - 1
    return counts / total
