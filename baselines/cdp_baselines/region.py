"""A bounded part of a large problem, around its likely paths and cuts."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cdp_baselines.certificates import MOST_EDGES_TO_SURVEY
from cdp_baselines.intersection import surprise
from cdp_gym.kernels.adjacency import ABSENT, EDGES, ENDS, INFO, NODES, PRESENT, UNTESTED, Flat
from cdp_gym.kernels.paths import Router
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array

# The size of the region that the GNN sees.
MODEL_EDGES = 128
# The size of the largest problem whose slacks a policy works out.
SURVEY_EDGES = 1024
_ROUNDS = 24
_UNIT = 2.0**20


class Region(NamedTuple):
    """A small problem: its adjacency, its edges' indices in the graph, and which are untested."""

    adjacency: Array
    edges: Array
    untested: Array


class RegionFinder:
    """Finds the region of each state: all that can still matter, if that fits the limits.

    Otherwise it takes the likeliest path again and again. An edge grows longer each time that it
    is used, the more so the likelier it is to be absent, so the paths fan out across the likely
    cuts. Edges among the paths' nodes fill what room is left.
    """

    def __init__(self, arrays: Flat, max_edges: int, max_nodes: int) -> None:
        self._flat, self.max_edges, self.max_nodes = arrays, max_edges, max_nodes

    def region(self, state: Array) -> Region:
        return self.within(state, self.whole(state))

    def whole(self, state: Array) -> Region | None:
        """All that can still matter, unless the graph is too large to find that out."""
        return self._residual(state) if len(state) <= MOST_EDGES_TO_SURVEY else None

    def within(self, state: Array, whole: Region | None) -> Region:
        if whole is not None and self._fits(whole):
            return whole
        room = self.max_edges
        while not self._fits(region := self._residual(self._narrowed(state, room))):
            room = room * 2 // 3
        return region

    def _fits(self, region: Region) -> bool:
        return (
            len(region.edges) <= self.max_edges and region.adjacency[INFO, NODES] <= self.max_nodes
        )

    def _residual(self, state: Array) -> Region:
        adjacency, edges = residual(self._flat.adjacency, state)
        return Region(adjacency, edges, state[edges] == UNTESTED)

    @cached_property
    def _router(self) -> Router:
        adjacency, p, cost = self._flat
        edges = adjacency[INFO, EDGES]
        # An impossible edge is useless to a path, but a cut must still hold it: keep it in reach.
        length = surprise(np.maximum(p[:edges], 0.02)) + 0.3 * cost[:edges] / cost[:edges].mean()
        return Router(adjacency, 1 + (_UNIT * length).astype(np.int64))

    def _narrowed(self, state: Array, room: int) -> Array:
        """The state with every edge outside the region taken as absent."""
        adjacency, p, cost = self._flat
        router, narrowed = self._router, np.full(len(state), ABSENT, np.int8)
        lengths: dict[int, int] = {}
        scale = 0
        for _ in range(_ROUNDS):
            path = router.shortest_path(state)
            untested = path[state[path] == UNTESTED]
            if len(lengths.keys() | set(untested.tolist())) > room:
                if not lengths:  # one path is too long: assume the best of its safest edges
                    narrowed[path] = PRESENT
                    risky = np.argsort((p[untested] - 1) / cost[untested], kind="stable")[:room]
                    narrowed[untested[risky]] = UNTESTED
                    return narrowed
                break
            narrowed[path] = state[path]
            for edge in untested.tolist():
                lengths.setdefault(edge, router.length[edge])
            # Measured against a whole path, the penalty forces a detour at any scale of p.
            scale = scale or int(router.length[untested].sum())
            router.length[untested] += (scale * (1.1 - p[untested])).astype(np.int64)
        router.length[list(lengths)] = list(lengths.values())

        ends = adjacency[ENDS, : 2 * adjacency[INFO, EDGES]].reshape(-1, 2)
        inside = np.zeros(adjacency[INFO, NODES], bool)
        inside[ends[np.flatnonzero(narrowed)]] = True
        among = np.flatnonzero(inside[ends[:, 0]] & inside[ends[:, 1]])
        known = among[state[among] == PRESENT]
        narrowed[known if room == self.max_edges else known[:0]] = PRESENT
        spare = among[(state[among] == UNTESTED) & (narrowed[among] == ABSENT)]
        narrowed[spare[np.argsort(router.length[spare], kind="stable")[: room - len(lengths)]]] = (
            UNTESTED
        )
        return narrowed
