"""A wide region of a huge problem: the edges that lie nearest to its shortest path."""

import numpy as np

from cdp_baselines.common.kernels.detours import walk_lengths
from cdp_baselines.common.region import COUNTED_EDGES, Region, RegionFinder
from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED, Flat
from cdp_gym.kernels.paths import Router
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

# Where paths have this many edges, a fan of a few of them shows too little of the problem.
_LONG_PATH = 12


class CorridorFinder(RegionFinder):
    """Keeps the edges with the shortest s-t walks, or a fan of paths if one path is too long.

    A fan leaves most of so large a region empty, and a policy that sees only that finds dear cuts.
    """

    def __init__(self, arrays: Flat, max_edges: int = COUNTED_EDGES) -> None:
        super().__init__(arrays, max_edges, max_edges + 1)

    @exclusive
    def within(self, state: Array, whole: Region | None) -> Region:
        if whole is not None and self._fits(whole):
            return whole
        walks = walk_lengths(self._flat.adjacency, self._router.length, state)
        # Walks as long as the first that does not fit are all left out, so no tie is broken.
        edges = np.flatnonzero(walks < np.partition(walks, self.max_edges)[self.max_edges])
        if not len(edges):
            return super().within(state, whole)
        return self._part(edges, state[edges])


def has_only_long_paths(arrays: Flat) -> bool:
    edges = arrays.adjacency[INFO, EDGES]
    router = Router(arrays.adjacency, np.ones(edges, np.int64))
    return len(router.shortest_path(np.full(edges, UNTESTED, np.int8))) >= _LONG_PATH
