"""The graphs that some copies of an environment are playing on, and how they are observed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from cdp_gym.data.builtin import as_graph
from cdp_gym.envs.observation import graph_space, state_space
from cdp_gym.generators.families import FamilyGenerator, draw_rows
from cdp_gym.graph import UncertainGraph, flat, from_flat
from cdp_gym.kernels.adjacency import Flat, empty_adjacency
from cdp_gym.kernels.bits import next_key
from cdp_gym.kernels.observation import describe_rows
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

Generator = Callable[[np.random.Generator], UncertainGraph]


class FixedGraphBatch:
    """One graph for every copy. `arrays` has a single row."""

    def __init__(self, graph: Any, **reading: Any) -> None:
        self._graph = as_graph(graph, **reading)
        self.max_nodes, self.max_edges = self._graph.num_nodes, self._graph.num_edges
        self.arrays = Flat(*(array[None] for array in flat(self._graph)))
        self.space: spaces.Space[Any] = state_space(self.max_edges)

    def graph(self, row: int) -> UncertainGraph:
        return self._graph

    def redraw(self, chosen: Array, streams: Array) -> None:
        """The graph stays."""

    def observe(self, states: Array) -> Any:
        return states.copy()


class RandomGraphBatch:
    """A new graph for each copy in each episode, in padded rows."""

    def __init__(
        self,
        copies: int,
        generator: Generator | str | None,
        max_nodes: int | None,
        max_edges: int | None,
    ) -> None:
        if generator is None or isinstance(generator, str):
            generator = FamilyGenerator() if generator is None else FamilyGenerator(generator)
        if not callable(generator):
            raise ValueError(f"generator must be a callable or a family's name, not {generator!r}")
        self._generator = generator
        self.max_nodes, self.max_edges = _padded_size(generator, max_nodes, max_edges)
        adjacencies = np.tile(empty_adjacency(self.max_nodes, self.max_edges), (copies, 1, 1))
        self.arrays = Flat(adjacencies, *(np.zeros((copies, self.max_edges)) for _ in range(2)))
        self.space = space = graph_space(self.max_nodes, self.max_edges)
        self._shown = {
            name: np.zeros((copies, *(part.shape or ())), part.dtype)
            for name, part in space.items()
            if name != "state"
        }
        self._drawn: dict[int, UncertainGraph] = {}

    def graph(self, row: int) -> UncertainGraph:
        return self._drawn.get(row) or from_flat(Flat(*(array[row] for array in self.arrays)))

    def redraw(self, chosen: Array, streams: Array) -> None:
        if type(self._generator) is FamilyGenerator:
            draw_rows(self._generator, chosen, self.arrays, streams)
        else:
            for row in np.flatnonzero(chosen).tolist():
                self._place(row, self._generator(np.random.default_rng(next_key(streams[row]))))
        describe_rows(chosen, *self.arrays, **self._shown)

    def observe(self, states: Array) -> dict[str, Array]:
        return {name: array.copy() for name, array in (self._shown | {"state": states}).items()}

    def _place(self, row: int, graph: UncertainGraph) -> None:
        adjacency, p, cost = flat(graph)
        _check_fits(graph.num_nodes, graph.num_edges, self.max_nodes, self.max_edges)
        self.arrays.adjacency[row, :, : adjacency.shape[1]] = adjacency
        self.arrays.p[row], self.arrays.cost[row] = 0, cost.max()
        self.arrays.p[row, : len(p)], self.arrays.cost[row, : len(p)] = p, cost
        self._drawn[row] = graph


def _padded_size(generator: Generator, nodes: int | None, edges: int | None) -> tuple[int, int]:
    """The sizes given, or else the generator's own, or else those of one of its graphs."""
    own_nodes, own_edges = getattr(generator, "max_nodes", 0), getattr(generator, "max_edges", 0)
    if edges is None:
        edges = own_edges or len(flat(generator(np.random.default_rng(0))).p)
    edges = check_count("max_edges", edges)
    nodes = check_count("max_nodes", (own_nodes or 2 * edges) if nodes is None else nodes, least=2)
    _check_fits(own_nodes, own_edges, nodes, edges)
    return nodes, edges


def _check_fits(nodes: int, edges: int, max_nodes: int, max_edges: int) -> None:
    if nodes > max_nodes or edges > max_edges:
        raise ValueError(
            f"the generator gives {nodes} nodes and {edges} edges, but the observation has room "
            f"for {max_nodes} and {max_edges}; pass larger max_nodes= and max_edges="
        )
