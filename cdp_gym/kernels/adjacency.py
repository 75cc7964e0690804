"""A graph's structure as one int32 table, `net`, so that a kernel call stays cheap.

Edge e has two arcs: 2e runs from its tail to its head, and 2e + 1 runs back. The rows are:

INFO   the numbers of nodes and edges, the terminals, and whether the graph is directed
ENDS   ENDS[arc] is the node that the arc leaves, so ENDS[arc ^ 1] is the node that it enters
START  node v's forward arcs fill the slots from START[2v], its backward arcs from START[2v + 1]
ARC    the arc in each slot
FAR    the node that the arc in each slot enters
"""

from typing import NamedTuple

import numpy as np

from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

INFO, ENDS, START, ARC, FAR = range(5)
NODES, EDGES, SOURCE, TARGET, DIRECTED = range(5)
FORWARD, BACKWARD = 0, 1
ABSENT, PRESENT, UNTESTED = 0, 1, 2


class Flat(NamedTuple):
    """An uncertain graph as kernels take it."""

    net: Array
    p: Array
    cost: Array


@kernel
def empty_net(max_nodes: int, max_edges: int) -> Array:
    return np.zeros((5, max(2 * max_edges, 2 * max_nodes + 1, 5)), np.int32)


@lean_kernel
def index_arcs(net: Array, nodes: int, edges: int, source: int, target: int, directed: int) -> None:
    """Fill every other row from ENDS, by a counting sort."""
    net[INFO, NODES], net[INFO, EDGES], net[INFO, DIRECTED] = nodes, edges, directed
    net[INFO, SOURCE], net[INFO, TARGET] = source, target
    for group in range(2 * nodes + 1):
        net[START, group] = 0
    for arc in range(2 * edges):
        net[START, 2 * net[ENDS, arc] + (arc & 1)] += 1
    for group in range(2 * nodes):
        net[START, group + 1] += net[START, group]
    for arc in range(2 * edges - 1, -1, -1):
        group = 2 * net[ENDS, arc] + (arc & 1)
        slot = net[START, group] - 1
        net[START, group], net[ARC, slot], net[FAR, slot] = slot, arc, net[ENDS, arc ^ 1]


@inline_kernel
def slots(net: Array, node: int, side: int) -> range:
    """The slots of the arcs that a search may follow from `node`, FORWARD or BACKWARD."""
    directed = net[INFO, DIRECTED]
    first = 2 * node + side * directed
    return range(net[START, first], net[START, first + 2 - directed])


@inline_kernel
def all_slots(net: Array, node: int) -> range:
    """The slots of every arc that leaves `node`, whichever way its edge points."""
    return range(net[START, 2 * node], net[START, 2 * node + 2])


@inline_kernel
def terminal(net: Array, side: int) -> int:
    """Where a search starts: the source going FORWARD, the target going BACKWARD."""
    return as_int(net[INFO, SOURCE + side])


def build_net(
    nodes: int, tails: Array, heads: Array, source: int, target: int, directed: bool
) -> Array:
    edges = len(tails)
    net = empty_net(nodes, edges)
    net[ENDS, 0 : 2 * edges : 2], net[ENDS, 1 : 2 * edges : 2] = tails, heads
    index_arcs(net, nodes, edges, source, target, int(directed))
    return net
