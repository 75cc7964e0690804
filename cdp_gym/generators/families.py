"""The four families of the built-in suites."""

import itertools
from collections.abc import Sequence

import numpy as np

from cdp_gym.generators import family_kernels
from cdp_gym.graph import UncertainGraph, from_flat
from cdp_gym.kernels.adjacency import Flat, empty_adjacency
from cdp_gym.kernels.bits import new_stream
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

FAMILIES = ("dag", "digraph", "mesh", "grid")
"""The four kinds of graph in the built-in suites."""
COSTS = ("paper", "wide")
LEAST_EDGES, MOST_EDGES = 6, 96

Seed = int | np.random.Generator | None


class FamilyGenerator:
    """Draws graphs like those of the suites; call it with a seed or a numpy generator.

    Every edge lies on a simple s-t path, both terminals have two edges or more, and no edge joins
    them. p is uniform on [0.05, 0.95]. Each argument is one value, or several to draw from.

    Args:
        family: `dag` (directed, without cycles), `digraph` (directed, with cycles), `mesh`
            (undirected) or `grid` (an undirected grid with holes).
        num_edges: The number of edges, from 6 to 96.
        costs: `paper` (normal, mean 50, deviation 10) or `wide` (log-uniform on [1, 100]).

    Attributes:
        max_edges: The most edges that one of its graphs can have.
        max_nodes: The most nodes that one of its graphs can have.
    """

    def __init__(
        self,
        family: str | Sequence[str] = FAMILIES,
        num_edges: int | Sequence[int] = 16,
        costs: str | Sequence[str] = COSTS,
    ) -> None:
        sizes = [check_count("num_edges", size) for size in np.atleast_1d(num_edges).tolist()]
        if not sizes or min(sizes) < LEAST_EDGES or max(sizes) > MOST_EDGES:
            raise ValueError(f"the families have {LEAST_EDGES} to {MOST_EDGES} edges, not {sizes}")
        kinds = itertools.product(
            _positions("family", family, FAMILIES), _positions("costs", costs, COSTS), sizes
        )
        plans = [(kind, cost, size, *_shape(kind, size)) for kind, cost, size in kinds]
        self._plans = np.array(plans, np.int64)
        self._links = np.zeros((3, 64), np.int64)
        self.max_edges = max(sizes)
        self.max_nodes = max(
            a * b if kind == family_kernels.GRID else b for kind, _, _, a, b in plans
        )

    def __call__(self, seed: Seed = None) -> UncertainGraph:
        """Draw one graph.

        Args:
            seed: A seed, or a numpy generator.

        Returns:
            A graph whose nodes are 0, 1, and so on.
        """
        arrays = Flat(
            empty_adjacency(self.max_nodes, self.max_edges), *np.zeros((2, self.max_edges))
        )
        stream = new_stream(np.random.default_rng(seed))
        family_kernels.draw_graph(*arrays, self._links, stream, self._plans)
        return from_flat(arrays)


def draw_rows(generator: FamilyGenerator, chosen: Array, arrays: Flat, streams: Array) -> None:
    """Draw a graph straight into each chosen row of `arrays`, in one compiled call."""
    family_kernels.draw_graph_rows(chosen, arrays, generator._links, streams, generator._plans)


def family_graph(
    family: str, num_edges: int = 16, costs: str = "paper", seed: Seed = None
) -> UncertainGraph:
    """Draw one graph like those of the suites. `FamilyGenerator` describes them.

    Args:
        family: One of `FAMILIES`.
        num_edges: The number of edges, from 6 to 96.
        costs: `paper` or `wide`.
        seed: A seed, or a numpy generator.

    Returns:
        The graph, named after its family, its costs and its size.
    """
    graph = FamilyGenerator(family, num_edges, costs)(seed)
    return graph.replace(name=f"{family}-{costs}-{num_edges}")


def _positions(name: str, chosen: str | Sequence[str], known: tuple[str, ...]) -> list[int]:
    names = [chosen] if isinstance(chosen, str) else list(chosen)
    if not names or not set(names) <= set(known):
        raise ValueError(f"{name} must be among {', '.join(known)}, not {chosen!r}")
    return [known.index(each) for each in names]


def _shape(family: int, edges: int) -> tuple[int, int]:
    """The least and most nodes, in the suites' proportions; for a grid, its rows and columns."""
    if family == family_kernels.GRID:
        shapes = [(rows, wide) for rows in range(2, 8) for wide in range(rows, min(2 * rows, 9))]
        spare = {shape: 2 * shape[0] * shape[1] - sum(shape) - edges for shape in shapes}
        return min((shape for shape in shapes if spare[shape] >= 0), key=spare.__getitem__)
    least, most = {
        family_kernels.DAG: (round(0.43 * edges), round(0.55 * edges)),
        family_kernels.DIGRAPH: (round(0.39 * edges), round(0.39 * edges) + 1),
        family_kernels.MESH: (edges // 2, edges // 2 + 2),
    }[family]

    def room(nodes: int) -> int:
        if family == family_kernels.DIGRAPH:
            return (nodes - 1) * (nodes - 2)
        return nodes * (nodes - 1) // 2 - 1

    least = next(nodes for nodes in itertools.count(max(least, 4)) if room(nodes) >= edges)
    return least, max(least, most)
