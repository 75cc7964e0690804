"""Fresh graphs, distributed as the suites `edges100` and `edges400`."""

from copy import copy
from typing import NamedTuple

import numpy as np

from cdp_gym.generators.families import COSTS, Seed
from cdp_gym.generators.large import LARGE_FAMILIES
from cdp_gym.generators.suite_kernels import LATTICE, LAYERED, PLANAR, SPARSE, draw_suite_rows
from cdp_gym.graph import UncertainGraph, from_flat
from cdp_gym.kernels.adjacency import Flat, empty_adjacency
from cdp_gym.kernels.bits import new_stream
from cdp_gym.support.arrays import Array
from cdp_gym.support.threads import share_rows

_SECONDS_PER_EDGE = 1e-7


class _Shapes(NamedTuple):
    """Each family comes in two sizes."""

    lattice_sides: tuple[int, int]
    widths_and_layers: tuple[tuple[int, int], tuple[int, int]]
    planar_nodes: tuple[int, int]
    sparse_nodes: tuple[int, int]
    max_edges: int


_SUITES = {
    "edges100": _Shapes((6, 8), ((6, 5), (8, 6)), (30, 48), (28, 44), 136),
    "edges400": _Shapes((12, 16), ((10, 10), (14, 12)), (105, 170), (100, 160), 490),
}


class SuiteGenerator:
    """Draws graphs as a large suite's were drawn; call it with a seed or a numpy generator.

    The suite has one graph of each of 16 kinds: four families, two sizes and two kinds of cost.
    Each kind is as likely here, and the edges come in a random order. The suite's own graphs never
    come up, since their p and costs are rounded and these are not.

    Args:
        suite: `edges100` or `edges400`.

    Attributes:
        max_edges: The most edges that one of its graphs, or of the suite's, can have.
        max_nodes: The most nodes likewise.
    """

    def __init__(self, suite: str = "edges100") -> None:
        if suite not in _SUITES:
            raise ValueError(f"suite must be {' or '.join(_SUITES)}, not {suite!r}")
        shapes = _SUITES[suite]
        sizes = [
            *((LATTICE, 2 + side * (side - 1), side) for side in shapes.lattice_sides),
            *((LAYERED, 2 + width * layers, width) for width, layers in shapes.widths_and_layers),
            *((PLANAR, nodes, 0) for nodes in shapes.planar_nodes),
            *((SPARSE, nodes, 0) for nodes in shapes.sparse_nodes),
        ]
        plans = [(kind, costs, *size) for kind, *size in sizes for costs in range(len(COSTS))]
        self._plans = np.array(plans, np.int64)
        self.max_edges, self.max_nodes = shapes.max_edges, max(nodes for _, nodes, _ in sizes)

    def __call__(self, seed: Seed = None) -> UncertainGraph:
        """Draw one graph.

        Args:
            seed: A seed, or a numpy generator.

        Returns:
            A graph whose nodes are 0, 1, and so on. Its source is 0 and its target 1.
        """
        adjacency = empty_adjacency(self.max_nodes, self.max_edges)
        arrays = Flat(adjacency[None], *np.zeros((2, 1, self.max_edges)))
        draw_rows(self, np.ones(1, bool), arrays, new_stream(np.random.default_rng(seed))[None])
        return from_flat(Flat(*(array[0] for array in arrays)))


def of_each_kind(generator: SuiteGenerator, rng: np.random.Generator) -> list[UncertainGraph]:
    """A suite like the generator's own, with each graph named after its family and its costs."""
    graphs = []
    for plan in generator._plans:
        (one_kind := copy(generator))._plans = plan[None]
        graphs.append(one_kind(rng).replace(name=f"{LARGE_FAMILIES[plan[0]]}-{COSTS[plan[1]]}"))
    return graphs


def draw_rows(generator: SuiteGenerator, chosen: Array, arrays: Flat, streams: Array) -> None:
    """Draw a graph straight into each chosen row of `arrays`. Wider padding changes no graph."""
    rows, edges = np.flatnonzero(chosen), generator.max_edges
    seconds = _SECONDS_PER_EDGE * edges * len(rows)
    share_rows(
        draw_suite_rows, len(rows), seconds, rows, tuple(arrays), streams, generator._plans, edges
    )
