"""How far out of its way a path from s to t must go to use each edge."""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    DIRECTED,
    ENDS,
    FAR,
    INFO,
    NODES,
    UNTESTED,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import kernel
from cdp_gym.kernels.paths import FAR_AWAY, heap_pop, heap_push
from cdp_gym.support.arrays import Array, as_int


@kernel
def _distances(adjacency: Array, length: Array, state: Array, side: int) -> Array:
    """Dijkstra's search from the source (side 0), or back from the target (1)."""
    distance = np.full(adjacency[INFO, NODES], FAR_AWAY)
    heap, size = np.empty((2 * len(state) + 1, 2), np.int64), 1
    heap[0, 0], heap[0, 1] = 0, terminal(adjacency, side)
    distance[heap[0, 1]] = 0
    while size:
        reached, node, size = heap[0, 0], heap[0, 1], size - 1
        heap_pop(heap, size)
        if reached == distance[node]:
            for slot in slots(adjacency, node, side):
                edge, far = adjacency[ARC, slot] >> 1, adjacency[FAR, slot]
                through = reached + length[edge] * (state[edge] == UNTESTED)
                if state[edge] != ABSENT and through < distance[far]:
                    distance[far] = through
                    heap_push(heap, size, through, far)
                    size += 1
    return distance


@kernel
def walk_lengths(adjacency: Array, length: Array, state: Array) -> Array:
    """For each edge, that of the shortest s-t walk through it, or `FAR_AWAY`.

    A present edge has length 0.
    """
    before = _distances(adjacency, length, state, as_int(0))
    after = _distances(adjacency, length, state, as_int(1))
    walks = np.full(len(state), FAR_AWAY)
    for edge in range(len(state)):
        own = length[edge] * (state[edge] == UNTESTED)
        for arc in range(2 * edge, 2 * edge + 2 - adjacency[INFO, DIRECTED]):
            if state[edge] != ABSENT:
                around = before[adjacency[ENDS, arc]] + after[adjacency[ENDS, arc ^ 1]]
                walks[edge] = min(walks[edge], around + own)
    return walks
