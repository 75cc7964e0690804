"""The rules of an episode, which the single and the vector environments share."""

from typing import Any

import numpy as np

from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED
from cdp_gym.kernels.bits import next_key, uniform_at
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.kernels.rules import (
    COUNTERS,
    OPEN,
    REPEATS,
    TESTS,
    clear_state,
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
    adjacency: Array, work: Array, state: Array, world: Array, p: Array, cost: Array, stream: Array
) -> None:
    draw_world(next_key(stream), p, world)
    clear_state(adjacency, p, cost, state)
    start_tracking(adjacency, work, state)


def enter_state(adjacency: Array, work: Array, state: Array, start: Array) -> None:
    """After `begin`: go on from an open state, whose new answers count as tests."""
    tests = np.count_nonzero(state[: len(start)] != start)
    state[: len(start)] = start
    start_tracking(adjacency, work, state)
    work[COUNTERS, TESTS] = tests


@inline_kernel
def step(
    adjacency: Array,
    work: Array,
    state: Array,
    edge: int,
    answer: int,
    max_tests: int,
    actions: int,
) -> int:
    """Test an edge, whose true state is `answer`, and return how the step ends."""
    if state[edge] != UNTESTED:
        work[COUNTERS, REPEATS] += 1
        stated_edges = min(actions, adjacency[INFO, EDGES])  # without padding, and without helpers
        return STALLED if work[COUNTERS, REPEATS] >= stated_edges else OPEN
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
