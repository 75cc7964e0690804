"""Where the shortest paths and the minimum cuts of a state meet."""

import numpy as np

from cdp_baselines.common.kernels.kept_flow import KeptFlow
from cdp_baselines.common.kernels.kept_paths import KeptPaths, list_changes
from cdp_gym.kernels.adjacency import UNTESTED, Flat, with_helpers
from cdp_gym.kernels.paths import whole_weights
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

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
        self._adjacency, self._is_chain = arrays.adjacency, False
        self._length, self._capacity, self._rank = (
            with_helpers(arrays.adjacency, each) for each in (length, capacity, rank)
        )
        self._start_anew()

    def _start_anew(self) -> None:
        self._paths = KeptPaths(self._adjacency, self._length)
        self._flow = KeptFlow(self._adjacency, self._capacity)
        self._state = np.full(len(self._rank), UNTESTED, np.int8)
        self._changed, self._is_in_step = np.empty(len(self._rank), np.int64), True

    @exclusive
    def edge(self, state: Array) -> int:
        """The untested edge of least rank on both some shortest path and some minimum cut."""
        if not self._is_in_step:  # Ctrl-C or a time-out fell between the repairs below
            self._start_anew()
        self._is_in_step, state = False, with_helpers(self._adjacency, state)
        changed = self._changed[: list_changes(self._state, state, self._changed)]
        self._state[changed] = state[changed]
        edges = self._paths.edges(state, changed)
        self._is_chain = self._flow.maximise(state, changed) == 1 and len(edges) > _LONG_PATH
        self._is_in_step = True
        return self._flow.first_on_min_cut(edges[np.lexsort((edges, self._rank[edges]))])

    def order_on_path(self, edges: Array) -> list[int]:
        """The order in which `edge` takes these, if they are all that is left and are present."""
        return edges[np.lexsort((edges, self._rank[edges], self._capacity[edges]))].tolist()

    def bridges(self) -> list[int]:
        """After `edge`, on a long path with a flow of one unit: the one-edge cuts, least last."""
        if not self._is_chain:
            return []
        edges = self._flow.bridges()
        return edges[np.lexsort((edges, self._rank[edges]))][::-1].tolist()
