"""A shortest s-t path of a state, by Dijkstra's search from both ends.

Lengths are whole numbers, so that ties are exact. A present edge has length 0.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    EDGES,
    ENDS,
    FAR,
    INFO,
    NODES,
    UNTESTED,
    slots,
    terminal,
    with_helpers,
)
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array

FAR_AWAY = 2**61
# labels[side, node] holds these. SEEN holds the number of the search that set them.
DISTANCE, SEEN, PARENT = range(3)


@inline_kernel
def heap_push(heap: Array, size: int, key: int, node: int) -> None:
    while size and heap[(size - 1) >> 1, 0] > key:
        above = (size - 1) >> 1
        heap[size, 0], heap[size, 1] = heap[above, 0], heap[above, 1]
        size = above
    heap[size, 0], heap[size, 1] = key, node


@inline_kernel
def heap_pop(heap: Array, size: int) -> None:
    """Remove the top of a heap, which then holds `size` entries."""
    key, node, place = heap[size, 0], heap[size, 1], 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and heap[below + 1, 0] < heap[below, 0]:
            below += 1
        if heap[below, 0] >= key:
            break
        heap[place, 0], heap[place, 1] = heap[below, 0], heap[below, 1]
        place = below
    heap[place, 0], heap[place, 1] = key, node


@lean_kernel
def _search(adjacency: Array, length: Array, state: Array, labels: Array, heaps: Array) -> int:
    """The arc on which a shortest path crosses from one search to the other, or -1."""
    stamp = labels[0, -1, SEEN] = labels[0, -1, SEEN] + 1
    for side in range(2):
        start = terminal(adjacency, side)
        labels[side, start, DISTANCE], labels[side, start, SEEN] = 0, stamp
        labels[side, start, PARENT] = -1
        heaps[side, 0, 0], heaps[side, 0, 1] = 0, start
    side, size, effort, other_size, other_effort = 0, 1, 0, 1, 0
    best, crossing = FAR_AWAY, -1
    while size and other_size and heaps[0, 0, 0] + heaps[1, 0, 0] < best:
        if effort > other_effort:
            side, size, other_size = 1 - side, other_size, size
            effort, other_effort = other_effort, effort
        heap = heaps[side]
        distance, node = heap[0, 0], heap[0, 1]
        size -= 1
        heap_pop(heap, size)
        if distance > labels[side, node, DISTANCE]:
            continue
        for slot in slots(adjacency, node, side):
            effort += 1
            arc, far = adjacency[ARC, slot], adjacency[FAR, slot]
            if state[arc >> 1] == ABSENT:
                continue
            through = distance + (length[arc >> 1] if state[arc >> 1] == UNTESTED else 0)
            if labels[1 - side, far, SEEN] == stamp:
                total = through + labels[1 - side, far, DISTANCE]
                if total < best:
                    best, crossing = total, arc ^ side
            known = labels[side, far, SEEN] == stamp
            if through < best and (not known or through < labels[side, far, DISTANCE]):
                labels[side, far, DISTANCE], labels[side, far, SEEN] = through, stamp
                labels[side, far, PARENT] = arc
                heap_push(heap, size, through, far)
                size += 1
    return crossing


@kernel
def one_shortest_path(
    adjacency: Array, length: Array, state: Array, labels: Array, heaps: Array, found: Array
) -> tuple[Array, int]:
    """The edges of one shortest walk, present ones included; none if the state is cut.

    They run from its middle back to the source, and then from the place returned to the target.
    """
    crossing, count, turn = _search(adjacency, length, state, labels, heaps), 1, 0
    if crossing < 0:
        return found[:0].copy(), 0
    found[0] = crossing >> 1
    for side in range(2):
        turn = count
        arc = labels[side, adjacency[ENDS, crossing ^ side], PARENT]
        while arc >= 0:
            found[count] = arc >> 1
            count += 1
            arc = labels[side, adjacency[ENDS, arc], PARENT]
    return found[:count].copy(), turn


class Router:
    """Holds the scratch space for repeated searches of one graph under positive whole lengths.

    A path has helper edges only if the state does.
    """

    def __init__(self, adjacency: Array, length: Array) -> None:
        nodes, edges = int(adjacency[INFO, NODES]), int(adjacency[INFO, EDGES])
        self.adjacency, self.length = adjacency, length
        # The spare last node counts the searches.
        labels = np.zeros((2, nodes + 1, 3), np.int64)
        heaps = np.empty((2, 2 * edges + nodes + 1, 2), np.int64)
        self.scratch = labels, heaps, np.empty(2 * nodes + 1, np.int64)

    def shortest_path(self, state: Array) -> Array:
        edges = self._search(state)[0]
        return edges[edges < len(state)]

    def path_from_source(self, state: Array) -> Array:
        edges, turn = self._search(state)
        edges = np.concatenate([edges[:turn][::-1], edges[turn:]])
        return edges[edges < len(state)]

    def _search(self, state: Array) -> tuple[Array, int]:
        length, state = (with_helpers(self.adjacency, each) for each in (self.length, state))
        return one_shortest_path(self.adjacency, length, state, *self.scratch)


def whole_weights(weights: Array) -> Array:
    """Positive weights as whole numbers in the same proportions, whose sum fits an int64."""
    scale = 2.0 ** np.floor(np.log2(2.0**56 / len(weights)) - np.log2(weights.max()))
    return np.maximum(1, np.rint(weights * scale)).astype(np.int64)
