"""A Markov chain on the simple paths of a residual graph, which visits them all equally often.

Each node has a *successor*: the next node of the path, or itself if it is not on the path. In a
move, a node gives up its successor and takes another node's, which then takes another's, until the
last takes the one that was given up. The move stands if no cycle has split off from the path.
Every other try does the same with the nodes' predecessors.
"""

import numpy as np

from cdp_gym.kernels.adjacency import BACKWARD, FAR, FORWARD, slots
from cdp_gym.kernels.bits import next_below, next_key, next_uniform
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

# Of 256: the chance that a move ends at each node after its first.
_ENDING = 77
# Ranks are even, which leaves their last bit to mark the nodes of a move.
_MOVER = 1


@inline_kernel
def _propose(
    adjacency: Array, side: int, links: Array, movers: Array, takes: Array, stream: Array
) -> int:
    """Go on from the first of `movers`, and say what each `takes`. Returns their number, or 0."""
    node = movers[0]
    for size in range(1, len(movers)):
        arcs, bits = slots(adjacency, node, side), as_int(next_key(stream) >> np.uint64(32))
        taken = adjacency[FAR, arcs.start + ((bits >> 8) * (arcs.stop - arcs.start) >> 24)]
        takes[size - 1] = taken = node if taken == links[side, node] else taken
        movers[size] = node = links[1 - side, taken]
        is_barred = taken == side  # nothing comes before the source, or after the target
        for earlier in range(size):
            is_barred |= movers[earlier] == node
        if is_barred:
            break
        if bits & 255 < _ENDING:
            takes[size] = links[side, movers[0]]
            return size + 1
    return 0


@inline_kernel
def _acceptance(
    adjacency: Array, side: int, arcs: Array, links: Array, movers: Array, takes: Array, size: int
) -> float:
    """The Metropolis-Hastings ratio. The move back starts alike, and goes round the other way."""
    ratio = len(slots(adjacency, movers[1], side)) / len(slots(adjacency, movers[size - 1], side))
    for place in range(size):
        node, old, new = movers[place], links[side, movers[place]], takes[place]
        ratio *= arcs[side, node, new] / arcs[side, node, old]
        if place != 1:
            ratio *= arcs[side, node, new if old == node else old]
        if place != size - 1:
            ratio /= arcs[side, node, old if new == node else new]
    return ratio


@inline_kernel
def _rank(successors: Array, ranks: Array, first: int, last: int, steps: int) -> None:
    """Space the ranks evenly between two nodes of the path, which are at most `steps` apart."""
    rank, gap, node = (
        ranks[first],
        (ranks[last] - ranks[first]) // steps & ~_MOVER,
        successors[first],
    )
    while node != last:
        rank += gap
        ranks[node], node = rank, successors[node]


@inline_kernel
def _apply(successors: Array, ranks: Array, movers: Array, takes: Array, size: int) -> bool:
    """Swap the movers' successors with `takes`, unless a cycle would split off.

    The nodes' `ranks` rise along the path, so that only the stretch that changes is walked.
    """
    first, last, staying = as_int(1), as_int(0), 0
    for place in range(size):
        node, old = movers[place], successors[movers[place]]
        if old != node:
            first = node if ranks[node] < ranks[first] else first
            last = old if ranks[old] > ranks[last] else last
        staying += takes[place] != node
        successors[node], takes[place] = takes[place], old
    for place in range(size):
        ranks[movers[place]] |= _MOVER
    node, steps = first, 0
    while first != 1 and node != last:
        staying -= ranks[node] & _MOVER
        node, steps = successors[node], steps + 1
    stands = first != 1 and staying == 0
    for place in range(size):
        ranks[movers[place]] &= ~_MOVER
        if not stands:
            successors[movers[place]] = takes[place]
    if stands:
        if ranks[last] - ranks[first] < 2 * steps:
            first, last, steps = 0, 1, len(ranks)
        _rank(successors, ranks, first, last, steps)
    return stands


@lean_kernel
def move_path(
    adjacency: Array, arcs: Array, firsts: Array, work: Array, tries: int, visits: Array,
    stream: Array,
) -> None:  # fmt: skip
    """Add to `visits[u, v]` the number of tries for which v followed u, after an eighth more.

    `arcs[side, u, v]` is the number of arcs from u to v, FORWARD or BACKWARD, and 1 where the two
    are the same. A move starts at a node that is drawn from that side's row of `firsts`.
    `work` has six rows of zeros for the nodes, but that the first holds their successors.
    """
    links, successors, ranks, since = work, work[FORWARD], work[2], work[3]
    for node, successor in enumerate(successors):
        links[BACKWARD, successor] = node
    ranks[1] = 2**62
    _rank(successors, ranks, as_int(0), as_int(1), len(ranks))
    tails, heads = work[4], work[5]
    for now in range(-tries // 8, tries):
        side = now & 1
        movers, takes = work[4 + side], work[5 - side]
        movers[0] = firsts[side, next_below(stream, firsts.shape[1])]
        size = _propose(adjacency, side, links, movers, takes, stream)
        if (
            size
            and arcs[side, movers[size - 1], takes[size - 1]]
            and next_uniform(stream)
            < _acceptance(adjacency, side, arcs, links, movers, takes, size)
            and _apply(successors, ranks, tails, heads, size)
        ):
            for place in range(size):
                node = tails[place]
                visits[node, heads[place]] += max(now, 0) - since[node]
                links[BACKWARD, successors[node]], since[node] = node, max(now, 0)
    for node, successor in enumerate(successors):
        visits[node, successor] += tries - since[node]
