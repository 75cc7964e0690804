"""Writes the graph's part of the padded observation."""

from typing import NamedTuple

from cdp_gym.kernels.adjacency import DIRECTED, EDGES, ENDS, INFO, NODES, Flat, terminal
from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.support.arrays import Array

_LARGEST_FLOAT32 = 3.4028234e38


class Shown(NamedTuple):
    """These keys of the observation, with a row for each copy."""

    tails: Array
    heads: Array
    p: Array
    cost: Array
    terminals: Array
    directed: Array
    edge_mask: Array
    node_mask: Array


@lean_kernel
def describe_rows(chosen: Array, graphs: Flat, shown: Shown) -> None:
    adjacencies, chances, prices = graphs
    tails, heads, p, cost, terminals, directed, edge_mask, node_mask = shown
    for row in range(len(adjacencies)):
        if not chosen[row]:
            continue
        adjacency = adjacencies[row]
        for edge in range(tails.shape[1]):
            real = edge < adjacency[INFO, EDGES]
            tails[row, edge] = real * adjacency[ENDS, 2 * edge]
            heads[row, edge] = real * adjacency[ENDS, 2 * edge + 1]
            p[row, edge], edge_mask[row, edge] = chances[row, edge], real
            cost[row, edge] = real * min(prices[row, edge], _LARGEST_FLOAT32)
        for node in range(node_mask.shape[1]):
            node_mask[row, node] = node < adjacency[INFO, NODES]
        terminals[row, 0], terminals[row, 1] = terminal(adjacency, 0), terminal(adjacency, 1)
        directed[row, 0] = adjacency[INFO, DIRECTED]
