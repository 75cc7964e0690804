"""The policy `intsort`."""

import numpy as np

from cdp_baselines.meeting import Meeting
from cdp_gym.arrays import Array
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.paths import whole_weights
from cdp_gym.policy import Policy


class IntSort(Policy):
    """Tests the cheapest untested edge on both a shortest s-t path and a minimum s-t cut.

    Args:
        by: what makes a path short and a cut small: the number of its untested `edges`, as in
            the paper's source for this rule, or their `cost`.
    """

    def __init__(self, graph: UncertainGraph, by: str = "edges") -> None:
        super().__init__(graph)
        if by not in ("edges", "cost"):
            raise ValueError(f"by must be 'edges' or 'cost', not {by!r}")
        weights = whole_weights(graph.cost) if by == "cost" else np.ones(graph.num_edges, np.int64)
        self.method = "paths and cuts measured by cost" if by == "cost" else ""
        self._meeting = Meeting(self._flat, weights, weights, graph.cost)

    def choose(self, state: Array) -> int:
        return self._meeting.edge(state)
