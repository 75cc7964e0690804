"""The pivot bound of many states, and what their last tests took off it."""

import numpy as np

from cdp_baselines.bounds.kernels.pivots import new_workspace, price_unit, world_value
from cdp_baselines.bounds.kernels.slacks import draw_present
from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED, Flat
from cdp_gym.kernels.bits import uniform_at
from cdp_gym.kernels.compile import kernel
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array, Arrays, as_int

# The rows of `priced`, which has a column for each imagined world.
VALUE, VERDICT = range(2)


@kernel
def _reprice(graph: Flat, state: Array, tested: int, rules: Arrays, priced: Array) -> float:
    """Update the worlds' values after a test, or all of them if `tested` is -1. Give their mean."""
    (keys, max_tests, _), tests = rules, 0
    for edge in range(graph.adjacency[INFO, EDGES]):
        tests += state[edge] != UNTESTED and graph.cost[edge] > 0
    adjacency, names = residual(graph.adjacency, state)
    if tests >= max_tests or not len(names):
        for world in range(len(keys)):
            priced[VALUE, world] = 0
        return 0.0
    p, cost = np.ones(len(names)), np.zeros(len(names))
    for place, edge in enumerate(names):
        if state[edge] == UNTESTED:
            p[place], cost[place] = graph.p[edge], graph.cost[edge]
    space = new_workspace(adjacency, p, cost, price_unit(cost))
    for world, key in enumerate(keys):
        # A path has no use for an edge that its world lacked anyway, nor a cut for one that it had.
        agrees = tested >= 0 and (uniform_at(key, tested) < graph.p[tested]) == state[tested]
        if not agrees or priced[VERDICT, world] == state[tested]:
            draw_present(space, p, names, key)
            priced[VALUE, world], priced[VERDICT, world] = world_value(space, False)
    return priced[VALUE].sum() / len(keys)


@kernel
def shape_rows(first: int, last: int, graphs: Arrays, step: Arrays, rules: Arrays) -> None:
    """Add to each reward what its step took off the bound, and bring `before` up to date.

    A copy whose first value is NaN is not priced yet. `graphs` has a row for each, or one for all.
    """
    (adjacencies, p, cost), (before, after, terminated, all_priced, rewards) = graphs, step
    for row in range(first, last):
        graph = Flat(adjacencies[row % len(p)], p[row % len(p)], cost[row % len(p)])
        state, priced = before[row], all_priced[row]
        if np.isnan(priced[VALUE, 0]):
            _reprice(graph, state, as_int(-1), rules, priced)
        bound = priced[VALUE].sum() / priced.shape[1]
        rewards[row] += bound
        for edge in range(len(state)):
            answer = after[row, edge]
            if state[edge] != answer:
                other_chance, other_bound = 0.0, 0.0
                if rules[2]:  # the reward is to be the mean over both answers
                    other_chance, state[edge] = abs(answer - graph.p[edge]), 1 - answer
                    other_bound = _reprice(graph, state, edge, rules, priced.copy())
                state[edge] = answer
                bound = _reprice(graph, state, edge, rules, priced)
                rewards[row] += other_chance * (bound - other_bound)
        # An episode that a stall has terminated has nothing left to pay.
        rewards[row] -= 0.0 if terminated[row] else bound
