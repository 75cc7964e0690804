"""Weighted samples of a block's paths or cuts, and the Markov chains that start from them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cdp_baselines.common.certificates import unpack
from cdp_baselines.paper.adasub.kernels.cut_moves import (
    Neighbourhoods,
    fill_neighbourhoods,
    move_cut,
)
from cdp_baselines.paper.adasub.kernels.growth import FAR_SIDE, grow_cuts, grow_paths
from cdp_baselines.paper.adasub.kernels.path_moves import move_path
from cdp_baselines.paper.adasub.kernels.structure import breadth_first
from cdp_gym.kernels.adjacency import (
    BACKWARD,
    DIRECTED,
    FORWARD,
    INFO,
    NODES,
    build_adjacency,
    ends_of,
)
from cdp_gym.kernels.bits import next_uniform
from cdp_gym.support.arrays import Array

MOST_CHAINS = 16
# A sample of a path takes so many tries at a move for each node.
_TRIES_PER_NODE = 3
_NO_EDGES = np.zeros(0, bool)


class Block(NamedTuple):
    """A residual graph, a mask of its edges that no cut may hold, and which shares are wanted."""

    adjacency: Array
    known: Array
    of_cuts: bool


class Grown(NamedTuple):
    """What one population of particles shows. `starts` has an edge mask for each chain."""

    shares: Array
    log_count: float
    starts: Array


class _Sampler:
    """`grow` grows so many lots of 64 particles. `move` runs a chain from each of some starts."""

    def __init__(self, block: Block, stream: Array) -> None:
        adjacency = self.adjacency = block.adjacency
        self.known, self.stream = block.known, stream
        self.nodes, self.directed = int(adjacency[INFO, NODES]), bool(adjacency[INFO, DIRECTED])
        self.tails, self.heads = ends_of(adjacency)
        searches = (breadth_first(adjacency, side, _NO_EDGES) for side in (FORWARD, BACKWARD))
        self._orders = np.array([order for order, _ in searches])

    def _by_edge(self, by_ends: Array) -> Array:
        """Each edge's entry in a table of tails by heads."""
        along = by_ends[self.tails, self.heads]
        return along if self.directed else along + by_ends[self.heads, self.tails]

    def _starters(self, weights: Array, founders: Array) -> Array:
        """Some particles, drawn by their weights, whose sum is 1."""
        count = chains_for(1 / np.square(np.bincount(founders, weights)).sum())
        marks = (np.arange(count) + next_uniform(self.stream)) / count
        # With kin side by side, evenly spaced marks fall among different founders.
        order = np.argsort(founders, kind="stable")
        return order[np.searchsorted(weights[order].cumsum()[:-1], marks)]


def chains_for(effective: float) -> int:
    """Many starts keep the weights of parts that no chain crosses. Poor starts need long chains."""
    return int(np.clip(effective / 2, 1, MOST_CHAINS))


class PathSampler(_Sampler):
    """Samples the simple paths."""

    def grow(self, lots: int) -> Grown:
        paths, weights, founders, log_scale = grow_paths(
            self.adjacency, self._orders, lots, self.stream
        )
        log_count, weights = log_scale + np.log(weights.mean()), weights / weights.sum()
        edges = len(self.tails)
        shares = np.bincount(paths.ravel() + 1, weights.repeat(self.nodes), edges + 1)[1:]
        chosen = paths[self._starters(weights, founders)]
        starts = np.zeros((len(chosen), edges + 1), bool)
        np.put_along_axis(starts, chosen, True, axis=1)
        return Grown(shares, log_count, starts[:, :-1])

    def move(self, starts: Array, samples: int) -> Array:
        tries = -(-samples * _TRIES_PER_NODE * self.nodes // len(starts))
        arcs, visits = self._arcs(), np.zeros((self.nodes, self.nodes))
        firsts = np.array([self._first_movers(arcs[side], side) for side in (FORWARD, BACKWARD)])
        for start in starts:
            following = breadth_first(self.adjacency, BACKWARD, ~start)[1]
            work = np.zeros((6, self.nodes), np.int64)
            work[0] = np.where(following < 0, np.arange(self.nodes), following)
            work[0, 1] = 0
            move_path(self.adjacency, arcs, firsts, work, tries, visits, self.stream)
        visits[1, 0] = 0
        return self._by_edge(visits) / arcs[FORWARD, self.tails, self.heads] / (tries * len(starts))

    def _arcs(self) -> Array:
        pairs = self.tails.astype(int) * self.nodes + self.heads
        arcs = np.bincount(pairs, minlength=self.nodes**2).reshape(self.nodes, -1)
        arcs = arcs if self.directed else arcs + arcs.T
        np.fill_diagonal(arcs, 1)
        return np.array([arcs, arcs.T], np.int32)

    def _first_movers(self, arcs: Array, side: int) -> Array:
        """Nodes with few arcs come more often, as each of those has a large share."""
        weights = 1 / arcs.sum(axis=1)
        weights[1 - side] = 0
        marks = (np.arange(8 * self.nodes) + 0.5) / (8 * self.nodes)
        return np.searchsorted(weights.cumsum() / weights.sum(), marks)


class CutSampler(_Sampler):
    """Samples the minimal cuts that hold no known edge."""

    def grow(self, lots: int) -> Grown:
        ends = self.tails[self.known], self.heads[self.known]
        known = build_adjacency(self.nodes, *ends, 0, 1, self.directed)
        # A node that ties many others to it splits the cuts in two kinds. Decided late, the kind
        # that needs all those others on one side would have died out.
        ties = unpack(self._near.tied[FORWARD] | self._near.tied[BACKWARD], self.nodes).sum(axis=1)
        order = self._orders[FORWARD]
        orders = np.vstack([self._orders, order[np.argsort(-ties[order], kind="stable")]])
        sets, weights, founders, log_scale = grow_cuts(
            self.adjacency, known, orders, lots, self.stream
        )
        log_count, weights = log_scale + np.log(weights.mean()), weights / weights.sum()
        far = unpack(sets[:, FAR_SIDE].T.copy(), 64 * lots).T
        chosen = far[self._starters(weights, founders)]
        starts = chosen[:, self.tails] != chosen[:, self.heads]
        starts &= chosen[:, self.heads] | (not self.directed)
        return Grown(self._shares(far, weights), log_count, starts)

    def move(self, starts: Array, samples: int) -> Array:
        words = self._near.beside.shape[2]
        found = np.empty((len(starts), -(-samples // len(starts)), words), np.int64)
        sides, work = np.zeros((2, 64 * words), bool), np.empty((4, words), np.int64)
        for start, own in zip(starts, found, strict=True):
            for side in (FORWARD, BACKWARD):
                sides[side, : self.nodes] = breadth_first(self.adjacency, side, start)[1] >= 0
            packed = np.packbits(sides, axis=1, bitorder="little").view("<i8")
            move_cut(self._near, self.directed, packed, own, work, self.stream)
        far = unpack(found.reshape(-1, words), self.nodes)
        return self._shares(far, np.full(len(far), 1 / len(far)))

    def _shares(self, far: Array, weights: Array) -> Array:
        """From each cut's mask of the nodes on the target's side."""
        # Sums of whole numbers are exact in any order, so that every machine agrees.
        whole = np.rint(weights * 2**23).astype(np.float32)
        return self._by_edge((~far.T * whole) @ far.astype(np.float32)) / whole.sum(dtype=float)

    @cached_property
    def _near(self) -> Neighbourhoods:
        near = Neighbourhoods(*np.zeros((4, 2, self.nodes, (self.nodes + 63) // 64), np.int64))
        fill_neighbourhoods(self.adjacency, self.known, near)
        return near
