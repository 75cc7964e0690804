"""Where the shortest paths and the minimum cuts of a state meet."""

import numpy as np

from cdp_baselines.kernels.bridges import list_bridges
from cdp_baselines.kernels.changes import list_changes
from cdp_baselines.kernels.kept_flow import KeptFlow
from cdp_baselines.kernels.kept_paths import KeptPaths
from cdp_gym.kernels.adjacency import UNTESTED, Flat
from cdp_gym.kernels.paths import whole_weights
from cdp_gym.support.arrays import Array

_LONG_PATH = 200


def surprise(chance: Array) -> Array:
    """-log(chance), kept positive and finite so that it can be a length or a capacity."""
    return np.clip(-np.log(np.maximum(chance, 1e-12)), 1e-12, None)


def likely_weights(chance: Array, cost: Array, cost_weight: float) -> Array:
    """Weights under which the lightest certificate is likely, and cheap too."""
    return whole_weights(surprise(chance) + cost_weight * cost / cost.mean())


class PathCutIntersection:
    """Keeps its searches and its flow from one state to the next, and repairs them."""

    def __init__(self, arrays: Flat, length: Array, capacity: Array, rank: Array) -> None:
        self._paths = KeptPaths(arrays.adjacency, length)
        self._flow = KeptFlow(arrays.adjacency, capacity)
        self._state, self._changed = np.full(len(rank), UNTESTED, np.int8), np.empty(len(rank), int)
        self._capacity, self._rank, self._is_chain = capacity, rank, False

    def edge(self, state: Array) -> int:
        """The untested edge of least rank on both some shortest path and some minimum cut."""
        changed = self._changed[: list_changes(self._state, state, self._changed)]
        self._state[changed] = state[changed]
        edges = self._paths.edges(state, changed)
        self._is_chain = self._flow.maximise(state, changed) == 1 and len(edges) > _LONG_PATH
        return self._flow.first_on_min_cut(edges[np.lexsort((edges, self._rank[edges]))])

    def order_on_path(self, edges: Array) -> list[int]:
        """The order in which `edge` takes these, if they are all that is left and are present."""
        return edges[np.lexsort((edges, self._rank[edges], self._capacity[edges]))].tolist()

    def bridges(self, state: Array) -> list[int]:
        """After `edge`, on a long path with a flow of one unit: the one-edge cuts, least last."""
        if not self._is_chain:
            return []
        found, flow = np.empty(2 * len(state), np.int64), self._flow
        edges = found[: list_bridges(flow.adjacency, flow.room, flow.work, state, found)]
        return edges[np.lexsort((edges, self._rank[edges]))][::-1].tolist()
