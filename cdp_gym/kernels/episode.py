"""The rules of an episode, for one environment and for many at once.

In the batch kernels, `adjacencies`, `p` and `cost` have one row for each copy or one row for all.
"""

from typing import Any

from cdp_gym.kernels.adjacency import EDGES, INFO, PRESENT, UNTESTED
from cdp_gym.kernels.bits import next_key, uniform_at
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.kernels.rules import (
    CONNECTED,
    COUNTERS,
    CUT,
    OPEN,
    REPEATS,
    TESTS,
    clear_state,
    mark_certificate,
    mark_found,
    meet,
    record,
    start_tracking,
)
from cdp_gym.support.arrays import Array

# A step ends in one of the three verdicts or in one of these.
OUT_OF_TESTS, STALLED = 3, 4
# Rows of a batch's `flags`.
TERMINATED, TRUNCATED, IS_CONNECTED, DECIDED = range(4)


@inline_kernel
def draw_world(key: Any, p: Array, world: Array) -> None:
    for edge in range(len(p)):
        world[edge] = uniform_at(key, edge) < p[edge]


@inline_kernel
def begin(
    adjacency: Array, work: Array, state: Array, world: Array, p: Array, stream: Array
) -> None:
    draw_world(next_key(stream), p, world)
    clear_state(adjacency, state)
    start_tracking(adjacency, work, state)


def enter_state(adjacency: Array, work: Array, state: Array, start: Array) -> None:
    """After `begin`: go on from an open state, whose answers count as tests."""
    state[: len(start)] = start
    start_tracking(adjacency, work, state)
    work[COUNTERS, TESTS] = (start != UNTESTED).sum()


@inline_kernel
def step(
    adjacency: Array, work: Array, state: Array, edge: int, answer: int, max_tests: int
) -> int:
    """Test an edge, whose true state is `answer`, and return how the step ends."""
    if state[edge] != UNTESTED:
        work[COUNTERS, REPEATS] += 1
        return STALLED if work[COUNTERS, REPEATS] >= adjacency[INFO, EDGES] else OPEN
    work[COUNTERS, TESTS] += 1
    outcome = record(adjacency, work, state, edge, answer)
    if outcome == OPEN and work[COUNTERS, TESTS] >= max_tests:
        return OUT_OF_TESTS
    return outcome


@lean_kernel
def untested_cost(state: Array, cost: Array) -> float:
    """The charge for stalling."""
    total = 0.0
    for edge in range(len(state)):
        if state[edge] == UNTESTED:
            total += cost[edge]
    return total


@lean_kernel
def begin_rows(
    chosen: Array,
    adjacencies: Array,
    work: Array,
    states: Array,
    worlds: Array,
    p: Array,
    streams: Array,
    screens: Array,
    whole: Array,
) -> None:
    own = len(adjacencies) > 1
    for row in range(len(states)):
        if chosen[row]:
            begin(
                adjacencies[row * own],
                work[row],
                states[row],
                worlds[row],
                p[row * own],
                streams[row],
            )
            for answer in range(2 if screens.shape[1] else 0):
                whole[row, answer] = screens[answer, -1]


@inline_kernel
def _screened_step(
    adjacency: Array, work: Array, state: Array, edge: int, answer: int, max_tests: int,
    screens: Array, whole: Array, certificate: Array,
) -> int:  # fmt: skip
    """`step` for an untested edge. It searches only once the screens are broken."""
    state[edge] = answer
    work[COUNTERS, TESTS] += 1
    whole[answer] &= screens[answer, edge]
    if not whole[answer]:
        arc = meet(adjacency, work, state, PRESENT if answer else PRESENT | UNTESTED)
        if (arc >= 0) == answer:
            mark_found(adjacency, work, arc, certificate)
            return CONNECTED if answer else CUT
    return OUT_OF_TESTS if work[COUNTERS, TESTS] >= max_tests else OPEN


@lean_kernel
def first_bad_action(actions: Array, resting: Array, size: int) -> int:
    """The first copy whose action is no edge, or -1. A resting copy ignores its action."""
    for row in range(len(actions)):
        if not 0 <= actions[row] < size and not resting[row]:
            return row
    return -1


@lean_kernel
def step_rows(
    resting: Array,
    adjacencies: Array,
    work: Array,
    states: Array,
    worlds: Array,
    cost: Array,
    actions: Array,
    max_tests: int,
    stall_truncates: bool,
    screens: Array,
    whole: Array,
    flags: Array,
    rewards: Array,
    certificates: Array,
) -> bool:
    """Step every copy that is not resting, and say if any is decided.

    It fills the last three arrays, which start at 0. `screens` may have no columns.
    """
    own, any_decided = len(adjacencies) > 1, False
    for row in range(len(states)):
        if resting[row]:
            continue
        adjacency, state, edge = adjacencies[row * own], states[row], actions[row]
        answer, rewards[row] = worlds[row, edge], -cost[row * own, edge]
        if screens.shape[1] and state[edge] == UNTESTED:
            outcome = _screened_step(
                adjacency, work[row], state, edge, answer, max_tests, screens, whole[row],
                certificates[row],
            )  # fmt: skip
        else:
            outcome = step(adjacency, work[row], state, edge, answer, max_tests)
            if outcome == CONNECTED or outcome == CUT:  # noqa: SIM109 (tuples compile slower)
                mark_certificate(adjacency, work[row], state, outcome, certificates[row])
        if outcome == OPEN:
            continue
        if outcome == STALLED:
            rewards[row] -= untested_cost(state, cost[row * own])
        flags[TRUNCATED if outcome == STALLED and stall_truncates else TERMINATED, row] = True
        flags[IS_CONNECTED, row], flags[DECIDED, row] = outcome == CONNECTED, outcome < OUT_OF_TESTS
        any_decided |= outcome < OUT_OF_TESTS
    return any_decided
