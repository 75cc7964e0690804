"""The edges among a few nodes of a large graph."""

import numpy as np

from cdp_gym.kernels.adjacency import ARC, ENDS, FAR, START
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array


@kernel
def edges_among(adjacency: Array, edges: Array, inside: Array) -> Array:
    """Every edge between ends of the given ones. `inside` is false for all nodes, and left so."""
    nodes, count, leaving = np.empty(2 * len(edges), np.int64), 0, 0
    for edge in edges:
        for node in adjacency[ENDS, 2 * edge : 2 * edge + 2]:
            if not inside[node]:
                inside[node], nodes[count], count = True, node, count + 1
                leaving += adjacency[START, 2 * node + 1] - adjacency[START, 2 * node]
    found, size = np.empty(leaving, np.int64), 0
    for node in nodes[:count]:
        for slot in range(adjacency[START, 2 * node], adjacency[START, 2 * node + 1]):
            found[size] = adjacency[ARC, slot] >> 1
            size += inside[adjacency[FAR, slot]]
    for node in nodes[:count]:
        inside[node] = False
    return found[:size]
