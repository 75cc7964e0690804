"""Estimates each edge's share of the uncovered paths and cuts, in a graph of up to 63 nodes.

Both use Knuth's estimator: walk down the tree that would list them all, by uniform choices, and
weight the leaf by the product of the numbers of choices. Node sets are the bits of an int64.
They also give the effective number of samples, which is small if a few carry most of the weight.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    BACKWARD,
    FAR,
    FORWARD,
    INFO,
    NODES,
    PRESENT,
    slots,
    terminal,
)
from cdp_gym.kernels.bits import count_bits, lowest_bit, next_below
from cdp_gym.kernels.compile import inline_kernel, kernel
from cdp_gym.support.arrays import Array, as_int

MOST_NODES = 63


@kernel
def _neighbours(adjacency: Array, state: Array, side: int, lowest: int, highest: int) -> Array:
    """Each node's neighbours along the edges whose state lies in the given range."""
    sets = np.zeros(adjacency[INFO, NODES], np.int64)
    for node in range(len(sets)):
        for slot in slots(adjacency, node, side):
            if lowest <= state[adjacency[ARC, slot] >> 1] <= highest:
                sets[node] |= 1 << as_int(adjacency[FAR, slot])
    return sets


@inline_kernel
def _next_to(neighbours: Array, members: int) -> int:
    reached = 0
    while members:
        reached |= neighbours[lowest_bit(members)]
        members &= members - 1
    return reached


@inline_kernel
def _spread(neighbours: Array, members: int, allowed: int) -> int:
    fresh = members
    while fresh:
        fresh = _next_to(neighbours, fresh) & allowed & ~members
        members |= fresh
    return members


@kernel
def path_shares(adjacency: Array, state: Array, samples: int, stream: Array) -> tuple[Array, float]:
    """Each edge's share of the simple paths that have no absent edge."""
    before = _neighbours(adjacency, state, as_int(BACKWARD), as_int(1), as_int(2))
    shares, total, squares = np.zeros(len(state)), 0.0, 0.0
    choices, path = np.empty(len(state), np.int64), np.empty(len(before), np.int64)
    for _ in range(samples):
        node, visited, weight, length = terminal(adjacency, FORWARD), 0, 1.0, 0
        while node != terminal(adjacency, BACKWARD):
            visited |= 1 << node
            useful, count = _spread(before, 1 << terminal(adjacency, BACKWARD), ~visited), 0
            for slot in slots(adjacency, node, FORWARD):
                if (
                    useful >> adjacency[FAR, slot] & 1
                    and state[adjacency[ARC, slot] >> 1] != ABSENT
                ):
                    choices[count] = slot
                    count += 1
            slot = choices[next_below(stream, count)]
            path[length], node = adjacency[ARC, slot] >> 1, as_int(adjacency[FAR, slot])
            weight, length = weight * count, length + 1
        for step in range(length):
            shares[path[step]] += weight
        total, squares = total + weight, squares + weight * weight
    return shares / total, total * total / squares


@inline_kernel
def _closure(after: Array, before: Array, forced: Array, side: int, target: int) -> int:
    """Grow the source's side until no present edge, and no edge to a dead end, leaves it."""
    while True:
        side = _spread(forced, side, -1)
        if side & target:
            return side
        grown = _spread(after, side, ~_spread(before, target, ~side))
        if grown == side:
            return side
        side = grown


@kernel
def cut_shares(adjacency: Array, state: Array, samples: int, stream: Array) -> tuple[Array, float]:
    """Each edge's share of the minimal cuts that have no present edge."""
    forward, backward = as_int(FORWARD), as_int(BACKWARD)
    after = _neighbours(adjacency, state, forward, as_int(0), as_int(2))
    before = _neighbours(adjacency, state, backward, as_int(0), as_int(2))
    forced = _neighbours(adjacency, state, forward, as_int(PRESENT), as_int(PRESENT))
    target = 1 << terminal(adjacency, BACKWARD)
    least = _closure(after, before, forced, 1 << terminal(adjacency, FORWARD), target)
    shares, total, squares = np.zeros(len(state)), 0.0, 0.0
    for _ in range(samples):
        side, barred, weight = least, target, 1.0
        frontier = _next_to(after, side) & ~side & ~barred
        while frontier:
            for _ in range(next_below(stream, count_bits(frontier))):
                frontier &= frontier - 1
            node = frontier & -frontier
            grown = _closure(after, before, forced, side | node, target)
            weight *= 1 if grown & barred else 2
            if not grown & barred and next_below(stream, 2):
                side = grown
            else:
                barred |= node
            frontier = _next_to(after, side) & ~side & ~barred
        for node in range(len(after)):
            if side >> node & 1:
                for slot in slots(adjacency, node, FORWARD):
                    if not side >> adjacency[FAR, slot] & 1:
                        shares[adjacency[ARC, slot] >> 1] += weight
        total, squares = total + weight, squares + weight * weight
    return shares / total, total * total / squares
