"""What it would cost to prove a world's verdict if one knew it: a bound under any distribution."""

import math

import numpy as np

from cdp_gym.graph import UncertainGraph, flat, positive_costs
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router, whole_weights
from cdp_gym.state import PRESENT, UNTESTED, initial_state, open_costs
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import most_tests


class Hindsight:
    """The cheapest certificate of one world, given some answers. It is for scoring alone."""

    def __init__(self, graph: UncertainGraph) -> None:
        self._cost, self._adjacency = graph.cost, flat(graph).adjacency
        self._weights = whole_weights(positive_costs(graph))
        self._unit = positive_costs(graph).max() / self._weights.max()
        self._router = Router(self._adjacency, self._weights)

    def cost(self, world: Array, state: Array) -> float:
        """What the untested edges of a shortest present path, or of a minimum absent cut, cost."""
        path = self._router.shortest_path(state * world)
        if len(path):
            return math.fsum(self._cost[path[state[path] == UNTESTED]])
        uncuttable = np.where(world, np.int8(PRESENT), state)
        return float(self._unit * Flow(self._adjacency, self._weights).maximise(uncuttable))


def hindsight_costs(graph: UncertainGraph, worlds: Array, max_tests: int | None = None) -> Array:
    """For each world, a cost that no policy beats. One that runs out of tests needs no proof."""
    hindsight, start = Hindsight(graph), initial_state(graph)
    cheapest_tests = open_costs(graph)[: most_tests(max_tests, graph.num_edges)].sum()
    return np.minimum([hindsight.cost(world, start) for world in worlds], cheapest_tests)
