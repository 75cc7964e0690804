"""The four families of the large suites, with p set so that neither verdict is sure."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from cdp_gym.generators.families import COSTS, Seed
from cdp_gym.graph import UncertainGraph
from cdp_gym.network import Network
from cdp_gym.recipe import paper_costs
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

LARGE_FAMILIES = ("lattice", "layered", "planar", "sparse")
"""The four kinds of graph in the suites `edges100` and `edges400`."""
LEAST_LARGE_EDGES = 24
_DRAWS = 1000


def lattice(side: int, costs: str = "paper", seed: Seed = None) -> UncertainGraph:
    """Draw an undirected square lattice whose left side is s and whose right side is t.

    Args:
        side: The number of rows, and of edges along a row. It has side^2 + (side - 1)^2 edges.
        costs: `paper` (normal, mean 50, deviation 10) or `wide` (log-uniform on [1, 100]).
        seed: A seed, or a numpy generator.

    Returns:
        The graph, with p uniform on [0.05, 0.95].
    """
    side = check_count("side", side, least=2)
    inner = 2 + np.arange(side * (side - 1)).reshape(side, side - 1)
    rows = np.column_stack([np.zeros(side, int), inner, np.ones(side, int)])
    tails = np.concatenate([rows[:, :-1].ravel(), inner[:-1].ravel()])
    heads = np.concatenate([rows[:, 1:].ravel(), inner[1:].ravel()])
    rng = np.random.default_rng(seed)
    return _network("lattice", tails, heads, False, (0.05, 0.95), costs, rng).graph(0, 1)


def layered(width: int, layers: int, costs: str = "paper", seed: Seed = None) -> UncertainGraph:
    """Draw directed layers, in which each node has arcs to three nodes of the next layer.

    Args:
        width: The nodes in each layer, at least 3.
        layers: The number of layers. s has an arc to each node of the first, and t from the last.
        costs: `paper` or `wide`.
        seed: A seed, or a numpy generator.

    Returns:
        The graph, with p uniform on [0.1, 0.65].
    """
    width, layers = check_count("width", width, least=3), check_count("layers", layers)
    rng = np.random.default_rng(seed)
    nodes = 2 + np.arange(layers * width).reshape(layers, width)
    onward = [rng.choice(layer, 3, replace=False) for layer in nodes[1:] for _ in range(width)]
    tails = np.concatenate([np.zeros(width, int), nodes[:-1].repeat(3), nodes[-1]])
    heads = np.concatenate([nodes[0], *onward, np.ones(width, int)])
    return _network("layered", tails, heads, True, (0.1, 0.65), costs, rng).graph(0, 1)


def planar(num_nodes: int, costs: str = "paper", seed: Seed = None) -> UncertainGraph:
    """Draw the Delaunay graph of n points in the unit square, without edges over 2.2 / sqrt(n).

    Args:
        num_nodes: The number of points, n, at least 8. s lies at (0.1, 0.5) and t at (0.9, 0.5).
        costs: `paper` or `wide`.
        seed: A seed, or a numpy generator.

    Returns:
        An undirected graph in which s may reach t, with p uniform on [0.1, 0.8].
    """
    from scipy.spatial import Delaunay

    nodes, rng = check_count("num_nodes", num_nodes, least=8), np.random.default_rng(seed)

    def draw() -> UncertainGraph:
        points = np.vstack([(0.1, 0.5), (0.9, 0.5), rng.random((nodes - 2, 2))])
        sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
        tails, heads = np.unique(np.sort(sides, axis=1), axis=0).T
        short = np.linalg.norm(points[tails] - points[heads], axis=1) <= 2.2 / math.sqrt(nodes)
        network = _network("planar", tails[short], heads[short], False, (0.1, 0.8), costs, rng)
        return network.graph(0, 1)

    return _first_valid(draw, costs)


def sparse(num_nodes: int, costs: str = "paper", seed: Seed = None) -> UncertainGraph:
    """Draw a random directed graph with three arcs for each node.

    Args:
        num_nodes: The number of nodes, at least 12.
        costs: `paper` or `wide`.
        seed: A seed, or a numpy generator.

    Returns:
        The graph, with p uniform on [0.1, 0.8]. Four arcs or more leave s, four or more enter t,
        and the two are three hops apart or more.
    """
    nodes, rng = check_count("num_nodes", num_nodes, least=12), np.random.default_rng(seed)

    def draw() -> UncertainGraph:
        hop, tails = np.divmod(rng.choice(nodes * (nodes - 1), 3 * nodes, replace=False), nodes)
        heads = (tails + hop + 1) % nodes
        network = _network("sparse", tails, heads, True, (0.1, 0.8), costs, rng)
        sources, targets = (
            rng.permutation(np.flatnonzero(np.bincount(end) >= 4)) for end in (tails, heads)
        )
        for source in sources.tolist():
            near = np.array([source])
            for _ in range(2):
                near = np.union1d(near, heads[np.isin(tails, near)])
            if len(far := targets[~np.isin(targets, near)]):
                return network.graph(source, int(far[0]))
        raise ValueError("no two nodes will do as terminals")

    return _first_valid(draw, costs)


def large_graph(
    family: str, num_edges: int = 100, costs: str = "paper", seed: Seed = None
) -> UncertainGraph:
    """Draw a graph like those of `edges100` and `edges400`, in the proportions that they have.

    Args:
        family: One of `LARGE_FAMILIES`.
        num_edges: About how many edges it should have, at least 24.
        costs: `paper` or `wide`.
        seed: A seed, or a numpy generator.

    Returns:
        The graph.
    """
    edges = check_count("num_edges", num_edges, least=LEAST_LARGE_EDGES)
    if family == "lattice":
        return lattice(round(math.sqrt(edges / 2) + 0.5), costs, seed)
    if family == "layered":
        width = round(math.sqrt(edges / 2.6))
        return layered(width, round((edges / width + 1) / 3), costs, seed)
    if family == "planar":
        return planar(round(edges / 2.8 + 4), costs, seed)
    if family == "sparse":
        return sparse(max(12, round(edges / 3)), costs, seed)
    raise ValueError(f"family must be among {', '.join(LARGE_FAMILIES)}, not {family!r}")


def _network(
    family: str, tails: Array, heads: Array, directed: bool, p_range: tuple[float, float],
    costs: str, rng: np.random.Generator,
) -> Network:  # fmt: skip
    _check_costs(costs)
    edges, nodes = len(tails), tuple(range(1 + max(tails.max(), heads.max())))
    cost = paper_costs(edges, rng) if costs == "paper" else 100 ** rng.random(edges)
    p, name = rng.uniform(*p_range, edges), f"{family}-{costs}-{edges}"
    return Network(nodes, tails, heads, p=p, cost=cost, directed=directed, name=name)


def _check_costs(costs: str) -> None:
    if costs not in COSTS:
        raise ValueError(f"costs must be among {', '.join(COSTS)}, not {costs!r}")


def _first_valid(draw: Callable[[], UncertainGraph], costs: str) -> UncertainGraph:
    """Draw again while the terminals are unfit, as when s cannot reach t at all."""
    _check_costs(costs)
    for _ in range(_DRAWS - 1):
        with suppress(ValueError):
            return draw()
    return draw()
