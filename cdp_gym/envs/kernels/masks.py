"""Keeps each copy's mask of relevant edges up to date, from the one before its last test.

An edge that has stopped mattering never matters again, and a test of such an edge changes nothing.
So an undirected graph is searched along the mask's own edges alone, between `groups` of nodes that
present edges join. The result is that of `relevant`, which a directed graph is left to.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    DIRECTED,
    EDGES,
    ENDS,
    INFO,
    NODES,
    PRESENT,
    UNTESTED,
    terminal,
)
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.relevance import relevant
from cdp_gym.support.arrays import Array, Arrays, as_int

# What a copy's mask has yet to follow: the test of an edge, or one of these. NEW_EPISODE starts
# afresh from the state, whatever that holds.
NOTHING, NEW_EPISODE, VERDICT = -1, -2, -3
# Rows of the scratch table. The first two have an entry for each arc, and the rest for each group.
_NEXT, _FAR, _FIRST, _FOUND, _LOW, _PARENT, _ORDER, _INSIDE = range(8)
_WORD = 63


@inline_kernel
def _join(adjacency: Array, groups: Array, edge: int) -> None:
    """A terminal's group keeps the terminal's number."""
    kept, lost = groups[adjacency[ENDS, 2 * edge]], groups[adjacency[ENDS, 2 * edge + 1]]
    if lost == terminal(adjacency, 0) or lost == terminal(adjacency, 1):
        kept, lost = lost, kept
    for node in range(adjacency[INFO, NODES]):
        groups[node] = kept if groups[node] == lost else groups[node]


@lean_kernel
def _narrow(adjacency: Array, groups: Array, mask: Array, scratch: Array) -> None:
    """Keep the edges that would share a biconnected block with an edge between the terminals."""
    source, target, edges = terminal(adjacency, 0), terminal(adjacency, 1), adjacency[INFO, EDGES]
    for node in range(adjacency[INFO, NODES]):
        scratch[_FIRST, node], scratch[_FOUND, node], scratch[_INSIDE, node] = -1, -1, 0
    for edge in range(edges):
        if mask[edge]:
            for arc in (2 * edge, 2 * edge + 1):
                near = groups[adjacency[ENDS, arc]]
                scratch[_NEXT, arc], scratch[_FIRST, near] = scratch[_FIRST, near], arc
                scratch[_FAR, arc ^ 1] = near
    scratch[_FOUND, source], scratch[_FOUND, target], scratch[_PARENT, target] = 0, 1, source
    node, count, low, arc = target, 2, 1, as_int(scratch[_FIRST, target])
    while node != source:
        if arc < 0:
            scratch[_LOW, node], node = low, as_int(scratch[_PARENT, node])
            low, arc = min(low, scratch[_LOW, node]), as_int(scratch[_FIRST, node])
            continue
        far, arc = as_int(scratch[_FAR, arc]), as_int(scratch[_NEXT, arc])
        if scratch[_FOUND, far] >= 0:
            low = min(low, scratch[_FOUND, far])
            continue
        scratch[_LOW, node], scratch[_FIRST, node] = low, arc
        scratch[_FOUND, far], scratch[_PARENT, far], scratch[_ORDER, count] = count, node, far
        node, low, arc, count = far, count, as_int(scratch[_FIRST, far]), count + 1
    scratch[_INSIDE, source] = scratch[_INSIDE, target] = 1
    for position in range(2, count):
        node = as_int(scratch[_ORDER, position])
        parent = scratch[_PARENT, node]
        climbs = scratch[_LOW, node] < scratch[_FOUND, parent]
        scratch[_INSIDE, node] = scratch[_INSIDE, parent] & climbs
    for edge in range(edges):
        tail, head = groups[adjacency[ENDS, 2 * edge]], groups[adjacency[ENDS, 2 * edge + 1]]
        mask[edge] &= scratch[_INSIDE, tail] & scratch[_INSIDE, head] & (tail != head)


@lean_kernel
def _narrow_in_words(adjacency: Array, groups: Array, mask: Array, scratch: Array) -> None:
    """`_narrow` for so few nodes that a set of them is one word. It takes a step for each node."""
    source, target, edges = terminal(adjacency, 0), terminal(adjacency, 1), adjacency[INFO, EDGES]
    beside, path, earlier, touched = scratch[0], scratch[1], scratch[2], scratch[3]
    for node in range(adjacency[INFO, NODES]):
        beside[node] = 0
    for edge in range(edges):
        tail, head = groups[adjacency[ENDS, 2 * edge]], groups[adjacency[ENDS, 2 * edge + 1]]
        beside[tail] |= as_int(mask[edge]) << head
        beside[head] |= as_int(mask[edge]) << tail
    node, depth, seen, cut_off = target, 0, 1 << source | 1 << target, 0
    touches = 0  # the neighbours of the node's subtree so far
    while True:
        onward = beside[node] & ~seen
        if onward:
            path[depth], earlier[depth], touched[depth] = node, seen, touches
            node, depth = lowest_bit(onward), depth + 1
            seen, touches = seen | 1 << node, beside[node]
        elif depth:
            depth -= 1
            node, before = path[depth], earlier[depth]
            cut_off |= 0 if touches & before & ~(1 << node) else seen & ~before
            touches |= touched[depth]
        else:
            break
    inside = seen & ~cut_off
    for edge in range(edges):
        tail, head = groups[adjacency[ENDS, 2 * edge]], groups[adjacency[ENDS, 2 * edge + 1]]
        mask[edge] &= inside >> tail & inside >> head & (tail != head)


@inline_kernel
def _follow(adjacency: Array, state: Array, mask: Array, groups: Array, event: int) -> None:
    """Enter the answers that are new, which leaves the mask too wide."""
    if event == NEW_EPISODE:
        for node in range(len(groups)):
            groups[node] = node
    for edge in range(len(state)) if event == NEW_EPISODE else range(event, event + 1):
        mask[edge] = state[edge] == UNTESTED
        if state[edge] == PRESENT:
            _join(adjacency, groups, edge)


@lean_kernel
def _update_undirected(
    first: int, last: int, adjacencies: Array, states: Array, tracked: Arrays, scratch: Array
) -> None:
    (masks, groups, pending), own = tracked, len(adjacencies) > 1
    for row in range(first, last):
        adjacency, mask, event = adjacencies[row * own], masks[row], pending[row]
        if event == VERDICT:
            for edge in range(len(mask)):
                mask[edge] = 0
        elif event == NEW_EPISODE or (event >= 0 and mask[event]):
            if adjacency[INFO, DIRECTED]:
                continue
            _follow(adjacency, states[row], mask, groups[row], event)
            if adjacency[INFO, NODES] <= _WORD:
                _narrow_in_words(adjacency, groups[row], mask, scratch)
            else:
                _narrow(adjacency, groups[row], mask, scratch)
        pending[row] = NOTHING


@kernel
def update_masks(first: int, last: int, adjacencies: Array, states: Array, tracked: Arrays) -> None:
    masks, _, pending = tracked
    scratch = np.zeros((_INSIDE + 1, adjacencies.shape[2]), np.int64)
    _update_undirected(first, last, adjacencies, states, tracked, scratch)
    for row in range(first, last):
        if pending[row] != NOTHING:
            adjacency = adjacencies[row % len(adjacencies)]
            found = relevant(adjacency, states[row], adjacency[INFO, DIRECTED] == 0)
            for edge in range(len(found)):
                masks[row, edge] = found[edge]
            pending[row] = NOTHING
