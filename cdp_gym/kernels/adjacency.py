"""A graph's structure as one int32 table, `adjacency`, so that a kernel call stays cheap.

Edge e has two arcs: 2e runs from its tail to its head, and 2e + 1 runs back. The rows are:

INFO   the numbers of nodes and edges, the terminals, and whether the graph is directed
ENDS   ENDS[arc] is the node that the arc leaves, so ENDS[arc ^ 1] is the node that it enters
START  node v's forward arcs fill the slots from START[2v], its backward arcs from START[2v + 1]
ARC    the arc in each slot
FAR    the node that the arc in each slot enters

A reduced graph has *helper* edges after those that its user stated. They are always present.
"""

from typing import NamedTuple

import numpy as np

from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

INFO, ENDS, START, ARC, FAR = range(5)
NODES, EDGES, SOURCE, TARGET, DIRECTED = range(5)
FORWARD, BACKWARD = 0, 1

ABSENT = 0
"""In a state, an edge that was tested and is not there."""
PRESENT = 1
"""In a state, an edge that was tested and is there."""
UNTESTED = 2
"""In a state, an edge that has not been tested yet."""


class Flat(NamedTuple):
    """An uncertain graph as kernels take it."""

    adjacency: Array
    p: Array
    cost: Array


@kernel
def empty_adjacency(max_nodes: int, max_edges: int) -> Array:
    return np.zeros((5, max(2 * max_edges, 2 * max_nodes + 1, 5)), np.int32)


@lean_kernel
def index_arcs(
    adjacency: Array, nodes: int, edges: int, source: int, target: int, directed: int
) -> None:
    """Fill every other row from ENDS, by a counting sort."""
    adjacency[INFO, NODES], adjacency[INFO, EDGES] = nodes, edges
    adjacency[INFO, DIRECTED] = directed
    adjacency[INFO, SOURCE], adjacency[INFO, TARGET] = source, target
    for group in range(2 * nodes + 1):
        adjacency[START, group] = 0
    for arc in range(2 * edges):
        adjacency[START, 2 * adjacency[ENDS, arc] + (arc & 1)] += 1
    for group in range(2 * nodes):
        adjacency[START, group + 1] += adjacency[START, group]
    for arc in range(2 * edges - 1, -1, -1):
        group = 2 * adjacency[ENDS, arc] + (arc & 1)
        slot = adjacency[START, group] - 1
        adjacency[START, group] = slot
        adjacency[ARC, slot], adjacency[FAR, slot] = arc, adjacency[ENDS, arc ^ 1]


@inline_kernel
def slots(adjacency: Array, node: int, side: int) -> range:
    """The slots of the arcs that a search may follow from `node`, FORWARD or BACKWARD."""
    directed = adjacency[INFO, DIRECTED]
    first = 2 * node + side * directed
    return range(adjacency[START, first], adjacency[START, first + 2 - directed])


@inline_kernel
def all_slots(adjacency: Array, node: int) -> range:
    """The slots of every arc that leaves `node`, whichever way its edge points."""
    return range(adjacency[START, 2 * node], adjacency[START, 2 * node + 2])


@inline_kernel
def terminal(adjacency: Array, side: int) -> int:
    """Where a search starts: the source going FORWARD, the target going BACKWARD."""
    return as_int(adjacency[INFO, SOURCE + side])


def build_adjacency(
    nodes: int, tails: Array, heads: Array, source: int, target: int, directed: bool
) -> Array:
    edges = len(tails)
    adjacency = empty_adjacency(nodes, edges)
    adjacency[ENDS, 0 : 2 * edges : 2], adjacency[ENDS, 1 : 2 * edges : 2] = tails, heads
    index_arcs(adjacency, nodes, edges, source, target, int(directed))
    return adjacency


def ends_of(adjacency: Array) -> Array:
    """A row of the edges' tails, and one of their heads."""
    return adjacency[ENDS, : 2 * adjacency[INFO, EDGES]].reshape(-1, 2).T


def with_helpers(adjacency: Array, values: Array, filler: float = PRESENT) -> Array:
    """States or weights with an entry for each helper edge too. If none is lacking, no copy."""
    stated, edges = values.shape[-1], adjacency[INFO, EDGES]
    if stated >= edges:
        return values
    wide = np.full((*values.shape[:-1], edges), filler, values.dtype)
    wide[..., :stated] = values
    return wide
