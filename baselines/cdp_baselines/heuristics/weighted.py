"""The policy `weighted`."""

from collections.abc import Iterator

import numpy as np

from cdp_baselines.common.certificates import MOST_EDGES_TO_SURVEY, Certificates, list_certificates
from cdp_baselines.common.chain import only_path
from cdp_baselines.common.intersection import PathCutIntersection, likely_weights
from cdp_baselines.common.kernels.lists import weighted_shares
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.policy import ScoringPolicy
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array

MOST_LISTED = 2000
MOST_LISTED_EDGES = 36
# How much cost counts beside probability. Neither was tuned on the suites.
COST_EXPONENT = 2.0
INTERSECTION_COST_WEIGHT = 0.3


class Weighted(ScoringPolicy):
    """Tests the edge that is most likely to serve whichever certificate comes true.

    That is the highest P_e C_e / sqrt(c). P_e and C_e are the edge's shares of the remaining
    minimal paths and cuts, each weighted by its probability over its squared cost. While those
    are too many to list, it tests where the likeliest path meets the likeliest cut.

    Args:
        graph: The graph to test.
    """

    def __init__(self, graph: UncertainGraph) -> None:
        super().__init__(graph)
        self._root = self._list(initial_state(graph))
        self.method = "all paths and cuts"
        if self._root is None:
            self.method = "likeliest path and cut, until the rest can be listed"
            self._intersection = _intersection_of(graph)

    def choose(self, state: Array) -> int:
        if self._root is None and len(state) > MOST_EDGES_TO_SURVEY and type(self) is Weighted:
            return self._intersection.edge(state)  # a score for each edge would take longer
        return super().choose(state)

    def score(self, state: Array) -> Array:
        scores = np.full(len(state), -np.inf)
        lists = self._list(state) if self._root is None else self._root.after(state)
        if lists is None:
            scores[self._intersection.edge(state)] = 1.0
            return scores
        p, cost = self.graph.p[lists.edges], self.graph.cost[lists.edges]
        on_paths = weighted_shares(lists.paths, p, cost, COST_EXPONENT)
        on_cuts = weighted_shares(lists.cuts, 1 - p, cost, COST_EXPONENT)
        live = lists.live()
        scores[lists.edges[live]] = (on_paths * on_cuts / np.sqrt(cost))[live]
        return scores

    def while_present(self, state: Array) -> Iterator[int]:
        edges = only_path(flat(self.graph).adjacency, state)
        if self._root is None and edges is not None:
            yield from self._intersection.order_on_path(edges)[:-MOST_LISTED_EDGES]

    def _list(self, state: Array) -> Certificates | None:
        if len(state) > MOST_EDGES_TO_SURVEY:
            return None
        return list_certificates(flat(self.graph).adjacency, state, MOST_LISTED, MOST_LISTED_EDGES)


def _intersection_of(graph: UncertainGraph) -> PathCutIntersection:
    _, p, cost = arrays = flat(graph)
    length, capacity = (
        likely_weights(chance, cost, INTERSECTION_COST_WEIGHT) for chance in (p, 1 - p)
    )
    return PathCutIntersection(arrays, length, capacity, rank=cost)
