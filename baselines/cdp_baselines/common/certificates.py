"""The minimal paths and cuts that can still decide a state, where they are few enough to list."""

from dataclasses import dataclass

import numpy as np

from cdp_baselines.common.kernels import lists
from cdp_baselines.common.kernels.listing import list_cuts, list_paths
from cdp_gym.kernels.adjacency import ABSENT, PRESENT, UNTESTED
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array

# Edge visits that one listing may take: about a quarter of a second.
EFFORT = 50_000_000
# Past this, even finding out how much of the graph can still matter costs more than a decision.
MOST_EDGES_TO_SURVEY = 50_000
# Past this, the effort would not stretch to a few paths, and each visit misses the cache.
_MOST_EDGES_TO_PRUNE = 30_000


@dataclass(frozen=True)
class Certificates:
    """Masks whose bit i stands for the graph's edge `edges[i]`."""

    edges: Array
    paths: Array
    cuts: Array

    def after(self, state: Array) -> "Certificates":
        """The lists in a later state."""
        after = lists.answer_all(self.paths, self.cuts, *self.answers(state))
        return Certificates(self.edges, *after)

    def answers(self, state: Array) -> tuple[int, int]:
        """The masks of a state's present edges and of its absent ones."""
        own = state[self.edges]
        return _mask(own == PRESENT), _mask(own == ABSENT)

    def live(self) -> Array:
        """The positions in `edges` of those on some minimal path, which are all that can matter."""
        used = np.bitwise_or.reduce(self.paths) if len(self.cuts) else 0
        return np.flatnonzero(used >> np.arange(len(self.edges)) & 1)


def list_certificates(
    adjacency: Array,
    state: Array,
    most: int,
    most_edges: int = lists.MOST_EDGES,
    prune: bool = False,
) -> Certificates | None:
    """The lists of an open state, or None past `most` of either kind or `most_edges` edges.

    With `prune`, a large residual gets a second chance: in a directed graph, listing the paths
    can show that few of its edges lie on one.
    """
    small, edges = residual(adjacency, state)
    if prune and most_edges < len(edges) <= _MOST_EDGES_TO_PRUNE:
        rows = list_paths(small, min(most, 10**8 // len(edges)), EFFORT)
        if len(rows):
            on_path = edges[unpack(np.bitwise_or.reduce(rows)[None], len(edges))[0]]
            pruned = np.where(state == UNTESTED, ABSENT, state).astype(np.int8)
            pruned[on_path] = state[on_path]
            small, edges = residual(adjacency, pruned)
    if len(edges) > most_edges:
        return None
    paths = list_paths(small, most, EFFORT)
    cuts = list_cuts(small, most, EFFORT) if len(paths) else paths
    if not len(cuts):
        return None
    return Certificates(edges, paths.ravel(), cuts.ravel()).after(state)


def unpack(rows: Array, num_edges: int) -> Array:
    """Rows of edge bits as a bool matrix."""
    octets = rows.astype("<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=num_edges, bitorder="little").view(bool)


def _mask(chosen: Array) -> int:
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")
