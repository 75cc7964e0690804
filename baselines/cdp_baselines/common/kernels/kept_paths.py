"""All shortest s-t paths of a state, by two searches that are repaired from state to state.

On each side, a labelled node's distance is that of a real path, along its parents. It is either
in the side's heap, or has passed that distance on to its neighbours. So every node that is nearer
than the heap's top has its true distance. A present edge has length 0.
"""

from typing import NamedTuple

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
from cdp_gym.support.arrays import Array, Arrays, as_int

# labels[node, side] holds these. A label counts if SEEN is the STAMP of the present searches.
# A node is in `meetings` if LISTED is that stamp on side 0, and traced if it is QUERY on side 1.
_DISTANCE, _SEEN, _PARENT, _LISTED = range(4)
# Entries of `counters`. _SIZE is two, one for each heap.
_STAMP, _QUERY, _BEST, _MEETINGS, _IS_FULL, _SIZE = range(6)
# After more changes than this, searching anew is faster.
_MOST_REPAIRS = 8


class Searches(NamedTuple):
    """The two searches of one graph, and the state that they were last repaired for."""

    adjacency: Array
    length: Array
    state: Array
    labels: Array
    heaps: Array
    meetings: Array
    counters: Array
    stack: Array


@inline_kernel
def _length(length: Array, state: Array, edge: int) -> int:
    return FAR_AWAY if state[edge] == ABSENT else length[edge] * (state[edge] == UNTESTED)


@inline_kernel
def _offer(kept: Searches, side: int, node: int, distance: int, arc: int) -> None:
    """Label a node, unless it is no nearer than before."""
    labels, heaps, meetings, counters = kept.labels, kept.heaps, kept.meetings, kept.counters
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
def _repair(kept: Searches, side: int, arc: int, has_grown: bool) -> None:
    """Mend one side's labels after the length of one of its arcs has changed."""
    adjacency, length, state, labels, _, _, counters, lost = kept
    stamp = counters[_STAMP]
    near, far = as_int(adjacency[ENDS, arc]), as_int(adjacency[ENDS, arc ^ 1])
    if labels[near, side, _SEEN] != stamp:
        return
    if not has_grown:
        distance = labels[near, side, _DISTANCE] + _length(length, state, arc >> 1)
        _offer(kept, side, far, distance, arc)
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
            _offer(kept, side, node, least, parent)


@lean_kernel
def _settle(kept: Searches) -> None:
    """Search on until every shortest path has a node in `meetings`."""
    adjacency, length, state, labels, heaps, meetings, counters, _ = kept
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
                _offer(kept, side, far, through, arc)


@lean_kernel
def _trace(kept: Searches, found: Array) -> int:
    """Walk from the best meetings back to each terminal, and list the untested edges passed."""
    adjacency, length, state, labels, _, meetings, counters, stack = kept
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
def _follow(searches: Arrays, new: Array, changed: Array, found: Array) -> int:
    kept = Searches(*searches)
    adjacency, length, old, counters = kept.adjacency, kept.length, kept.state, kept.counters
    anew = len(changed) > _MOST_REPAIRS or counters[_STAMP] == 0
    for edge in changed:
        has_grown = _length(length, new, edge) > _length(length, old, edge)
        old[edge] = new[edge]
        for side in range(0 if anew else 2):
            for turn in range(2 - adjacency[INFO, DIRECTED]):
                _repair(kept, side, 2 * edge + (side ^ turn), has_grown)
    while True:
        if anew:
            counters[_STAMP] += 1
            counters[_MEETINGS] = counters[_IS_FULL] = counters[_SIZE] = counters[_SIZE + 1] = 0
            for side in range(2):
                _offer(kept, side, terminal(adjacency, side), as_int(0), as_int(-1))
        _settle(kept)
        if not counters[_IS_FULL]:
            return _trace(kept, found)
        anew = True  # a search from the start always fits


@lean_kernel
def list_changes(old: Array, new: Array, found: Array) -> int:
    """Write the edges that differ between two states into `found`, and count them."""
    count = 0
    for first in range(0, len(new), 1024):
        old_part, new_part = old[first : first + 1024], new[first : first + 1024]
        differences = np.int8(0)
        for index in range(len(new_part)):  # has no branch, so it runs on whole vectors
            differences = np.int8(differences | old_part[index] ^ new_part[index])
        for index in range(len(new_part) if differences else 0):
            if old_part[index] != new_part[index]:
                found[count] = first + index
                count += 1
    return count


class KeptPaths:
    """The shortest paths of one graph under positive whole lengths."""

    def __init__(self, adjacency: Array, length: Array) -> None:
        nodes, edges = int(adjacency[INFO, NODES]), int(adjacency[INFO, EDGES])
        state, counters = np.full(edges, UNTESTED, np.int8), np.zeros(_SIZE + 2, np.int64)
        labels, heaps = np.zeros((nodes, 2, 4), np.int64), np.empty((2, 2 * edges + 1, 2), np.int64)
        meetings, stack = np.empty((2, nodes), np.int64)
        self._kept = Searches(adjacency, length, state, labels, heaps, meetings, counters, stack)
        self._found = np.empty(2 * edges + 1, np.int64)

    def edges(self, state: Array, changed: Array) -> Array:
        """Every untested edge on some shortest path; an edge may be listed twice.

        `changed` lists where the state differs from the last one, or at first from the initial one.
        """
        return self._found[: _follow(tuple(self._kept), state, changed, self._found)].copy()
