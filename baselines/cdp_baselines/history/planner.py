"""The rule that turns a forecast into a test."""

from dataclasses import dataclass

import numpy as np

from cdp_baselines.history.forecast import Forecast, Past
from cdp_gym.graph import UncertainGraph, flat, positive_costs
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router
from cdp_gym.policy import Policy
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

# The units of whole lengths and capacities. Coarse capacities make for fewer augmenting paths.
_LENGTH_UNIT, _CAPACITY_UNIT = 2.0**20, 2.0**6
# With no likelier path than this, a cut is worth a look even if no past day had one.
_HOPELESS = 0.01


@dataclass(frozen=True)
class Constants:
    """The defaults are where cross-validation starts.

    Attributes:
        redrawn: the share of edges in which today is expected to depart from a past day like it.
        cost_weight: how much surprise, in nats, a test of average cost is worth.
        cut_chance: how likely a cut must be before it guides the tests.
        ridge: the penalty of the forecast's regression, or 0 for no regression.
        doubt: the prior chance that today is like no past day.
    """

    redrawn: float = 0.3
    cost_weight: float = 0.4
    cut_chance: float = 0.3
    ridge: float = 0.03
    doubt: float = 0.01


class Planner(Policy):
    """Takes the path that is likeliest and cheapest, and tests where it fails soonest for the cost.

    If a cut is likely, or the past cannot tell, the edge must lie on the likeliest cheap cut too.
    """

    def __init__(self, graph: UncertainGraph, past: Past, constants: Constants) -> None:
        super().__init__(graph)
        self.past, self.constants = past, constants
        self.relative_cost = positive_costs(graph) / positive_costs(graph).mean()
        self._router = Router(flat(graph).adjacency, np.ones(graph.num_edges, np.int64))

    def choose(self, state: Array) -> int:
        return self.edge(state, self.forecast(state))

    def forecast(self, state: Array) -> Forecast:
        given = self.constants
        return self.past.forecast(state, given.redrawn, given.ridge, given.doubt)

    @exclusive
    def path(self, state: Array, length: Array) -> Array:
        """The untested edges of a shortest path, in the order of their indices."""
        self._router.length = 1 + (_LENGTH_UNIT * length).astype(np.int64)
        edges = self._router.shortest_path(state)
        return np.sort(edges[state[edges] == UNTESTED])

    def edge(self, state: Array, forecast: Forecast) -> int:
        chances, price = forecast.chances, self.constants.cost_weight * self.relative_cost
        path = self.path(state, price - np.log(chances))
        path = path[np.argsort((chances[path] - 1) / self.relative_cost[path], kind="stable")]
        may_be_cut = 1 - forecast.trust * (1 - forecast.cut_chance)
        if may_be_cut < self.constants.cut_chance and chances[path].prod() > _HOPELESS:
            return int(path[0])
        capacity = 1 + (_CAPACITY_UNIT * (price - np.log1p(-chances))).astype(np.int64)
        flow = Flow(flat(self.graph).adjacency, capacity)
        flow.maximise(state)
        return flow.first_on_min_cut(path)
