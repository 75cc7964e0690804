"""Maximum s-t flow of a state.

An untested edge has its capacity, a present one has no limit, and an absent one has none.
`room[arc]` is the flow that an arc can still take. Searches run from both ends, so that they
stay near the narrower side of the cut.
"""

import math

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    INFO,
    PRESENT,
    all_slots,
    terminal,
    with_helpers,
)
from cdp_gym.kernels.clock import now
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.kernels.rules import COUNTERS, MARK, PARENT, QUEUE, fresh_stamp, work_for
from cdp_gym.support.arrays import Array, as_int

UNLIMITED = 2**60
# The counter in a flow's `work` that says how many nodes the last route's search reached.
_VISITED = 1
# A kernel cannot be interrupted, so it is called for a few hundredths of a second at a time.
_BURST_VISITS = 2_000_000


@lean_kernel
def open_route(adjacency: Array, room: Array, work: Array, start: int, goal: int) -> int:
    """The middle arc of a path with room from `start` to `goal`, or -1."""
    stamp = fresh_stamp(work)
    for side, node in ((0, start), (1, goal)):
        work[MARK, node], work[PARENT, node], work[QUEUE + side, 0] = stamp + side, -1, node
    side, done, size, other_done, other_size = 0, 0, 1, 0, 1
    while done < size:
        if size > other_size:
            side, done, size, other_done, other_size = 1 - side, other_done, other_size, done, size
        node = work[QUEUE + side, done]
        done += 1
        for slot in all_slots(adjacency, node):
            arc, far = adjacency[ARC, slot] ^ side, adjacency[FAR, slot]
            if work[MARK, far] != stamp + side and room[arc] > 0:
                if work[MARK, far] >= stamp:
                    work[COUNTERS, _VISITED] = size + other_size
                    return arc
                work[MARK, far], work[PARENT, far] = stamp + side, arc
                work[QUEUE + side, size], size = far, size + 1
    return -1


@inline_kernel
def augment(adjacency: Array, room: Array, work: Array, middle: int, most: int) -> int:
    """Send up to `most` along the path that `open_route` has just found; return how much went."""
    amount = min(most, room[middle])
    for side in range(2):
        arc = work[PARENT, adjacency[ENDS, middle ^ side]]
        while arc >= 0:
            amount = min(amount, room[arc])
            arc = work[PARENT, adjacency[ENDS, arc ^ side]]
    room[middle] -= amount
    room[middle ^ 1] += amount
    for side in range(2):
        arc = work[PARENT, adjacency[ENDS, middle ^ side]]
        while arc >= 0:
            room[arc] -= amount
            room[arc ^ 1] += amount
            arc = work[PARENT, adjacency[ENDS, arc ^ side]]
    return amount


@lean_kernel
def push(adjacency: Array, room: Array, work: Array, start: int, goal: int, wanted: int) -> int:
    """Send up to `wanted` more from `start` to `goal`, and return how much went."""
    if start == goal:
        return wanted
    sent = 0
    while sent < wanted:
        middle = open_route(adjacency, room, work, start, goal)
        if middle < 0:
            break
        sent += augment(adjacency, room, work, middle, wanted - sent)
    return sent


@lean_kernel
def push_within(adjacency: Array, room: Array, work: Array, most_visits: int) -> tuple[int, int]:
    """Send from s to t until the searches have reached so many nodes.

    Returns how much went, and the nodes reached, or 0 for those if the flow is full.
    """
    source, target, sent, visits = terminal(adjacency, 0), terminal(adjacency, 1), 0, 0
    while visits < most_visits:
        middle = open_route(adjacency, room, work, source, target)
        if middle < 0:
            return sent, 0
        sent += augment(adjacency, room, work, middle, as_int(UNLIMITED))
        visits += work[COUNTERS, _VISITED]
    return sent, visits


@inline_kernel
def limit_of(capacity: int, edge_state: int) -> int:
    return 0 if edge_state == ABSENT else UNLIMITED if edge_state == PRESENT else capacity


@lean_kernel
def _empty_flow(adjacency: Array, capacity: Array, state: Array, room: Array) -> None:
    directed = adjacency[INFO, DIRECTED]
    for edge in range(len(state)):
        limit = limit_of(capacity[edge], state[edge])
        room[2 * edge], room[2 * edge + 1] = limit, 0 if directed else limit


@lean_kernel
def first_on_min_cut(adjacency: Array, room: Array, work: Array, edges: Array) -> int:
    """The first of `edges` on some minimum cut: full, and with no way around it. Else -1."""
    for edge in edges:
        for arc in range(2 * edge, 2 * edge + 2 - adjacency[INFO, DIRECTED]):
            tail, head = as_int(adjacency[ENDS, arc]), as_int(adjacency[ENDS, arc ^ 1])
            if room[arc] == 0 and open_route(adjacency, room, work, tail, head) < 0:
                return edge
    return -1


class Flow:
    """A flow in one graph under positive whole capacities."""

    def __init__(self, adjacency: Array, capacity: Array) -> None:
        self.adjacency, self.capacity = adjacency, with_helpers(adjacency, capacity)
        self.work = work_for(adjacency)
        self.room = np.empty(2 * int(adjacency[INFO, EDGES]), np.int64)

    def maximise(self, state: Array, enough: int = UNLIMITED // 2) -> int:
        """The value of a maximum flow in an open or cut state, or at least `enough`."""
        _empty_flow(self.adjacency, self.capacity, with_helpers(self.adjacency, state), self.room)
        source, target = (terminal(self.adjacency, side) for side in range(2))
        return push(self.adjacency, self.room, self.work, source, target, enough)

    def maximise_within(
        self, state: Array, most_visits: int, deadline: float = math.inf
    ) -> tuple[int, bool]:
        """The value of a flow in an open state after a limited effort, and if it is the maximum."""
        value = self.maximise(state, enough=0)
        while True:
            burst = min(most_visits, _BURST_VISITS)
            sent, visits = push_within(self.adjacency, self.room, self.work, burst)
            value, most_visits = value + sent, most_visits - visits
            if not visits or most_visits <= 0 or now() > deadline:
                return value, not visits

    def first_on_min_cut(self, edges: Array) -> int:
        """After `maximise`: the first of some untested edges that is on a minimum cut, or -1."""
        return first_on_min_cut(self.adjacency, self.room, self.work, edges)
