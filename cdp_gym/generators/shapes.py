"""Generators of other shapes. p is uniform on [0.05, 0.95] and costs follow the paper."""

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.generators.families import Seed
from cdp_gym.graph import UncertainGraph
from cdp_gym.network import Network
from cdp_gym.recipe import draw_pairs, paper_costs
from cdp_gym.support.checks import check_count


def erdos_renyi(
    num_nodes: int, num_edges: int, directed: bool = True, seed: Seed = None
) -> UncertainGraph:
    """Draw the random graph G(n, m), whose edges are distinct and uniform.

    Args:
        num_nodes: The number of nodes, n.
        num_edges: The number of edges, m.
        directed: Whether the edges have a direction.
        seed: A seed, or a numpy generator.

    Returns:
        The graph. If it can, it has terminals that are neither adjacent nor cut by one edge.
    """
    nodes = check_count("num_nodes", num_nodes, least=2)
    pairs = nodes * (nodes - 1) // (1 if directed else 2)
    if check_count("num_edges", num_edges) > pairs:
        raise ValueError(f"{nodes} nodes have room for {pairs} edges, not {num_edges}")
    rng = np.random.default_rng(seed)
    # Pair k joins node k % n to the node 1 + k // n places after it, around a circle.
    hop, tails = np.divmod(rng.choice(pairs, num_edges, replace=False), nodes)
    return _with_terminals("erdos-renyi", nodes, tails, (tails + hop + 1) % nodes, directed, rng)


def preferential(
    num_nodes: int, num_edges: int, directed: bool = True, seed: Seed = None
) -> UncertainGraph:
    """Draw a graph with hubs: the chance that node k is an edge's end falls as 1 / sqrt(k + 1).

    Args:
        num_nodes: The number of nodes.
        num_edges: The number of edges, some of which may be parallel.
        directed: Whether the edges have a direction.
        seed: A seed, or a numpy generator.

    Returns:
        The graph, with terminals chosen as in `erdos_renyi`.
    """
    nodes, edges = check_count("num_nodes", num_nodes, 2), check_count("num_edges", num_edges)
    rng = np.random.default_rng(seed)
    tails, heads = (nodes * rng.random((2, edges)) ** 2).astype(np.int64)
    heads = np.where(tails == heads, (heads + 1) % nodes, heads)
    return _with_terminals("preferential", nodes, tails, heads, directed, rng)


def series_parallel(num_edges: int, directed: bool = True, seed: Seed = None) -> UncertainGraph:
    """Grow a graph from one edge by splitting or doubling a uniform edge, with equal chances.

    Args:
        num_edges: The number of edges to grow to.
        directed: Whether the edges have a direction.
        seed: A seed, or a numpy generator.

    Returns:
        The graph, whose terminals are the ends of the first edge.
    """
    rng = np.random.default_rng(seed)
    tails, heads, nodes = [0], [1], 2
    for count in range(1, check_count("num_edges", num_edges)):
        edge = int(rng.integers(count))
        heads.append(heads[edge])
        if rng.random() < 0.5:
            tails.append(tails[edge])
        else:
            tails.append(nodes)
            heads[edge], nodes = nodes, nodes + 1
    return _network("series-parallel", nodes, tails, heads, directed, rng).graph(0, 1)


def strip(length: int, width: int = 1, directed: bool = False, seed: Seed = None) -> UncertainGraph:
    """Make a long, thin grid.

    Args:
        length: The number of nodes along it.
        width: The number of nodes across it. A width of 1 makes a chain.
        directed: Whether the edges can be crossed only toward the target.
        seed: A seed or a numpy generator, for p and the costs.

    Returns:
        The graph, whose terminals are opposite corners.
    """
    size = check_count("length", length, 2) * check_count("width", width)
    grid = np.arange(size).reshape(length, width)
    tails = np.concatenate([grid[:-1].ravel(), grid[:, :-1].ravel()])
    heads = np.concatenate([grid[1:].ravel(), grid[:, 1:].ravel()])
    rng = np.random.default_rng(seed)
    return _network("strip", grid.size, tails, heads, directed, rng).graph(0, grid.size - 1)


def geometric(num_nodes: int, num_edges: int, seed: Seed = None) -> UncertainGraph:
    """Draw a backbone: points in a square, joined by a spanning tree and by short planar links.

    Args:
        num_nodes: The number of points, at least 4.
        num_edges: The number of edges, at least `num_nodes - 1`. The graph has fewer if no more fit
            without crossing.
        seed: A seed, or a numpy generator.

    Returns:
        An undirected graph, with terminals chosen as in `erdos_renyi`.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import Delaunay

    nodes = check_count("num_nodes", num_nodes, least=4)
    check_count("num_edges", num_edges, least=nodes - 1)
    rng = np.random.default_rng(seed)
    points = rng.random((nodes, 2))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
    tails, heads = np.unique(np.sort(sides, axis=1), axis=0).T
    length = np.linalg.norm(points[tails] - points[heads], axis=1)
    tree = csgraph.minimum_spanning_tree(coo_array((length, (tails, heads)), (nodes, nodes)))
    in_tree = np.asarray((tree + tree.T)[tails, heads]).ravel() > 0
    kept = np.argsort(np.where(in_tree, 0, length * rng.uniform(0.2, 1, len(length))))[:num_edges]
    return _with_terminals("geometric", nodes, tails[kept], heads[kept], False, rng)


def _network(
    name: str, nodes: int, tails: ArrayLike, heads: ArrayLike, directed: bool,
    rng: np.random.Generator,
) -> Network:  # fmt: skip
    edges = np.size(tails)
    p, cost = rng.uniform(0.05, 0.95, edges), paper_costs(edges, rng)
    ends = np.asarray(tails), np.asarray(heads)
    return Network(tuple(range(nodes)), *ends, p=p, cost=cost, directed=directed, name=name)


def _with_terminals(
    name: str, nodes: int, tails: ArrayLike, heads: ArrayLike, directed: bool,
    rng: np.random.Generator,
) -> UncertainGraph:  # fmt: skip
    """Prefer terminals that are neither adjacent nor joined by a bridge."""
    network = _network(name, nodes, tails, heads, directed, rng)
    try:
        pair = draw_pairs(network, 1, rng, min_cut=2, min_hops=2)[0]
    except ValueError:
        pair = network.nodes[network.tails[0]], network.nodes[network.heads[0]]
    return network.graph(*pair)
