"""The chance that s reaches t: exactly, and on sampled worlds."""

import numpy as np

from cdp_gym.kernels.adjacency import ABSENT, PRESENT, UNTESTED
from cdp_gym.kernels.compile import kernel
from cdp_gym.kernels.episode import draw_world
from cdp_gym.kernels.rules import CONNECTED, OPEN, mark_path, meet, verdict
from cdp_gym.support.arrays import Array


@kernel
def factor(
    adjacency: Array, work: Array, p: Array, steps: int, least_chance: float
) -> tuple[float, float, int]:
    """Condition on one edge of a possible path after another, but not in less likely states.

    Returns the chance of the connected states, that of those left open, and the steps left. If
    those are 0, the two chances are incomplete.
    """
    state, on_path = np.empty(len(p), np.int8), np.zeros(len(p), np.int64)
    for edge in range(len(p)):
        state[edge] = PRESENT if p[edge] == 1 else UNTESTED
    trail, chances = np.empty(len(p), np.int64), np.ones(len(p) + 1)
    total, left_open, depth = 0.0, 0.0, 0
    for step in range(1, steps):
        outcome = verdict(adjacency, work, state)
        if outcome == OPEN and chances[depth] > least_chance:
            mark_path(
                adjacency, work, meet(adjacency, work, state, PRESENT | UNTESTED), on_path, step
            )
            edge = 0
            while on_path[edge] != step or state[edge] != UNTESTED:
                edge += 1
            state[edge], trail[depth], chances[depth + 1] = PRESENT, edge, chances[depth] * p[edge]
            depth += 1
            continue
        total += chances[depth] if outcome == CONNECTED else 0.0
        left_open += chances[depth] if outcome == OPEN else 0.0
        while depth and state[trail[depth - 1]] == ABSENT:
            depth -= 1
            state[trail[depth]] = UNTESTED
        if not depth:
            return total, left_open, steps - step
        edge = trail[depth - 1]
        state[edge], chances[depth] = ABSENT, chances[depth - 1] * (1 - p[edge])
    return total, left_open, 0


@kernel
def connected_worlds(adjacency: Array, work: Array, p: Array, keys: Array) -> Array:
    world, connected = np.empty(len(p), np.int8), np.empty(len(keys))
    for row in range(len(keys)):
        draw_world(keys[row], p, world)
        connected[row] = verdict(adjacency, work, world) == CONNECTED
    return connected
