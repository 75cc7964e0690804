"""The structure that splits a count or makes it easy. Each graph is a residual one."""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    BACKWARD,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    FORWARD,
    INFO,
    NODES,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int


@kernel
def breadth_first(adjacency: Array, side: int, closed: Array) -> tuple[Array, Array]:
    """The nodes as a search from a terminal finds them, and the node that found each, or -1.

    It keeps off the `closed` edges. That mask may be empty.
    """
    order, finder = np.empty(adjacency[INFO, NODES], np.int64), np.full(adjacency[INFO, NODES], -1)
    order[0] = finder[terminal(adjacency, side)] = terminal(adjacency, side)
    done, size = 0, 1
    while done < size:
        for slot in slots(adjacency, order[done], side):
            far = adjacency[FAR, slot]
            if finder[far] < 0 and not (len(closed) and closed[adjacency[ARC, slot] >> 1]):
                finder[far], order[size], size = order[done], far, size + 1
        done += 1
    return order[:size], finder


@kernel
def series_blocks(adjacency: Array) -> tuple[Array, Array]:
    """The *joints*, which are the nodes that every path passes, and each edge's block.

    Block b runs from joint b to the next. An arc that leads back into an earlier block has -1.
    """
    nodes = adjacency[INFO, NODES]
    next_node = breadth_first(adjacency, as_int(BACKWARD), np.zeros(0, np.bool_))[1]
    place, block = np.full(nodes, -1), np.full(nodes, -1)
    joints, stack = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    place[0] = node = 0
    while node != 1:
        place[next_node[node]], node = place[node] + 1, next_node[node]
    # A node of that one path is a joint unless a detour from the nodes before it leads beyond it.
    node, count, furthest = 0, 0, 0
    while block[1] < 0:
        if place[node] == furthest:
            joints[count], count = node, count + 1
        block[node], stack[0], size = count - 1, node, as_int(node != 1)
        while size:
            size -= 1
            for slot in slots(adjacency, stack[size], FORWARD):
                far = adjacency[FAR, slot]
                furthest = max(furthest, place[far])
                if place[far] < 0 and block[far] < 0:
                    block[far], stack[size], size = count - 1, far, size + 1
        node = next_node[node]
    blocks = np.empty(adjacency[INFO, EDGES], np.int64)
    for edge in range(len(blocks)):
        tail, head = block[adjacency[ENDS, 2 * edge]], block[adjacency[ENDS, 2 * edge + 1]]
        blocks[edge] = -1 if adjacency[INFO, DIRECTED] and head < tail else min(tail, head)
    return joints[:count], blocks


@kernel
def acyclic_path_shares(adjacency: Array) -> Array:
    """Each arc's share of the paths, which without cycles are all the walks. Else it is empty."""
    nodes = adjacency[INFO, NODES]
    order, unmet, size = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), 1
    for node in range(nodes):
        unmet[node] = len(slots(adjacency, node, BACKWARD))
    log_walks, done = np.full(nodes, -np.inf), 0
    log_walks[0] = 0.0
    while done < size and adjacency[INFO, DIRECTED] and not unmet[0]:
        for slot in slots(adjacency, order[done], FORWARD):
            far = adjacency[FAR, slot]
            log_walks[far] = np.logaddexp(log_walks[far], log_walks[order[done]])
            unmet[far] -= 1
            if not unmet[far]:
                order[size], size = far, size + 1
        done += 1
    if done < nodes:
        return np.zeros(0)
    shares, through = np.zeros(adjacency[INFO, EDGES]), np.zeros(nodes)
    through[1] = 1.0
    for node in order[::-1]:
        for slot in slots(adjacency, node, BACKWARD):
            far, edge = adjacency[FAR, slot], adjacency[ARC, slot] >> 1
            shares[edge] = through[node] * np.exp(log_walks[far] - log_walks[node])
            through[far] += shares[edge]
    return shares
