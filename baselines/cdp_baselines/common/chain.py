"""A problem of which one long path is left, so that its next states follow without a search."""

import zlib
from functools import cached_property
from itertools import islice

import numpy as np

from cdp_gym.kernels.adjacency import (
    DIRECTED,
    EDGES,
    INFO,
    NODES,
    PRESENT,
    SOURCE,
    UNTESTED,
    build_adjacency,
    ends_of,
    with_helpers,
)
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array


def only_path(adjacency: Array, state: Array) -> Array | None:
    """The untested edges that can still matter, if they form one path from s to t."""
    small, edges = residual(adjacency, state := with_helpers(adjacency, state))
    # Every edge of a residual lies between the terminals, so a tree can only be a path.
    if small[INFO, NODES] != small[INFO, EDGES] + 1:
        return None
    return edges[state[edges] == UNTESTED]


class ChainWindow:
    """The first few untested edges of a graph that is a chain, with all others contracted.

    Args:
        adjacency: The graph's.
        along: Its edges, from s to t.
        order: Its untested edges, in the order in which they enter the window.
        size: How many the window holds.
    """

    def __init__(self, adjacency: Array, along: Array, order: Array, size: int) -> None:
        self._directed = bool(adjacency[INFO, DIRECTED])
        self._places = np.argsort(along)
        ends = ends_of(adjacency).T[along]
        leads_back = (ends[1:, 1:] == ends[:-1]).any(axis=1)
        self._backward = np.append(ends[0, 1] == adjacency[INFO, SOURCE], leads_back)
        self._waiting = iter(order.tolist())
        self._inside = set(islice(self._waiting, size))

    def problem(self) -> tuple[Array, Array]:
        """What `residual` makes of the window: an adjacency, and its edges' indices."""
        edges = np.array(sorted(self._inside), np.int32)
        places = self._places[edges]
        steps, backward = np.argsort(np.argsort(places)), self._backward[places]
        ends = steps + backward, steps + ~backward
        chain = build_adjacency(len(edges) + 1, *ends, 0, len(edges), self._directed)
        return residual(chain, np.full(len(edges), UNTESTED, np.int8))[0], edges

    def pass_over(self, edge: int) -> None:
        self._inside.remove(edge)
        self._inside.update(islice(self._waiting, 1))


class StateChecksum:
    """`zlib.crc32` of a state, kept up to date as its edges turn out present.

    The checksum is linear: changing one byte flips bits that depend on its place alone.
    """

    def __init__(self, state: Array) -> None:
        self.value, self._length = zlib.crc32(state.data), len(state)

    def mark_present(self, edge: int) -> None:
        self.value ^= self._flips[-1 - edge]

    @cached_property
    def _flips(self) -> list[int]:
        """What an edge flips, by the number of bytes that come after it."""
        changed, plain = zlib.crc32(bytes([PRESENT])), zlib.crc32(bytes([UNTESTED]))
        flips = []
        for _ in range(self._length):
            flips.append(changed ^ plain)
            changed, plain = zlib.crc32(b"\0", changed), zlib.crc32(b"\0", plain)
        return flips
