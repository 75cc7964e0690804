"""Begins and steps many episodes at once. `graphs` has a row for each copy, or one for all.

Python calls these at every step, so it hands them their named tuples as plain ones.
"""

from typing import NamedTuple

from cdp_gym.envs.kernels.masks import NEW_EPISODE, NOTHING, VERDICT
from cdp_gym.kernels.adjacency import PRESENT, UNTESTED
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.kernels.episode import OUT_OF_TESTS, STALLED, begin, step, untested_cost
from cdp_gym.kernels.rules import (
    CONNECTED,
    COUNTERS,
    CUT,
    OPEN,
    TESTS,
    mark_certificate,
    mark_found,
    meet,
)
from cdp_gym.support.arrays import Array, Arrays

# Rows of a step's `flags`.
TERMINATED, TRUNCATED, IS_CONNECTED, DECIDED = range(4)


class Episodes(NamedTuple):
    """The first six have a row for each copy."""

    work: Array
    states: Array
    worlds: Array
    unbroken: Array  # for each answer, the word of the cached certificates that it has not broken
    pending: Array  # what the mask of relevant edges has yet to follow
    numbers: Array  # of the episodes begun
    cache: Array  # from `cache_certificates`; it may have no columns
    max_tests: int
    stall_truncates: bool
    actions: int


@lean_kernel
def begin_rows(chosen: Array, graphs: Arrays, episodes: Arrays, streams: Array) -> None:
    work, states, worlds, unbroken, pending, numbers, cache, _, _, _ = episodes
    (adjacencies, p, cost), own = graphs, len(graphs[0]) > 1
    for row in range(len(states)):
        if chosen[row]:
            graph, state, world = row * own, states[row], worlds[row]
            begin(adjacencies[graph], work[row], state, world, p[graph], cost[graph], streams[row])
            pending[row], numbers[row] = NEW_EPISODE, numbers[row] + 1
            for answer in range(2 if cache.shape[1] else 0):
                unbroken[row, answer] = cache[answer, -1]


@inline_kernel
def _cached_step(
    adjacency: Array, episodes: Episodes, row: int, edge: int, certificate: Array
) -> int:
    """`step` for an untested edge. It searches only once the cached certificates are broken."""
    work, state, answer = episodes.work[row], episodes.states[row], episodes.worlds[row, edge]
    state[edge] = answer
    work[COUNTERS, TESTS] += 1
    episodes.unbroken[row, answer] &= episodes.cache[answer, edge]
    if not episodes.unbroken[row, answer]:
        arc = meet(adjacency, work, state, PRESENT if answer else PRESENT | UNTESTED)
        if (arc >= 0) == answer:
            mark_found(adjacency, work, arc, certificate)
            return CONNECTED if answer else CUT
    return OUT_OF_TESTS if work[COUNTERS, TESTS] >= episodes.max_tests else OPEN


@lean_kernel
def first_bad_action(actions: Array, resting: Array, size: int) -> int:
    """The first copy whose action is no edge, or -1. A resting copy ignores its action."""
    for row in range(len(actions)):
        if not 0 <= actions[row] < size and not resting[row]:
            return row
    return -1


@lean_kernel
def step_rows(
    actions: Array, resting: Array, graphs: Arrays, episodes: Arrays, outcomes: Arrays
) -> bool:
    """Step every copy that is not resting, and say if any is decided. `outcomes` start at 0."""
    work, states, worlds, _, pending, _, cache, max_tests, stall_truncates, size = episodes
    (adjacencies, _, cost), (flags, rewards, certificates) = graphs, outcomes
    own, any_decided = len(adjacencies) > 1, False
    for row in range(len(states)):
        if resting[row]:
            continue
        adjacency, state, edge = adjacencies[row * own], states[row], actions[row]
        rewards[row] = -cost[row * own, edge]
        if cache.shape[1] and state[edge] == UNTESTED:
            outcome = _cached_step(adjacency, Episodes(*episodes), row, edge, certificates[row])
        else:
            outcome = step(adjacency, work[row], state, edge, worlds[row, edge], max_tests, size)
            if outcome == CONNECTED or outcome == CUT:  # noqa: SIM109 (tuples compile slower)
                mark_certificate(adjacency, work[row], state, outcome, certificates[row])
        pending[row] = edge if pending[row] == NOTHING else NEW_EPISODE
        if outcome == OPEN:
            continue
        if outcome == STALLED:
            rewards[row] -= untested_cost(state, cost[row * own])
        flags[TRUNCATED if outcome == STALLED and stall_truncates else TERMINATED, row] = True
        flags[IS_CONNECTED, row], flags[DECIDED, row] = outcome == CONNECTED, outcome < OUT_OF_TESTS
        if outcome < OUT_OF_TESTS:
            any_decided, pending[row] = True, VERDICT
    return any_decided
