"""A maximum s-t flow that is repaired from state to state, in time that a large graph allows.

`room` is as in `cdp_gym.kernels.flow`. Three things keep the searches short. Flow is taken back
along the arcs that carry it. A node that no flow or answer has touched has room on just its own
arcs. And two nodes are joined if one leads to a fixed hub, along a fixed tree, and the hub to the
other.
"""

from typing import NamedTuple

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    INFO,
    NODES,
    SOURCE,
    START,
    TARGET,
    UNTESTED,
    all_slots,
    slots,
    terminal,
)
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.flow import UNLIMITED, augment, limit_of
from cdp_gym.kernels.rules import MARK, PARENT, QUEUE, REACHED, empty_work, fresh_stamp
from cdp_gym.support.arrays import Array, Arrays, as_int

_TOUCHED = REACHED
# What a search is for: a route for more flow, one that takes flow back, or whether there is one.
_SEND, _TAKE_BACK, _EXISTS = range(3)
# In a tree, these stand for the arc of the hub itself, and of a node that is not joined to it.
_HUB, _NO_WAY = -1, -2
_LEAST_EDGES_FOR_A_HUB = 20_000
_MOST_HOPS_TO_HUB = _MOST_TRIES = 64
# A kernel cannot be interrupted, so one call finds only so many routes times the graph's edges.
_BURST_WORK = 5_000_000


class FlowArrays(NamedTuple):
    """What the kernels below call `flow`."""

    adjacency: Array
    room: Array
    work: Array
    trees: Array  # from `_hub_trees`, with no columns if there is no hub


@kernel
def _hub_trees(adjacency: Array, hub: int) -> Array:
    """Each node's first arc on a way to the hub, and its last on a way from the hub."""
    trees = np.full((2, adjacency[INFO, NODES]), _NO_WAY, np.int32)
    queue = np.empty(adjacency[INFO, NODES], np.int64)
    for side in range(2):
        queue[0], trees[side, hub], done, size = hub, _HUB, 0, 1
        while done < size:
            for slot in slots(adjacency, queue[done], 1 - side):
                if trees[side, adjacency[FAR, slot]] == _NO_WAY:
                    trees[side, adjacency[FAR, slot]] = adjacency[ARC, slot] ^ (1 - side)
                    queue[size], size = adjacency[FAR, slot], size + 1
            done += 1
    return trees


@inline_kernel
def _joins_hub(adjacency: Array, room: Array, trees: Array, node: int, side: int) -> bool:
    for _ in range(_MOST_HOPS_TO_HUB):
        arc = trees[side, node]
        if arc < 0 or room[arc] <= 0:
            return arc == _HUB
        node = adjacency[ENDS, arc ^ (1 - side)]
    return False


@lean_kernel
def _route(flow: Arrays, start: int, goal: int, purpose: int) -> int:
    """The middle arc of a path with room from `start` to `goal`, or -1. For _EXISTS, any arc."""
    adjacency, room, work, trees = flow
    stamp, directed, at_hub = fresh_stamp(work), adjacency[INFO, DIRECTED], -1
    for side, node in ((0, start), (1, goal)):
        work[MARK, node], work[PARENT, node], work[QUEUE + side, 0] = stamp + side, -1, node
    side, done, size, other_done, other_size = 0, 0, 1, 0, 1
    tries = _MOST_TRIES if purpose == _EXISTS and trees.shape[1] else 0
    while done < size:
        if side == at_hub or (at_hub < 0 and size > other_size):
            side, done, size, other_done, other_size = 1 - side, other_done, other_size, done, size
        node = as_int(work[QUEUE + side, done])
        if done < tries and _joins_hub(adjacency, room, trees, node, side):
            if at_hub >= 0:
                return 0
            at_hub = side
            continue
        if done == tries:  # the other side finds no way to the hub, so both go on
            at_hub, tries = -1, 0
        done += 1
        plain = purpose != _TAKE_BACK and not work[_TOUCHED, node]
        for slot in slots(adjacency, node, side) if plain else all_slots(adjacency, node):
            arc, far = adjacency[ARC, slot] ^ side, adjacency[FAR, slot]
            if not plain:
                least = 0 if purpose != _TAKE_BACK or (directed and arc & 1) else room[arc ^ 1]
                if room[arc] <= least or (purpose == _TAKE_BACK and directed and not arc & 1):
                    continue
            if work[MARK, far] < stamp:
                work[MARK, far], work[PARENT, far] = stamp + side, arc
                work[QUEUE + side, size], size = far, size + 1
            elif work[MARK, far] != stamp + side:
                return arc
    return -1


@lean_kernel
def _push(
    flow: Arrays, start: int, goal: int, wanted: int, purpose: int, routes: int
) -> tuple[int, int]:
    """Send up to `wanted` more from `start` to `goal`. Return how much went, and routes left."""
    adjacency, room, work, _ = flow
    sent = wanted if start == goal else 0
    while sent < wanted and routes:
        middle = _route(flow, start, goal, purpose)
        if middle < 0:
            break
        routes -= 1
        sent += augment(adjacency, room, work, middle, wanted - sent)
        for side in range(2):
            arc = middle
            while arc >= 0:
                work[_TOUCHED, adjacency[ENDS, arc ^ side]] = 1
                arc = work[PARENT, adjacency[ENDS, arc ^ side]]
    return sent, routes


@lean_kernel
def _follow(flow: Arrays, capacity: Array, old: Array, new: Array, changed: Array) -> int:
    """Carry the flow from state `old`, which is overwritten, to `new`; return its change.

    It takes back what no longer fits, and sends nothing more.
    """
    adjacency, room, work, _ = flow
    source, target = terminal(adjacency, as_int(0)), terminal(adjacency, as_int(1))
    change, back = 0, (as_int(_TAKE_BACK), as_int(UNLIMITED))
    for edge in changed:
        gain = limit_of(capacity[edge], new[edge]) - limit_of(capacity[edge], old[edge])
        old[edge] = new[edge]
        for arc in range(2 * edge, 2 * edge + 2):
            room[arc] += 0 if adjacency[INFO, DIRECTED] and arc & 1 else gain
            work[_TOUCHED, adjacency[ENDS, arc]] = 1
        for arc in range(2 * edge, 2 * edge + 2):
            excess = -room[arc]
            if excess > 0:
                room[arc], room[arc ^ 1] = 0, room[arc ^ 1] - excess
                tail, head = as_int(adjacency[ENDS, arc]), as_int(adjacency[ENDS, arc ^ 1])
                excess -= _push(flow, tail, head, excess, *back)[0]  # what ran in a circle
                _push(flow, tail, source, excess, *back)
                _push(flow, target, head, excess, *back)
                change -= excess
    return change


@lean_kernel
def _first_on_min_cut(flow: Arrays, edges: Array) -> int:
    adjacency, room, _, _ = flow
    for edge in edges:
        for arc in range(2 * edge, 2 * edge + 2 - adjacency[INFO, DIRECTED]):
            tail, head = as_int(adjacency[ENDS, arc]), as_int(adjacency[ENDS, arc ^ 1])
            if room[arc] > 0:
                continue
            if _route(flow, tail, head, as_int(_EXISTS)) < 0:
                return edge
    return -1


@lean_kernel
def _list_bridges(flow: Arrays, state: Array, found: Array) -> int:
    """List the edges that alone are a cut, given a maximum flow of one unit; count them.

    The far end of `found` serves as a stack of the full arcs seen.
    """
    adjacency, room, work, _ = flow
    stamp, count, done, size, exits = fresh_stamp(work), 0, 0, 0, 1
    while exits:  # flood up to the one full arc that leads out, cross it, and go on
        exits -= 1
        start = (
            adjacency[ENDS, found[len(found) - 1 - exits] ^ 1] if size else terminal(adjacency, 0)
        )
        if work[MARK, start] == stamp:
            continue
        if size:
            found[count], count = found[len(found) - 1 - exits] >> 1, count + 1
        work[MARK, start], work[QUEUE, size], size = stamp, start, size + 1
        while done < size:
            for slot in all_slots(adjacency, work[QUEUE, done]):
                arc, far = adjacency[ARC, slot], adjacency[FAR, slot]
                if work[MARK, far] == stamp:
                    continue
                if room[arc] > 0:
                    work[MARK, far], work[QUEUE, size], size = stamp, far, size + 1
                elif state[arc >> 1] == UNTESTED and not (adjacency[INFO, DIRECTED] and arc & 1):
                    found[len(found) - 1 - exits], exits = arc, exits + 1
            done += 1
    return count


class KeptFlow:
    """A maximum flow in one graph under positive whole capacities."""

    def __init__(self, adjacency: Array, capacity: Array) -> None:
        nodes, edges = int(adjacency[INFO, NODES]), int(adjacency[INFO, EDGES])
        self._capacity, room = capacity, np.repeat(capacity, 2)
        if adjacency[INFO, DIRECTED]:
            room[1::2] = 0
        self._state, self._value = np.full(edges, UNTESTED, np.int8), 0
        trees = np.empty((2, 0), np.int32)
        if edges >= _LEAST_EDGES_FOR_A_HUB:
            leaving, entering = np.diff(adjacency[START, : 2 * nodes + 1]).reshape(-1, 2).T
            trees = _hub_trees(adjacency, int(np.argmax(np.minimum(leaving, entering))))
        self._flow = tuple(FlowArrays(adjacency, room, empty_work(nodes, 0), trees))
        self._terminals = adjacency[INFO, [SOURCE, TARGET]].tolist()
        self._burst = 1 + _BURST_WORK // edges

    def maximise(self, state: Array, changed: Array) -> int:
        """The flow's value in an open or cut state, which differs from the last at `changed`."""
        self._value += _follow(self._flow, self._capacity, self._state, state, changed)
        source, target = self._terminals
        while True:
            sent, routes_left = _push(
                self._flow, source, target, UNLIMITED // 2, _SEND, self._burst
            )
            self._value += sent
            if routes_left:
                return self._value
            check_deadline()

    def first_on_min_cut(self, edges: Array) -> int:
        """The first of some untested edges that is full and has no way around it, or -1."""
        return _first_on_min_cut(self._flow, edges)

    def bridges(self) -> Array:
        """While the flow is of one unit: the edges that alone cut s from t."""
        found = np.empty(2 * len(self._state), np.int64)
        return found[: _list_bridges(self._flow, self._state, found)]
