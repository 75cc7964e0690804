"""A bounded part of a large problem, around its likely paths and cuts."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cdp_baselines.common.certificates import MOST_EDGES_TO_SURVEY
from cdp_baselines.common.chain import ChainWindow
from cdp_baselines.common.intersection import surprise
from cdp_baselines.common.kernels.detours import walk_lengths
from cdp_baselines.common.kernels.induced import edges_among
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.adjacency import (
    ABSENT,
    DIRECTED,
    EDGES,
    ENDS,
    INFO,
    NODES,
    PRESENT,
    SOURCE,
    TARGET,
    UNTESTED,
    Flat,
    build_adjacency,
    with_helpers,
)
from cdp_gym.kernels.paths import Router
from cdp_gym.kernels.relevance import residual
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

# The size of the region that the GNN sees.
MODEL_EDGES = 128
# The size of the largest problem whose slacks a policy works out.
SURVEY_EDGES = 1024
# The size of the largest problem whose influences a policy counts.
COUNTED_EDGES = 8192
# Where paths have this many edges, a fan of a few of them shows too little of the problem.
_LONG_PATH = 12
_ROUNDS = 24
_UNIT = 2.0**20


class Region(NamedTuple):
    """A small problem: its adjacency, its edges' indices in the graph, and which are untested."""

    adjacency: Array
    edges: Array
    untested: Array

    def spread(self, scores: Array, edges: int) -> Array:
        """The untested edges' scores at their places among so many, with -inf for the others."""
        spread = np.full(edges, -np.inf)
        spread[self.edges[self.untested]] = scores[self.untested]
        return spread


def residual_region(adjacency: Array, state: Array) -> Region:
    """All that can still matter."""
    small, edges = residual(adjacency, wide := with_helpers(adjacency, state))
    return Region(small, edges, wide[edges] == UNTESTED)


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

    @exclusive
    def within(self, state: Array, whole: Region | None) -> Region:
        if whole is not None and self._fits(whole):
            return whole
        state = with_helpers(self._flat.adjacency, state)
        room, paths = self.max_edges, self._fan_of_paths(state)
        while not self._fits(region := self._narrowed(state, paths, room)):
            room = _less(room)
        return region

    def along_chain(
        self, state: Array, choose: Callable[[Region], int], leaving: int = 0
    ) -> Iterator[int]:
        """If the graph is one chain: the edge chosen in each region ahead, while all are present.

        It stops when the rest fits a region, or `leaving` edges are left, or `choose` gives -1.
        """
        steps = np.count_nonzero(state == UNTESTED) - max(self.max_edges, leaving)
        if steps <= 0 or (window := self._chain_window(state)) is None:
            return
        for _ in range(steps):
            adjacency, edges = window.problem()
            if (edge := choose(Region(adjacency, edges, np.ones(len(edges), bool)))) < 0:
                return
            yield edge
            window.pass_over(edge)

    @exclusive
    def _chain_window(self, state: Array) -> ChainWindow | None:
        adjacency, router = self._flat.adjacency, self._router
        if not adjacency[INFO, NODES] - 1 == adjacency[INFO, EDGES] == len(state):
            return None
        if len(path := router.shortest_path(state)) < len(state):
            return None
        size = self.max_edges
        while size + 1 > self.max_nodes:
            size = _less(size)
        order = self._riskiest_first(path[state[path] == UNTESTED])
        return ChainWindow(adjacency, router.path_from_source(state), order, size)

    def _fits(self, region: Region) -> bool:
        return (
            len(region.edges) <= self.max_edges and region.adjacency[INFO, NODES] <= self.max_nodes
        )

    def _residual(self, state: Array) -> Region:
        return residual_region(self._flat.adjacency, state)

    @cached_property
    def _router(self) -> Router:
        adjacency, p, cost = self._flat
        edges = adjacency[INFO, EDGES]
        # An impossible edge is useless to a path, but a cut must still hold it: keep it in reach.
        length = surprise(np.maximum(p[:edges], 0.02)) + 0.3 * cost[:edges] / cost[:edges].mean()
        return Router(adjacency, 1 + (_UNIT * length).astype(np.int64))

    def _part(self, edges: Array, states: Array) -> Region:
        """The residual of some edges in rising order, with all the others taken as absent."""
        adjacency = self._flat.adjacency
        ends = [adjacency[ENDS, 2 * edges], adjacency[ENDS, 2 * edges + 1]]
        terminals = adjacency[INFO, [SOURCE, TARGET]]
        nodes, numbers = np.unique(np.concatenate([*ends, terminals]), return_inverse=True)
        tails, heads = numbers[:-2].reshape(2, -1)
        part = build_adjacency(
            len(nodes), tails, heads, int(numbers[-2]), int(numbers[-1]), adjacency[INFO, DIRECTED]
        )
        small, kept = residual(part, states)
        return Region(small, edges[kept].astype(np.int32), states[kept] == UNTESTED)

    def _fan_of_paths(self, state: Array) -> list[Array]:
        """Paths, until their untested edges are too many for the region."""
        router, paths, scale = self._router, [], 0
        lengths: dict[int, int] = {}
        for _ in range(_ROUNDS):
            paths.append(path := router.shortest_path(state))
            untested = path[state[path] == UNTESTED]
            if len(lengths.keys() | set(untested[: self.max_edges + 1].tolist())) > self.max_edges:
                break
            for edge in untested.tolist():
                lengths.setdefault(edge, router.length[edge])
            # Measured against a whole path, the penalty forces a detour at any scale of p.
            scale = scale or int(router.length[untested].sum())
            router.length[untested] += (scale * (1.1 - self._flat.p[untested])).astype(np.int64)
        router.length[list(lengths)] = list(lengths.values())
        return paths

    def _narrowed(self, state: Array, paths: list[Array], room: int) -> Region:
        """As many of the paths as have `room` untested edges, and edges among their nodes."""
        on_paths, used = [], set[int]()
        for path in paths:
            untested = set(path[state[path] == UNTESTED][: room + 1].tolist())
            if len(used | untested) > room:
                break
            on_paths.append(path)
            used |= untested
        if not on_paths:  # one path is too long: assume the best of its safest edges
            risky = self._riskiest_first(paths[0][state[paths[0]] == UNTESTED])[:room]
            narrowed = np.full(len(state), ABSENT, np.int8)
            narrowed[paths[0]], narrowed[risky] = PRESENT, UNTESTED
            return self._residual(narrowed)
        edges = np.unique(np.concatenate(on_paths))
        among = edges_among(self._flat.adjacency, edges, self._inside)
        among = np.setdiff1d(among, edges)
        known = among[state[among] == PRESENT] if room == self.max_edges else among[:0]
        spare = among[state[among] == UNTESTED]
        spare = spare[np.argsort(self._router.length[spare], kind="stable")[: room - len(used)]]
        edges = np.sort(np.concatenate([edges, known, spare]))
        return self._part(edges, state[edges])

    def _riskiest_first(self, edges: Array) -> Array:
        _, p, cost = self._flat
        return edges[np.argsort((p[edges] - 1) / cost[edges], kind="stable")]

    @cached_property
    def _inside(self) -> Array:
        return np.zeros(self._flat.adjacency[INFO, NODES], bool)


class CorridorFinder(RegionFinder):
    """Finds a wide region: the edges with the shortest s-t walks, unless one path is too long.

    A fan of paths leaves most of so large a region empty, and shows a policy only dear cuts.
    """

    def __init__(self, arrays: Flat, max_edges: int = COUNTED_EDGES) -> None:
        super().__init__(arrays, max_edges, max_edges + 1)

    @exclusive
    def within(self, state: Array, whole: Region | None) -> Region:
        if whole is not None and self._fits(whole):
            return whole
        state = with_helpers(self._flat.adjacency, state)
        walks = walk_lengths(self._flat.adjacency, self._router.length, state)
        # Walks as long as the first that does not fit are all left out, so no tie is broken.
        edges = np.flatnonzero(walks < np.partition(walks, self.max_edges)[self.max_edges])
        if not len(edges):
            return super().within(state, whole)
        return self._part(edges, state[edges])


def has_only_long_paths(graph: UncertainGraph) -> bool:
    router = Router(flat(graph).adjacency, np.ones(graph.num_edges, np.int64))
    return len(router.shortest_path(initial_state(graph))) >= _LONG_PATH


def _less(room: int) -> int:
    return room * 2 // 3
