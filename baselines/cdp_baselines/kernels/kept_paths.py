"""All shortest s-t paths of a state, by two searches that are repaired from state to state.

On each side, a labelled node's distance is that of a real path, along its parents. It is either
in the side's heap, or has passed that distance on to its neighbours. So every node that is nearer
than the heap's top has its true distance. A present edge has length 0.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    INFO,
    NODES,
    UNTESTED,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.kernels.paths import FAR_AWAY, heap_pop, heap_push
from cdp_gym.support.arrays import Array, as_int

# labels[node, side] holds these. A label counts if SEEN is the STAMP of the present searches.
# A node is in `meetings` if LISTED is that stamp on side 0, and traced if it is QUERY on side 1.
_DISTANCE, _SEEN, _PARENT, _LISTED = range(4)
# Entries of `counters`. _SIZE is two, one for each heap.
_STAMP, _QUERY, _BEST, _MEETINGS, _IS_FULL, _SIZE = range(6)
# After more changes than this, searching anew is faster.
_MOST_REPAIRS = 8


@inline_kernel
def _length(length: Array, state: Array, edge: int) -> int:
    return FAR_AWAY if state[edge] == ABSENT else length[edge] * (state[edge] == UNTESTED)


@inline_kernel
def _offer(
    labels: Array, heaps: Array, meetings: Array, counters: Array, side: int, node: int,
    distance: int, arc: int,
) -> None:  # fmt: skip
    """Label a node, unless it is no nearer than before."""
    own, other, stamp = labels[node, side], labels[node, 1 - side], counters[_STAMP]
    if distance >= (own[_DISTANCE] if own[_SEEN] == stamp else FAR_AWAY):
        return
    if counters[_SIZE + side] == heaps.shape[1]:
        counters[_IS_FULL] = 1
        return
    own[_DISTANCE], own[_SEEN], own[_PARENT] = distance, stamp, arc
    heap_push(heaps[side], counters[_SIZE + side], distance, node)
    counters[_SIZE + side] += 1
    if other[_SEEN] == stamp:
        counters[_BEST] = min(counters[_BEST], distance + other[_DISTANCE])
        if labels[node, 0, _LISTED] != stamp:
            labels[node, 0, _LISTED], meetings[counters[_MEETINGS]] = stamp, node
            counters[_MEETINGS] += 1


@lean_kernel
def _repair(
    adjacency: Array, length: Array, state: Array, labels: Array, heaps: Array, meetings: Array,
    counters: Array, lost: Array, side: int, arc: int, has_grown: bool,
) -> None:  # fmt: skip
    """Mend one side's labels after the length of one of its arcs has changed."""
    stamp, kept = counters[_STAMP], (labels, heaps, meetings, counters)
    near, far = as_int(adjacency[ENDS, arc]), as_int(adjacency[ENDS, arc ^ 1])
    if labels[near, side, _SEEN] != stamp:
        return
    if not has_grown:
        distance = labels[near, side, _DISTANCE] + _length(length, state, arc >> 1)
        _offer(*kept, side, far, distance, arc)
    elif labels[far, side, _SEEN] == stamp and labels[far, side, _PARENT] == arc:
        lost[0], labels[far, side, _SEEN], done, count = far, 0, 0, 1
        while done < count:  # all that hung on the arc loses its label
            for slot in slots(adjacency, lost[done], side):
                child = labels[adjacency[FAR, slot], side]
                if child[_SEEN] == stamp and child[_PARENT] == adjacency[ARC, slot]:
                    lost[count], child[_SEEN], count = adjacency[FAR, slot], 0, count + 1
            done += 1
        for node in lost[:count]:
            least, parent = FAR_AWAY, -1
            for slot in slots(adjacency, node, 1 - side):
                label, back = labels[adjacency[FAR, slot], side], as_int(adjacency[ARC, slot])
                if label[_SEEN] == stamp:
                    distance = label[_DISTANCE] + _length(length, state, back >> 1)
                    if distance < least:
                        least, parent = distance, back ^ 1
            _offer(*kept, side, node, least, parent)


@lean_kernel
def _settle(
    adjacency: Array, length: Array, state: Array, labels: Array, heaps: Array, meetings: Array,
    counters: Array,
) -> None:  # fmt: skip
    """Search on until every shortest path has a node in `meetings`."""
    stamp, count, counters[_BEST] = counters[_STAMP], 0, FAR_AWAY
    for node in meetings[: counters[_MEETINGS]]:
        if labels[node, 0, _SEEN] == stamp and labels[node, 1, _SEEN] == stamp:
            total = labels[node, 0, _DISTANCE] + labels[node, 1, _DISTANCE]
            meetings[count], count, counters[_BEST] = node, count + 1, min(counters[_BEST], total)
        else:
            labels[node, 0, _LISTED] = 0
    counters[_MEETINGS] = count
    # Both sides work alike. One that no test has disturbed so gains reach, and spares the other.
    lead = 0
    while counters[_SIZE] and counters[_SIZE + 1]:
        if heaps[0, 0, 0] + heaps[1, 0, 0] > counters[_BEST]:
            break
        side = as_int(lead > 0)
        distance, node = heaps[side, 0, 0], heaps[side, 0, 1]
        counters[_SIZE + side] -= 1
        heap_pop(heaps[side], counters[_SIZE + side])
        if labels[node, side, _SEEN] == stamp and labels[node, side, _DISTANCE] == distance:
            for slot in slots(adjacency, node, side):
                arc, far = as_int(adjacency[ARC, slot]), as_int(adjacency[FAR, slot])
                lead += 1 - 2 * side
                through = distance + _length(length, state, arc >> 1)
                _offer(labels, heaps, meetings, counters, side, far, through, arc)


@lean_kernel
def _trace(
    adjacency: Array, length: Array, state: Array, labels: Array, meetings: Array,
    counters: Array, stack: Array, found: Array,
) -> int:  # fmt: skip
    """Walk from the best meetings back to each terminal, and list the untested edges passed."""
    count = 0
    for side in range(2):
        query = counters[_QUERY] = counters[_QUERY] + 1
        size = 0
        for node in meetings[: counters[_MEETINGS]]:
            if labels[node, 0, _DISTANCE] + labels[node, 1, _DISTANCE] == counters[_BEST]:
                labels[node, 1, _LISTED], stack[size], size = query, node, size + 1
        while size:
            size -= 1
            node = stack[size]
            for slot in slots(adjacency, node, 1 - side):
                edge, far = as_int(adjacency[ARC, slot] >> 1), adjacency[FAR, slot]
                if labels[far, side, _SEEN] != counters[_STAMP]:
                    continue
                step = labels[node, side, _DISTANCE] - labels[far, side, _DISTANCE]
                if step == _length(length, state, edge):
                    found[count] = edge
                    count += state[edge] == UNTESTED
                    if labels[far, 1, _LISTED] != query:
                        labels[far, 1, _LISTED], stack[size], size = query, far, size + 1
    return count


@lean_kernel
def _follow(
    adjacency: Array, length: Array, old: Array, new: Array, changed: Array, labels: Array,
    heaps: Array, meetings: Array, counters: Array, stack: Array, found: Array,
) -> int:  # fmt: skip
    kept, directed = (labels, heaps, meetings, counters), adjacency[INFO, DIRECTED]
    anew = len(changed) > _MOST_REPAIRS or counters[_STAMP] == 0
    for edge in changed:
        has_grown = _length(length, new, edge) > _length(length, old, edge)
        old[edge] = new[edge]
        for side in range(0 if anew else 2):
            for turn in range(2 - directed):
                arc = 2 * edge + (side ^ turn)
                _repair(adjacency, length, old, *kept, stack, side, arc, has_grown)
    while True:
        if anew:
            counters[_STAMP] += 1
            counters[_MEETINGS] = counters[_IS_FULL] = counters[_SIZE] = counters[_SIZE + 1] = 0
            for side in range(2):
                _offer(*kept, side, terminal(adjacency, side), as_int(0), as_int(-1))
        _settle(adjacency, length, old, *kept)
        if not counters[_IS_FULL]:
            return _trace(adjacency, length, old, labels, meetings, counters, stack, found)
        anew = True  # a search from the start always fits


class KeptPaths:
    """The shortest paths of one graph under positive whole lengths."""

    def __init__(self, adjacency: Array, length: Array) -> None:
        nodes, edges = int(adjacency[INFO, NODES]), int(adjacency[INFO, EDGES])
        self._graph = adjacency, length, np.full(edges, UNTESTED, np.int8)
        labels, heaps = np.zeros((nodes, 2, 4), np.int64), np.empty((2, 2 * edges + 1, 2), np.int64)
        meetings, stack = np.empty((2, nodes), np.int64)
        self._kept = labels, heaps, meetings, np.zeros(_SIZE + 2, np.int64), stack
        self._found = np.empty(2 * edges + 1, np.int64)

    def edges(self, state: Array, changed: Array) -> Array:
        """Every untested edge on some shortest path; an edge may be listed twice.

        `changed` lists where the state differs from the last one, or at first from the initial one.
        """
        count = _follow(*self._graph, state, changed, *self._kept, self._found)
        return self._found[:count].copy()
