"""Where each node of a whole network goes: at its own position, or else by its distances."""

import numpy as np

from cdp_gym.network import Network, terminal_nodes
from cdp_gym.support.arrays import Array

# A layout measures distances from every node, or in a large network from this many.
_ALL_ANCHORS_UP_TO, _ANCHORS, _ROUNDS = 700, 150, 120
# A map may be stretched this much to fill its frame. Degrees of longitude are stretched already.
_MOST_STRETCH = 1.5
_MOST_TO_SPREAD = 3000


def place_nodes(network: Network, width: float, height: float, gap: float) -> Array:
    """A complex number for each node, in a frame of that size and, if possible, `gap` apart."""
    points = given_places(network)
    if points is None:
        points = _by_distances(network)
    linked = np.union1d(network.tails, network.heads)
    points = _fitted(points, linked, width, height)
    if gap and len(linked) <= _MOST_TO_SPREAD:
        room = np.sqrt(width * height / len(linked))
        points[linked] = _spread(
            points[linked], min(gap, room * (0.45 if len(linked) < 150 else 0.3))
        )
    return _fitted(points, linked, width, height)


def given_places(network: Network) -> Array | None:
    """The nodes' own positions, if most have one. The others go among their neighbours."""
    given = network.positions or {}
    points = np.array([complex(*given.get(node, (np.nan, 0))) for node in network.nodes])
    known = ~np.isnan(points)
    if 2 * known.sum() < len(points) or len(np.unique(points[known])) < 2:
        return None
    points /= np.abs(points[known].view(float)).max()  # so that no sum overflows
    points[~known] = points[known].mean()
    ends = np.concatenate([network.tails, network.heads])
    others = np.concatenate([network.heads, network.tails])
    degree = np.bincount(ends, minlength=len(points))
    free = ~known & (degree > 0)
    for _ in range(30 if free.any() else 0):
        sums = np.zeros(len(points), complex)
        np.add.at(sums, ends, points[others])
        points[free] = sums[free] / degree[free]
    return points


def _by_distances(network: Network) -> Array:
    """Stress majorisation: distances follow the hops between nodes, the short ones most closely."""
    from scipy.sparse import coo_matrix, csgraph

    linked, ends = np.unique([network.tails, network.heads], return_inverse=True)
    size, rng = len(linked), np.random.default_rng(0)
    tails, heads = ends.reshape(2, -1)
    links = coo_matrix((np.ones(len(tails)), (tails, heads)), (size, size))
    anchors = rng.permutation(size)[: size if size <= _ALL_ANCHORS_UP_TO else _ANCHORS]
    hops = csgraph.dijkstra(links, directed=False, indices=anchors, unweighted=True).T
    hops[np.isinf(hops)] = 0.6 * hops[np.isfinite(hops)].max() + 1.5  # separate parts
    squares = hops**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes = np.linalg.svd(centred, full_matrices=False)[0]
    points = axes[:, 0] + 1j * axes[:, min(1, size - 1)]
    points *= hops.mean() / np.abs(points - points.mean()).mean().clip(1e-9) / 1.4
    points += 0.05 * (rng.normal(size=size) + 1j * rng.normal(size=size))
    weights = np.divide(1, squares, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_ROUNDS if size > 1 else 0):
        away = points[:, None] - points[anchors]
        wanted = points[anchors] + hops * away / np.abs(away).clip(1e-9)
        points += 0.9 * ((weights * wanted).sum(1) / weights.sum(1) - points)
    places = np.full(len(network.nodes), points.mean())
    places[linked] = points - points.mean()
    return _turned(network, places, linked)


def _turned(network: Network, points: Array, linked: Array) -> Array:
    """The long side lies across, with the source left of the target."""
    points = points * np.exp(-0.5j * np.angle((points[linked] ** 2).sum()))
    if network.source is None or network.target is None:
        return points
    source, target = (points[nodes].mean() for nodes in terminal_nodes(network).values())
    return points if source.real <= target.real else -points


def _fitted(points: Array, linked: Array, width: float, height: float) -> Array:
    """Nodes without a link are not drawn, so they do not count."""
    parts = np.array([points.real, points.imag])
    least, most = parts[:, linked].min(1), parts[:, linked].max(1)
    scales = np.array([width, height]) / np.maximum(most - least, 1e-12)
    scales = np.minimum(scales, _MOST_STRETCH * scales.min())
    x, y = (parts - (least + most)[:, None] / 2) * scales[:, None]
    return (x + width / 2).clip(0, width) + 1j * (y + height / 2).clip(0, height)


def _spread(points: Array, gap: float) -> Array:
    """Push apart the nodes that would hide one another, and leave the others where they are."""
    from scipy.spatial import KDTree

    points = points + 1e-4 * gap * np.exp(2.4j * np.arange(len(points)))  # parts equal places
    for _ in range(40):
        tree = KDTree(np.column_stack([points.real, points.imag]))
        one, other = tree.query_pairs(0.95 * gap, output_type="ndarray").T
        away = points[one] - points[other]
        push = 0.4 * (gap - np.abs(away)) * away / np.abs(away).clip(1e-12)
        moves = np.zeros(len(points), complex)
        np.add.at(moves, one, push)
        np.add.at(moves, other, -push)
        points += moves / np.maximum(1, np.abs(moves) / (0.5 * gap))
    return points
