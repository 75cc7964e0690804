"""A generated roadmap, with worlds in which discs fall on it."""

from dataclasses import replace

import numpy as np

from cdp_gym.data.roadmaps import Roadmap, recorded_graph
from cdp_gym.generators.failures import FallingDiscs
from cdp_gym.generators.families import Seed
from cdp_gym.network import Network
from cdp_gym.support.checks import check_count

_NEIGHBOURS = 8


def random_roadmap(
    num_nodes: int = 100,
    discs: int = 3,
    radius: float | tuple[float, float] = (0.08, 0.2),
    train: int = 900,
    test: int = 100,
    seed: Seed = None,
) -> Roadmap:
    """Draw a roadmap of random points in the unit square, and worlds of `FallingDiscs` on it.

    Args:
        num_nodes: The number of points, at least 4. s lies at (0.1, 0.1) and t at (0.9, 0.9).
        discs: How many discs fall in each world.
        radius: Their radius, or a range to draw each one from.
        train: The number of training worlds.
        test: The number of test worlds. Unlike the published ones, they need not be connected.
        seed: A seed, or a numpy generator.

    Returns:
        The roadmap. It joins each point to its eight nearest, and has the edges of a shortest
        spanning tree too, so that every point can be reached.
    """
    from scipy.sparse import coo_matrix, csgraph
    from scipy.spatial import Delaunay, KDTree

    nodes, rng = check_count("num_nodes", num_nodes, least=4), np.random.default_rng(seed)
    sizes = check_count("train", train), check_count("test", test)
    points = np.vstack([(0.1, 0.1), (0.9, 0.9), rng.random((nodes - 2, 2))])
    nearest = KDTree(points).query(points, min(nodes, _NEIGHBOURS + 1))[1][:, 1:]
    near = np.column_stack([np.arange(nodes).repeat(nearest.shape[1]), nearest.ravel()])
    corners = Delaunay(points).simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
    one, other = np.unique(np.sort(corners, axis=1), axis=0).T
    sides = coo_matrix(
        (np.linalg.norm(points[one] - points[other], axis=1), (one, other)), (nodes,) * 2
    )
    tree = np.column_stack(csgraph.minimum_spanning_tree(sides).nonzero())
    tails, heads = np.unique(np.sort(np.vstack([near, tree]), axis=1), axis=0).T
    name, ones = f"roadmap-{len(tails)}", np.ones(len(tails))
    network = Network(tuple(range(nodes)), tails, heads, None, None, False, name, 0, 1)
    sampler = FallingDiscs(replace(network, p=ones, cost=ones).graph(), points, discs, radius)
    past, later = (np.array([sampler(rng) for _ in range(size)]) for size in sizes)
    lengths = np.linalg.norm(points[tails] - points[heads], axis=1)
    return Roadmap(recorded_graph(network, past, points), past, later, lengths, points)
