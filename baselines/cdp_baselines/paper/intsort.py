"""The policy `intsort`."""

from collections.abc import Iterator

import numpy as np

from cdp_baselines.common.chain import only_path
from cdp_baselines.common.intersection import PathCutIntersection
from cdp_gym.graph import UncertainGraph, flat, positive_costs
from cdp_gym.kernels.paths import whole_weights
from cdp_gym.policy import Policy
from cdp_gym.state import PRESENT
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive


class IntSort(Policy):
    """Tests the cheapest untested edge on both a shortest s-t path and a minimum s-t cut.

    Args:
        graph: The graph to test.
        by: What makes a path short and a cut small: the number of its untested `edges`, as in the
            paper's source for this rule, or their `cost`.
    """

    def __init__(self, graph: UncertainGraph, by: str = "edges") -> None:
        super().__init__(graph)
        if by not in ("edges", "cost"):
            raise ValueError(f"by must be 'edges' or 'cost', not {by!r}")
        cost = positive_costs(graph)
        weights = whole_weights(cost) if by == "cost" else np.ones(graph.num_edges, np.int64)
        self.method = "paths and cuts measured by cost" if by == "cost" else ""
        self._intersection = PathCutIntersection(flat(graph), weights, weights, cost)
        self._by_edges = by == "edges"
        self._bridges: list[int] = []
        self._expected = np.empty(0, np.int8)

    @exclusive
    def choose(self, state: Array) -> int:
        # While bridges turn out present, the others stay the only candidates: no search is needed.
        if not (self._bridges and np.array_equal(state, self._expected)):
            edge = self._intersection.edge(state)
            self._bridges = self._intersection.bridges() if self._by_edges else []
            if not self._bridges:
                return edge
            self._expected = state.copy()
        self._expected[self._bridges[-1]] = PRESENT
        return self._bridges.pop()

    def while_present(self, state: Array) -> Iterator[int]:
        if (edges := only_path(flat(self.graph).adjacency, state)) is not None:
            yield from self._intersection.order_on_path(edges)
        elif self._by_edges:
            yield from reversed(self._find_bridges(state))

    @exclusive
    def _find_bridges(self, state: Array) -> list[int]:
        self._intersection.edge(state)
        return self._intersection.bridges()
