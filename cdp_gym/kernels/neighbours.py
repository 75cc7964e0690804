"""Jaccard's coefficient for every edge."""

import numpy as np

from cdp_gym.kernels.adjacency import ARC, EDGES, FAR, INFO, NODES, START, all_slots
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array


@kernel
def jaccard_of_edges(adjacency: Array, closed: bool) -> Array:
    """Each edge is worked out at its busier end, so that a hub's arcs are marked only once."""
    nodes = adjacency[INFO, NODES]
    shares = np.zeros(adjacency[INFO, EDGES])
    beside, counted = np.full(nodes, -1, np.int64), np.full(nodes, -1, np.int64)
    for node in range(nodes):
        degree = 0
        for slot in all_slots(adjacency, node):
            far = adjacency[FAR, slot]
            if far != node and beside[far] != node:
                beside[far] = node
                degree += 1
        arcs = adjacency[START, 2 * node + 2] - adjacency[START, 2 * node]
        for slot in all_slots(adjacency, node):
            other = adjacency[FAR, slot]
            if adjacency[START, 2 * other + 2] - adjacency[START, 2 * other] > arcs:
                continue
            common, other_degree = 0, 0
            for other_slot in all_slots(adjacency, other):
                far = adjacency[FAR, other_slot]
                if far != other and counted[far] != slot:
                    counted[far] = slot
                    other_degree += 1
                    common += beside[far] == node
            union = degree + other_degree - common
            if closed:  # the two ends are in the union already, and now in both neighbourhoods
                common, union = (1, 1) if other == node else (common + 2, union)
            shares[adjacency[ARC, slot] >> 1] = common / union if union else 0.0
    return shares
