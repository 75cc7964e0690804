"""The pivot bound of many states, and what their last tests took off it."""

import numpy as np

from cdp_baselines.bounds.kernels.pivots import new_workspace, price_unit
from cdp_baselines.bounds.kernels.slacks import fill_values
from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED, Flat
from cdp_gym.kernels.compile import kernel
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array, Arrays


@kernel
def bound_of(graph: Flat, state: Array, keys: Array, max_tests: int) -> float:
    """The mean value of the worlds that the keys name, or 0 once the episode must be over."""
    tests = 0
    for edge in range(graph.adjacency[INFO, EDGES]):
        tests += state[edge] != UNTESTED
    if tests >= max_tests:
        return 0.0
    adjacency, names = residual(graph.adjacency, state)
    if not len(names):
        return 0.0
    p, cost, values = np.ones(len(names)), np.zeros(len(names)), np.empty(len(keys))
    for place, edge in enumerate(names):
        if state[edge] == UNTESTED:
            p[place], cost[place] = graph.p[edge], graph.cost[edge]
    fill_values(new_workspace(adjacency, p, cost, price_unit(cost)), p, names, keys, values)
    return values.sum() / len(keys)


@kernel
def shape_rows(first: int, last: int, graphs: Arrays, step: Arrays, rules: Arrays) -> None:
    """Add to each reward what its step took off the bound, and bring `bounds` up to date.

    A bound of NaN is not known yet. `graphs` has a row for each copy, or one for all.
    """
    (adjacencies, p, cost), (before, after, terminated, bounds, rewards) = graphs, step
    keys, max_tests, expected = rules
    for row in range(first, last):
        graph = Flat(adjacencies[row % len(p)], p[row % len(p)], cost[row % len(p)])
        state, tested = before[row], -1
        if np.isnan(bounds[row]):
            bounds[row] = bound_of(graph, state, keys, max_tests)
        rewards[row] += bounds[row]
        for edge in range(len(state)):
            if state[edge] != after[row, edge]:
                state[edge], tested = after[row, edge], edge
        if tested >= 0:
            bounds[row] = bound_of(graph, state, keys, max_tests)
        # An episode that a stall has terminated has nothing left to pay.
        rewards[row] -= 0.0 if terminated[row] else bounds[row]
        if expected and tested >= 0:
            answer = state[tested]
            other_chance, state[tested] = abs(answer - graph.p[tested]), 1 - answer
            rewards[row] += other_chance * (bounds[row] - bound_of(graph, state, keys, max_tests))
            state[tested] = answer
