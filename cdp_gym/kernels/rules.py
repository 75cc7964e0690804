"""When a state is decided, and by which certificate.

The searches share a scratch table, `work`, and stamp it instead of clearing it, so that their
time depends on what they visit and not on the size of the graph.
"""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    BACKWARD,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    FORWARD,
    INFO,
    NODES,
    PRESENT,
    UNTESTED,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array

OPEN, CONNECTED, CUT = 0, 1, 2

# Rows of `work`. QUEUE is two rows, one for each side of a search.
COUNTERS, MARK, PARENT, REACHED, WITNESS, QUEUE = range(6)
STAMP, STUCK_SIDE, WITNESS_NUMBER, TESTS, REPEATS = range(5)


@kernel
def empty_work(max_nodes: int, max_edges: int) -> Array:
    return np.zeros((QUEUE + 2, max(max_nodes, max_edges, 5)), np.int32)


def work_for(adjacency: Array) -> Array:
    """Enough for any search, but not for `record`, which needs room for the edges too."""
    return empty_work(int(adjacency[INFO, NODES]), 0)


@inline_kernel
def fresh_stamp(work: Array) -> int:
    """A number such that neither it nor the next is in the MARK row."""
    if work[COUNTERS, STAMP] > 2**30:
        for node in range(work.shape[1]):
            work[MARK, node] = 0
        work[COUNTERS, STAMP] = 0
    work[COUNTERS, STAMP] += 2
    return work[COUNTERS, STAMP]


@inline_kernel
def meet(adjacency: Array, work: Array, state: Array, usable: int) -> int:
    """Search from both terminals along edges whose state shares a bit with `usable`.

    Returns the arc on which the searches met, or -1 once one side, STUCK_SIDE, has run out.
    """
    stamp = fresh_stamp(work)
    for side in range(2):
        start = terminal(adjacency, side)
        work[MARK, start], work[PARENT, start], work[QUEUE + side, 0] = stamp + side, -1, start
    side, done, size, other_done, other_size = FORWARD, 0, 1, 0, 1
    while done < size:
        if size > other_size:
            side, done, size, other_done, other_size = 1 - side, other_done, other_size, done, size
        node = work[QUEUE + side, done]
        done += 1
        for slot in slots(adjacency, node, side):
            arc, far = adjacency[ARC, slot], adjacency[FAR, slot]
            if state[arc >> 1] & usable:
                if work[MARK, far] < stamp:
                    work[MARK, far], work[PARENT, far] = stamp + side, arc
                    work[QUEUE + side, size] = far
                    size += 1
                elif work[MARK, far] != stamp + side:
                    return arc
    work[COUNTERS, STUCK_SIDE] = side
    return -1


@inline_kernel
def mark_path(adjacency: Array, work: Array, crossing_arc: int, marks: Array, value: int) -> None:
    """Write `value` into `marks` at each edge of the path that the last search found."""
    marks[crossing_arc >> 1] = value
    for end in range(2):
        arc = work[PARENT, adjacency[ENDS, crossing_arc ^ end]]
        while arc >= 0:
            marks[arc >> 1] = value
            arc = work[PARENT, adjacency[ENDS, arc]]


@lean_kernel
def verdict(adjacency: Array, work: Array, state: Array) -> int:
    """OPEN, CONNECTED or CUT, for any state."""
    if meet(adjacency, work, state, PRESENT) >= 0:
        return CONNECTED
    return OPEN if meet(adjacency, work, state, PRESENT | UNTESTED) >= 0 else CUT


@lean_kernel
def decides(adjacency: Array, work: Array, state: Array, answer: int) -> bool:
    """Whether a state is decided, given that it was open before its last answer."""
    usable = PRESENT if answer == PRESENT else PRESENT | UNTESTED
    return (meet(adjacency, work, state, usable) >= 0) == (answer == PRESENT)


@lean_kernel
def verdicts(adjacency: Array, work: Array, states: Array, found: Array) -> None:
    for row in range(len(states)):
        found[row] = verdict(adjacency, work, states[row])


@inline_kernel
def mark_certificate(
    adjacency: Array, work: Array, state: Array, outcome: int, marks: Array
) -> None:
    """Mark one simple path of present edges, or one minimal cut of absent ones."""
    arc = meet(adjacency, work, state, PRESENT if outcome == CONNECTED else PRESENT | UNTESTED)
    mark_found(adjacency, work, arc, marks)


@inline_kernel
def mark_found(adjacency: Array, work: Array, arc: int, marks: Array) -> None:
    """Mark the certificate that the last search has found, given the arc that it returned."""
    if arc >= 0:
        mark_path(adjacency, work, arc, marks, 1)
        return
    # One side is walled in. Only the walls that the far terminal could walk up to are needed.
    walled = work[COUNTERS, STAMP] + work[COUNTERS, STUCK_SIDE]
    side = BACKWARD - work[COUNTERS, STUCK_SIDE]
    stamp = work[COUNTERS, STAMP] + 2
    work[COUNTERS, STAMP] = stamp
    work[QUEUE, 0] = terminal(adjacency, side)
    work[MARK, terminal(adjacency, side)] = stamp
    done, size = 0, 1
    while done < size:
        for slot in slots(adjacency, work[QUEUE, done], side):
            far = adjacency[FAR, slot]
            if work[MARK, far] == walled:
                marks[adjacency[ARC, slot] >> 1] = 1
            elif work[MARK, far] != stamp:
                work[MARK, far], work[QUEUE, size] = stamp, far
                size += 1
        done += 1


@inline_kernel
def _spread(adjacency: Array, work: Array, state: Array, start: int) -> None:
    """Add to REACHED all that `start` reaches by present edges."""
    work[REACHED, start], work[QUEUE, 0] = 1, start
    size = 1
    while size:
        size -= 1
        for slot in slots(adjacency, work[QUEUE, size], FORWARD):
            far = adjacency[FAR, slot]
            if state[adjacency[ARC, slot] >> 1] == PRESENT and not work[REACHED, far]:
                work[REACHED, far], work[QUEUE, size] = 1, far
                size += 1


@inline_kernel
def start_tracking(adjacency: Array, work: Array, state: Array) -> None:
    """Prepare `work` to follow an episode from an open state with `record`."""
    for index in range(work.shape[1]):
        work[REACHED, index] = 0
        work[WITNESS, index] = 0
    # Every edge counts as part of witness 0, so the first absent edge starts a search.
    work[COUNTERS, WITNESS_NUMBER] = work[COUNTERS, TESTS] = work[COUNTERS, REPEATS] = 0
    _spread(adjacency, work, state, terminal(adjacency, FORWARD))


@inline_kernel
def record(adjacency: Array, work: Array, state: Array, edge: int, answer: int) -> int:
    """Enter one answer and return the verdict, reusing the episode's earlier searches.

    REACHED holds what the source is known to reach, and WITNESS a path that may still exist.
    """
    state[edge] = answer
    if answer == PRESENT:
        tail, head = adjacency[ENDS, 2 * edge], adjacency[ENDS, 2 * edge + 1]
        has_tail, has_head = work[REACHED, tail], work[REACHED, head]
        if has_tail != has_head and (has_tail or not adjacency[INFO, DIRECTED]):
            _spread(adjacency, work, state, head if has_tail else tail)
        return CONNECTED if work[REACHED, terminal(adjacency, BACKWARD)] else OPEN
    if work[WITNESS, edge] != work[COUNTERS, WITNESS_NUMBER]:
        return OPEN
    arc = meet(adjacency, work, state, PRESENT | UNTESTED)
    if arc < 0:
        return CUT
    work[COUNTERS, WITNESS_NUMBER] += 1
    mark_path(adjacency, work, arc, work[WITNESS], work[COUNTERS, WITNESS_NUMBER])
    return OPEN


@inline_kernel
def clear_state(adjacency: Array, p: Array, cost: Array, state: Array) -> None:
    """Make every edge untested, unless it is free and so known, and any padding absent."""
    edges = adjacency[INFO, EDGES]
    for edge in range(len(state)):
        state[edge] = ABSENT if edge >= edges else UNTESTED if cost[edge] > 0 else int(p[edge])


@lean_kernel
def first_invalid(state: Array) -> int:
    """The first position that holds none of the three edge states, or -1."""
    worst = np.uint8(0)
    for edge in range(len(state)):
        worst = max(worst, np.uint8(state[edge]))
    if worst > UNTESTED:
        for edge in range(len(state)):
            if np.uint8(state[edge]) > UNTESTED:
                return edge
    return -1
