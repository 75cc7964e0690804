"""The minimal paths and cuts that can still decide a state, where they are few enough to list."""

from dataclasses import dataclass

import numpy as np

from cdp_baselines.common.kernels import lists
from cdp_baselines.common.kernels.listing import list_cuts, list_paths
from cdp_gym.kernels.adjacency import ABSENT, PRESENT, UNTESTED, with_helpers
from cdp_gym.kernels.relevance import residual
from cdp_gym.kernels.rules import CUT, verdict, work_for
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


class Listing:
    """Lists a state's remaining paths and cuts as rows of bits, or none if there are too many.

    Attributes:
        edges: The edge of each bit. Among helper edges, only the untested ones have any.
    """

    def __init__(self, adjacency: Array, state: Array) -> None:
        wide = with_helpers(adjacency, state)
        small, edges = residual(adjacency, wide)
        bits = np.arange(len(edges))
        if len(wide) > len(state):
            untested = wide[edges] == UNTESTED
            edges, bits = edges[untested], np.where(untested, untested.cumsum() - 1, -1)
        self.edges, self._problem = edges, (small, bits, (len(edges) + 63) // 64)

    def paths(self, most: int) -> Array:
        return list_paths(*self._problem, most, EFFORT)

    def cuts(self, most: int) -> Array:
        return list_cuts(*self._problem, most, EFFORT)


def list_certificates(
    adjacency: Array,
    state: Array,
    most: int,
    most_edges: int = lists.MOST_EDGES,
    prune: bool = False,
) -> Certificates | None:
    """The lists of a state, or None past `most` of either kind or `most_edges` edges.

    With `prune`, a large residual gets a second chance: in a directed graph, listing the paths
    can show that few of its edges lie on one.
    """
    listing = Listing(adjacency, state)
    if prune and most_edges < len(listing.edges) <= _MOST_EDGES_TO_PRUNE:
        rows = listing.paths(min(most, 10**8 // len(listing.edges)))
        if len(rows):
            on_path = listing.edges[unpack(np.bitwise_or.reduce(rows)[None], len(listing.edges))[0]]
            pruned = np.where(state == UNTESTED, ABSENT, state).astype(np.int8)
            pruned[on_path] = state[on_path]
            listing = Listing(adjacency, pruned)
    if len(listing.edges) > most_edges:
        return None
    if not len(listing.edges):  # the state is decided, so the empty set is its one certificate
        is_cut = verdict(adjacency, work_for(adjacency), with_helpers(adjacency, state)) == CUT
        return Certificates(
            listing.edges, np.zeros(1 - is_cut, np.int64), np.zeros(+is_cut, np.int64)
        )
    paths = listing.paths(most)
    cuts = listing.cuts(most) if len(paths) else paths
    if not len(cuts):
        return None
    return Certificates(listing.edges, paths.ravel(), cuts.ravel()).after(state)


def unpack(rows: Array, num_edges: int) -> Array:
    """Rows of edge bits as a bool matrix."""
    octets = rows.astype("<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=num_edges, bitorder="little").view(bool)


def _mask(chosen: Array) -> int:
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")
