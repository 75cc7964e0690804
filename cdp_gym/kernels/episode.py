"""The rules of an episode, for one environment and for many at once.

In the batch kernels, `adjacencies`, `p` and `cost` have one row for each copy or one row for all.
"""

from typing import Any

from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED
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
    record,
    start_tracking,
)
from cdp_gym.support.arrays import Array

# A step ends in one of the three verdicts or in one of these.
OUT_OF_TESTS, STALLED = 3, 4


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
    outcomes: Array,
    rewards: Array,
    certificates: Array,
) -> None:
    """Step every copy that is not resting, and fill the last three arrays, which start at 0."""
    own = len(adjacencies) > 1
    for row in range(len(states)):
        if resting[row]:
            continue
        adjacency, state, edge = adjacencies[row * own], states[row], actions[row]
        outcome = step(adjacency, work[row], state, edge, worlds[row, edge], max_tests)
        outcomes[row], rewards[row] = outcome, -cost[row * own, edge]
        if outcome == STALLED:
            rewards[row] -= untested_cost(state, cost[row * own])
        elif outcome == CONNECTED or outcome == CUT:  # noqa: SIM109 (tuples compile slower)
            mark_certificate(adjacency, work[row], state, outcome, certificates[row])
