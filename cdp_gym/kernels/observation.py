"""Writes the graph's part of the padded observation."""

from cdp_gym.kernels.adjacency import DIRECTED, EDGES, ENDS, INFO, NODES, terminal
from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.support.arrays import Array

_LARGEST_FLOAT32 = 3.4028234e38


@lean_kernel
def describe_rows(
    chosen: Array,
    nets: Array,
    chances: Array,
    prices: Array,
    tails: Array,
    heads: Array,
    p: Array,
    cost: Array,
    terminals: Array,
    directed: Array,
    edge_mask: Array,
    node_mask: Array,
) -> None:
    for row in range(len(nets)):
        if not chosen[row]:
            continue
        net = nets[row]
        for edge in range(tails.shape[1]):
            real = edge < net[INFO, EDGES]
            tails[row, edge] = real * net[ENDS, 2 * edge]
            heads[row, edge] = real * net[ENDS, 2 * edge + 1]
            p[row, edge], edge_mask[row, edge] = chances[row, edge], real
            cost[row, edge] = real * min(prices[row, edge], _LARGEST_FLOAT32)
        for node in range(node_mask.shape[1]):
            node_mask[row, node] = node < net[INFO, NODES]
        terminals[row, 0], terminals[row, 1] = terminal(net, 0), terminal(net, 1)
        directed[row, 0] = net[INFO, DIRECTED]
