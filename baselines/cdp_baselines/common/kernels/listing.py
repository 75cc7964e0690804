"""Lists every simple s-t path and every minimal s-t cut of a graph, as rows of edge bits.

`bits` has each edge's place in a row, or -1 for an edge that is known to be present. Paths then
take no detour round such edges, and cuts hold none, so all rows are minimal sets of the others.

Neither search has dead ends, so each gives up after work in proportion to what it has found.
A result of no rows means that there were too many.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    BACKWARD,
    EDGES,
    FAR,
    FORWARD,
    INFO,
    NODES,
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


@lean_kernel
def _take(adjacency: Array, bits: Array, taken: Array, stamp: int, node: int, found: Array) -> int:
    """Stamp a node and those that it is known to reach, list them in `found`, and count them."""
    taken[node], found[0], done, size = stamp, node, 0, 1
    while done < size:
        for slot in slots(adjacency, found[done], FORWARD):
            far = adjacency[FAR, slot]
            if bits[adjacency[ARC, slot] >> 1] < 0 and not taken[far]:
                taken[far], found[size] = stamp, far
                size += 1
        done += 1
    return size


@kernel
def list_paths(adjacency: Array, bits: Array, words: int, most: int, effort: int) -> Array:
    """Each step of a path leaves from one of the nodes that the step before has gained."""
    nodes, edges = adjacency[INFO, NODES], adjacency[INFO, EDGES]
    rows, path = np.empty((most, words), np.int64), np.zeros(words, np.int64)
    taken, marks = np.zeros(nodes, np.int32), np.zeros(nodes, np.int64)
    stack, gained = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    untried, last_bit = np.empty(2 * edges, np.int64), np.zeros(nodes + 1, np.int64)
    # Where each depth's part of those two stacks starts.
    first_gained, first_untried = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1, np.int64)
    node, depth, waiting, count, stamp = terminal(adjacency, FORWARD), 0, 0, 0, as_int(0)
    while True:
        first, stamp, first_untried[depth] = first_gained[depth], stamp + 1, waiting
        first_gained[depth + 1] = first + _take(adjacency, bits, taken, stamp, node, gained[first:])
        if not taken[terminal(adjacency, BACKWARD)]:
            effort -= edges
            _mark_reaching(adjacency, taken, marks, stamp, stack)
            for tail in gained[first : first_gained[depth + 1]]:
                leaving = slots(adjacency, tail, FORWARD)
                for slot in range(leaving.stop - 1, leaving.start - 1, -1):
                    if marks[adjacency[FAR, slot]] == stamp:
                        untried[waiting], waiting = slot, waiting + 1
        elif count < most:
            for word in range(words):
                rows[count, word] = path[word]
            count += 1
        else:
            effort = -1
        if effort < 0 or not waiting:
            return rows[: 0 if effort < 0 else count].copy()
        while waiting == first_untried[depth]:
            for lost in gained[first_gained[depth] : first_gained[depth + 1]]:
                taken[lost] = 0
            path[last_bit[depth] >> 6] ^= as_int(1) << (last_bit[depth] & 63)
            depth -= 1
        waiting, depth = waiting - 1, depth + 1
        node = as_int(adjacency[FAR, untried[waiting]])
        last_bit[depth] = bits[adjacency[ARC, untried[waiting]] >> 1]
        path[last_bit[depth] >> 6] ^= as_int(1) << (last_bit[depth] & 63)


@lean_kernel
def _join(
    adjacency: Array, bits: Array, joined: Array, marks: Array, stamp: int, stack: Array, node: int
) -> None:
    """Move a node to the source's side, with all that it leads to and that then has no way out."""
    _take(adjacency, bits, joined, stamp, node, stack)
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
def list_cuts(adjacency: Array, bits: Array, words: int, most: int, effort: int) -> Array:
    """Each node on the frontier either joins the source's side or is barred from it for good."""
    nodes, edges = adjacency[INFO, NODES], adjacency[INFO, EDGES]
    rows = np.empty((most, words), np.int64)
    # Both arrays hold the stamp of the decision, so that going back can undo all later ones.
    joined, barred = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    marks, stack = np.zeros(nodes, np.int64), np.empty(nodes, np.int32)
    decisions = np.empty((nodes, 2), np.int64)
    stamp, depth, count = as_int(1), 0, 0
    barred[terminal(adjacency, BACKWARD)] = stamp
    _join(adjacency, bits, joined, marks, stamp, stack, terminal(adjacency, FORWARD))
    while effort >= 0 and count < most:
        effort -= edges
        frontier, allowed = as_int(-1), True
        for word in range(words):
            rows[count, word] = 0
        for node in range(nodes):
            if joined[node]:
                allowed = allowed and not barred[node]
                for slot in slots(adjacency, node, FORWARD):
                    far, bit = adjacency[FAR, slot], bits[adjacency[ARC, slot] >> 1]
                    if not joined[far]:
                        rows[count, bit >> 6] |= as_int(1) << (bit & 63)
                        frontier = frontier if barred[far] else far
        if allowed and frontier >= 0:
            stamp += 1
            decisions[depth, 0], decisions[depth, 1], depth = frontier, stamp, depth + 1
            _join(adjacency, bits, joined, marks, stamp, stack, frontier)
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
