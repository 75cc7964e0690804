"""Where the shortest paths and the minimum cuts of a state meet."""

import numpy as np

from cdp_baselines.kernels.bridges import list_bridges
from cdp_gym.kernels.adjacency import Flat
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router, whole_weights
from cdp_gym.support.arrays import Array

_LONG_PATH = 200


def surprise(chance: Array) -> Array:
    """-log(chance), kept positive and finite so that it can be a length or a capacity."""
    return np.clip(-np.log(np.maximum(chance, 1e-12)), 1e-12, None)


def likely_weights(chance: Array, cost: Array, cost_weight: float) -> Array:
    """Weights under which the lightest certificate is likely, and cheap too."""
    return whole_weights(surprise(chance) + cost_weight * cost / cost.mean())


class PathCutIntersection:
    """Keeps its searches' memory and its flow from one state to the next."""

    def __init__(self, arrays: Flat, length: Array, capacity: Array, rank: Array) -> None:
        self._router = Router(arrays.adjacency, length)
        self._flow = Flow(arrays.adjacency, capacity)
        self._rank, self._is_chain = rank, False

    def edge(self, state: Array) -> int:
        """The untested edge of least rank on both some shortest path and some minimum cut."""
        edges = self._router.edges_on_shortest_paths(state)
        self._is_chain = self._flow.maximise(state) == 1 and len(edges) > _LONG_PATH
        return self._flow.first_on_min_cut(edges[np.lexsort((edges, self._rank[edges]))])

    def bridges(self, state: Array) -> list[int]:
        """After `edge`, on a long path with a flow of one unit: the one-edge cuts, least last."""
        if not self._is_chain:
            return []
        found, flow = np.empty(2 * len(state), np.int64), self._flow
        edges = found[: list_bridges(flow.adjacency, flow.room, flow.work, state, found)]
        return edges[np.lexsort((edges, self._rank[edges]))][::-1].tolist()
