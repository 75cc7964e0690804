"""Unbiased estimates of the slacks of one state of the lookahead, on worlds of its own."""

from typing import NamedTuple

import numpy as np

from cdp_baselines.bounds.kernels.pivots import new_workspace, price_in, set_prices, world_value
from cdp_baselines.bounds.kernels.slacks import draw_present
from cdp_baselines.bounds.kernels.tilt_slacks import tilt_slacks
from cdp_gym.kernels.adjacency import UNTESTED
from cdp_gym.kernels.bits import next_key
from cdp_gym.kernels.compile import kernel
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array, as_int

# The share that an edge saved at the root counts as this many times its cost in prices seen.
_PRIOR_WEIGHT = 2.0
# That an edge saves little is believed in full only if it should be charged in this many worlds.
_SIGHTINGS = 3.0
# The variance allows for this many worlds of a kind that the sample has missed.
_MISSED_WORLDS = 1.5
# The tilts get a round of their own worlds for each so many that are priced.
_PRICED_PER_ROUND = 80


class Problem(NamedTuple):
    """What a lookahead searches. Its arrays have an entry for each edge of `adjacency`."""

    adjacency: Array
    p: Array
    cost: Array
    unit: float
    start: Array  # the state at the root
    shown: Array  # the answer of an edge that is shown for free, or else UNTESTED
    saved_share: Array  # as in a survey of the root
    credit: float  # the share of each saving that comes off its slack; a bound needs 0
    rest: Array  # by verdict, what the tilts leave of each cost
    tilted: Array  # each tilt's chances, if there are any
    weights: Array  # by verdict and tilt, in the unit


@kernel
def estimate_slacks(
    problem: Problem, state: Array, stream: Array, worlds: int
) -> tuple[Array, Array, Array]:
    """The edges that can still matter, and the mean and the variance of each one's estimate.

    A slack is the mean of cost less saving. An edge's price strays from its known mean by luck, so
    the share of that luck that the edge would save is added back. The share comes from earlier
    worlds alone, which keeps the estimate unbiased. Variances count in the problem's unit, squared,
    so that they cannot underflow.
    """
    adjacency, edges = residual(problem.adjacency, state)
    size = len(edges)
    p, chance, cost = np.ones(size), np.ones(size), np.zeros((2, size))
    chances = np.ones((1 + len(problem.tilted), size))
    for place, edge in enumerate(edges):
        if state[edge] == UNTESTED:
            p[place], shown = problem.p[edge], problem.shown[edge]
            cost[0, place], cost[1, place] = problem.rest[0, edge], problem.rest[1, edge]
            for row in range(len(chances)):
                chances[row, place] = problem.tilted[row - 1, edge] if row else p[place]
            chance[place] = p[place] if shown == UNTESTED else shown
    space = new_workspace(adjacency, p, cost[0], problem.unit)
    set_prices(space.prices, as_int(1), p, cost[1], problem.unit)
    charged, saved = np.empty((2, size)), np.empty((2, size))
    fair, least_share = np.empty((2, size)), np.empty((2, size))
    for side in range(2):
        for place in range(size):
            likelihood = p[place] if side else 1 - p[place]
            charged[side, place] = _PRIOR_WEIGHT * cost[side, place] + space.unit
            saved[side, place] = charged[side, place] * problem.saved_share[side, edges[place]]
            fair[side, place] = space.prices[side, place] * space.unit * likelihood
            least_share[side, place] = 1 - worlds * likelihood / _SIGHTINGS
    mean, variance = np.zeros(size), np.zeros(size)
    for _ in range(worlds):
        draw_present(space, chance, edges, next_key(stream))
        side = world_value(space, True)[1]
        for place in range(size):
            price, saving = price_in(space, place, side), space.saving[place] * space.unit
            idle = 1 - space.pivotal[place]
            share = max(least_share[side, place], saved[side, place] / charged[side, place])
            slack = cost[side, place] - saving + idle * share * (price - fair[side, place])
            mean[place] += slack / worlds
            variance[place] += (slack / space.unit) ** 2 / worlds
            charged[side, place] += idle * price
            saved[side, place] += idle * saving
    for place in range(size):
        drop = max(cost[0, place], cost[1, place])
        for side in range(2):
            share = max(least_share[side, place], saved[side, place] / charged[side, place])
            drop = max(drop, (1 - share) * space.prices[side, place] * space.unit)
        variance[place] = max(0.0, variance[place] - (mean[place] / space.unit) ** 2) / (worlds - 1)
        variance[place] += (_MISSED_WORLDS * drop / space.unit / worlds) ** 2
    if len(problem.tilted):
        rounds = max(1, worlds // _PRICED_PER_ROUND)
        wasted, own_variance = tilt_slacks(adjacency, chances, problem.weights, stream, rounds)
        for place in range(size):
            mean[place] += wasted[place] * space.unit
            variance[place] += own_variance[place]
    return edges, mean, variance
