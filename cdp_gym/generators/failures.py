"""Samplers of worlds whose edges fail together, for `worlds=`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph
from cdp_gym.network import Link, find_edge
from cdp_gym.state import known_first
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, check_positive, check_probabilities


class SharedRisks:
    """Groups of links that share a risk, such as a duct or a power supply, and fail with it.

    Call it with a numpy generator to draw a world. The groups fail independently of one another.
    What the graph says is known stays so.
    Args:
        graph: The graph whose links they are.
        groups: The links of each group, by their indices or as pairs of nodes. Groups may overlap.
        risk: The probability that a group fails: one number, or one for each group.
        p: The probability that a link which no failed group holds is present: one number, or one
            for each link, such as `graph.p`. By default nothing else fails.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        groups: Iterable[Iterable[Link]],
        risk: ArrayLike,
        p: ArrayLike = 1.0,
    ) -> None:
        try:
            members = [[find_edge(graph, link) for link in group] for group in groups]
        except TypeError:
            raise ValueError("groups must be a list of lists of links") from None
        self._risk = check_probabilities("risk", risk, len(members), "groups")
        self._p = check_probabilities("p", p, graph.num_edges, "edges")
        self._graph = graph
        self._edges = np.array([edge for group in members for edge in group], np.int64)
        self._group = np.repeat(np.arange(len(members)), [len(group) for group in members])

    def __call__(self, rng: np.random.Generator) -> Array:
        """Draw a world.

        Args:
            rng: The source of randomness.

        Returns:
            A bool for each edge, true if it is present.
        """
        failed = rng.random(len(self._risk)) < self._risk
        world = rng.random(len(self._p)) < self._p
        world[self._edges[failed[self._group]]] = False
        return known_first(self._graph, world).astype(bool)


class FallingDiscs:
    """Discs, such as storms or obstacles, that take out every link that they touch.

    Call it with a numpy generator to draw a world. Links are straight lines, and the discs' centres
    are uniform in the smallest upright box that holds the nodes. A site fails under a disc too, and
    what the graph says is known stays so.
    Args:
        graph: The graph whose links they are.
        positions: A row of coordinates for each node in the order of `graph.nodes`, or a mapping
            from the nodes' labels. With more than two coordinates, the discs are balls.
        count: How many discs fall.
        radius: Their radius, in the units of the positions, or a range to draw each one from.
        p: The probability that a link which no disc touches is present: one number, or one for each
            link, such as `graph.p`. By default nothing else fails.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        positions: ArrayLike | Mapping[Any, ArrayLike],
        count: int,
        radius: float | tuple[float, float],
        p: ArrayLike = 1.0,
    ) -> None:
        points = _points(graph, positions)
        self._count = check_count("count", count, least=0)
        radii = radius if isinstance(radius, tuple | list) else (radius, radius)
        self._radii = [check_positive("radius", each) for each in radii]
        if len(self._radii) != 2 or self._radii[0] > self._radii[1]:
            raise ValueError(f"radius must be a number or (least, most), not {radius!r}")
        self._p = check_probabilities("p", p, graph.num_edges, "edges")
        self._graph, self._box = graph, (points.min(axis=0), points.max(axis=0))
        self._starts, self._spans = points[graph.tails], points[graph.heads] - points[graph.tails]

    def __call__(self, rng: np.random.Generator) -> Array:
        """Draw a world.

        Args:
            rng: The source of randomness.

        Returns:
            A bool for each edge, true if it is present.
        """
        centres, radii = self.discs(rng)
        world = rng.random(len(self._p)) < self._p
        squares = np.maximum((self._spans**2).sum(axis=1), np.finfo(float).tiny)
        for centre, radius in zip(centres, radii, strict=True):
            offsets = centre - self._starts
            along = np.clip((offsets * self._spans).sum(axis=1) / squares, 0, 1)
            world &= np.linalg.norm(offsets - along[:, None] * self._spans, axis=1) > radius
        return known_first(self._graph, world).astype(bool)

    def discs(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw the discs alone, for a picture.

        Args:
            rng: A generator in the state that a world was drawn from gives that world's discs.

        Returns:
            A row for each disc's centre, and the radii.
        """
        centres = rng.uniform(*self._box, (self._count, len(self._box[0])))
        return centres, rng.uniform(self._radii[0], self._radii[1], self._count)


def _points(graph: UncertainGraph, positions: Any) -> Array:
    try:
        if isinstance(positions, Mapping):
            positions = [positions[node] for node in graph.nodes]
        points = np.array(positions, float)
    except KeyError as error:
        raise ValueError(f"the node {error} has no position") from None
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or len(points) != graph.num_nodes or not np.isfinite(points).all():
        raise ValueError(
            f"positions must have a row of numbers for each of {graph.num_nodes} nodes"
        )
    return points
