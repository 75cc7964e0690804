"""The policy `influence`."""

from collections.abc import Iterator

import numpy as np

from cdp_baselines.common.kernels.influence import (
    WORDS,
    WORLDS,
    blocking_shares,
    new_worlds,
    shift_into_doubt,
)
from cdp_baselines.common.kernels.many_worlds import LEVELS, world_levels
from cdp_baselines.common.region import COUNTED_EDGES, CorridorFinder, Region
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.kernels.adjacency import Flat
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.policy import ScoringPolicy, first_best
from cdp_gym.support.arrays import Array

_LEAST_VERDICT_CHANCE = 0.2
_COST_POWER = 0.6
# No untested edge is surer than this, as it must still be tested if a certificate needs it.
_LEAST_CHANCE = 1e-6
# No edge's log-odds move more than this many times as fast or as slowly as a typical edge's.
_MOST_PUSH = 30.0
# Lets the chances and the costs decide among edges that block no world.
_LEAST_INFLUENCE = 0.01 / WORLDS


class Influences:
    """What the imagined worlds say of a region. Arrays have an entry for each of its edges.

    Attributes:
        log_price: The logarithm of an edge's cost over the geometric mean, or 0 if it is known.
        chances: The shifted chances, under which both verdicts are likely.
        connected: The share of the worlds that is connected under them.
        truly_connected: That share under the true chances.
        influence: Under the shifted chances.
        promise: The logarithm of I sqrt(q (1 - q)) / c^0.6, or -inf if the edge is known.
    """

    def __init__(self, arrays: Flat, region: Region) -> None:
        check_deadline()
        adjacency, edges, untested = self.region = region
        self.p = arrays.p[edges].clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
        log_odds = np.where(untested, np.log(self.p / (1 - self.p)), np.inf)
        log_cost = np.log(arrays.cost[edges])
        self.log_unit = float(log_cost[untested].mean())
        self.log_price = (log_cost - self.log_unit) * untested
        push = np.exp(self.log_price / 2).clip(1 / _MOST_PUSH, _MOST_PUSH)
        # Where the graph is not too large for it, an edge keeps its dice from state to state.
        self.rows = edges if edges[-1] < COUNTED_EDGES else np.arange(len(edges), dtype=np.int32)
        self.levels = world_levels(1 << int(self.rows[-1]).bit_length(), WORDS)
        self.worlds = new_worlds(adjacency)
        self.chances, self.shift, self.connected, self.truly_connected = shift_into_doubt(
            self.worlds, self.levels, self.rows, log_odds, push, _LEAST_VERDICT_CHANCE
        )
        self.influence = blocking_shares(self.worlds) / np.maximum(1 - self.chances, 1 / LEVELS)
        spread = np.maximum(self.chances * (1 - self.chances), 1e-300)
        gain = np.log(self.influence + _LEAST_INFLUENCE) + np.log(spread) / 2
        self.promise = np.where(untested, gain - _COST_POWER * self.log_price, -np.inf)


class Influence(ScoringPolicy):
    """Tests the edge whose answer says most about the verdict, for its cost.

    An edge's *influence* I is the chance that flipping it changes the verdict. It is counted on
    2,048 imagined worlds, the same at every step. If a verdict has a chance below 0.2, all chances
    are first shifted toward it until it has that chance. With those chances q, the policy tests the
    edge with the greatest I sqrt(q (1 - q)) / c^0.6. Past 8,192 edges that can matter, it looks at
    a region of that size, around the likeliest path.

    Args:
        graph: The graph to test.
    """

    def __init__(self, graph: UncertainGraph) -> None:
        super().__init__(graph)
        self._regions = CorridorFinder(flat(graph))
        self.method = f"{WORLDS:,} imagined worlds"
        if problem_size(graph) > COUNTED_EDGES:
            self.method += f", in a region of up to {COUNTED_EDGES:,} edges"

    def score(self, state: Array) -> Array:
        region = self._regions.region(state)
        return region.spread(self._promise(region), len(state))

    def while_present(self, state: Array) -> Iterator[int]:
        return self._regions.along_chain(
            state, lambda region: int(region.edges[first_best(self._promise(region))])
        )

    def _promise(self, region: Region) -> Array:
        return Influences(flat(self.graph), region).promise
