"""The graphs that some copies of an environment are playing on, and how they are observed."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
from gymnasium import spaces

from cdp_gym.data.builtin import as_graph
from cdp_gym.envs.kernels.observation import Shown, describe_rows
from cdp_gym.envs.observation import graph_space, state_space
from cdp_gym.generators import FamilyGenerator, SuiteGenerator, families, suites
from cdp_gym.graph import (
    UncertainGraph,
    as_stated,
    flat,
    from_flat,
    reduction_of,
    same_problem,
    special_features,
)
from cdp_gym.kernels.adjacency import INFO, NODES, Flat, empty_adjacency
from cdp_gym.kernels.bits import next_key
from cdp_gym.readers.common.columns import ReadOptions
from cdp_gym.state import refuse_decided
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, refuse_keywords

Generator = Callable[[np.random.Generator], UncertainGraph]

# These generators draw straight into the arrays. A subclass may draw otherwise, so it is called.
_COMPILED: dict[type, Callable[..., None]] = {
    FamilyGenerator: families.draw_rows,
    SuiteGenerator: suites.draw_rows,
}
# The keywords of `load_graph`, which STConnectivity-v0 passes on.
READING_OPTIONS = {"source", "target", "directed", "seed", "neighbourhood", "sites"} | {
    field.name for field in fields(ReadOptions)
}


class FixedGraphBatch:
    """One graph for every copy. `arrays` has a single row, which may end in helper edges."""

    def __init__(self, graph: Any, **reading: Any) -> None:
        unknown = (name for name in reading.keys() - READING_OPTIONS if reading[name] is not None)
        refuse_keywords("STConnectivity-v0", unknown)
        self._graph = as_graph(graph, **reading)
        refuse_decided(self._graph, "an environment")
        self.reduction, stated = reduction_of(self._graph), as_stated(self._graph)
        self.max_nodes, self.max_edges = int(stated.adjacency[INFO, NODES]), self._graph.num_edges
        self.arrays = Flat(*(array[None] for array in stated))
        self.space: spaces.Space[Any] = state_space(self.max_edges)

    def graph(self, row: int) -> UncertainGraph:
        return self._graph

    def redraw(self, chosen: Array, streams: Array) -> None:
        """The graph stays."""

    def check(self, graph: Any) -> UncertainGraph:
        """The graph that `reset` was given, if it can be played here."""
        given = as_graph(graph)
        if not same_problem(given, self._graph):
            raise ValueError(
                f"this STConnectivity-v0 plays only {self._graph!r}, and not {given!r}; make one "
                "for that graph, or use STConnectivityRandom-v0"
            )
        return given

    def place(self, row: int, graph: UncertainGraph) -> None:
        """A graph that passed `check` is there already."""

    def lasting_parts(self) -> list[object]:
        """What no episode changes, so that a fork may share it."""
        return [self]

    def observe(self, states: Array) -> Any:
        return states[:, : self.max_edges].copy()


class RandomGraphBatch:
    """A new graph for each copy in each episode, in padded rows."""

    reduction = None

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
        if draw_rows := _COMPILED.get(type(self._generator)):
            draw_rows(self._generator, chosen, self.arrays, streams)
            if self._drawn:
                self._drawn = {row: graph for row, graph in self._drawn.items() if not chosen[row]}
        else:
            for row in np.flatnonzero(chosen).tolist():
                self._write(row, self._generator(np.random.default_rng(next_key(streams[row]))))
        describe_rows(chosen, self.arrays, Shown(**self._shown))

    def check(self, graph: Any) -> UncertainGraph:
        """The graph that `reset` was given, if it can be played here."""
        given = _describable(as_graph(graph))
        sizes = given.num_nodes, given.num_edges, self.max_nodes, self.max_edges
        _check_fits(f"{given.name} has", *sizes)
        return given

    def place(self, row: int, graph: UncertainGraph) -> None:
        """Play this graph in one copy, in place of a drawn one."""
        if self._drawn.get(row) is not graph:
            self._write(row, graph)
            describe_rows(np.arange(len(self.arrays.p)) == row, self.arrays, Shown(**self._shown))

    def observe(self, states: Array) -> dict[str, Array]:
        return {name: self._shown.get(name, states).copy() for name in self.space.spaces}

    def lasting_parts(self) -> list[object]:
        """What no episode changes, so that a fork may share it."""
        return [self._generator, self.space]

    def _write(self, row: int, graph: UncertainGraph) -> None:
        adjacency, p, cost = flat(_describable(graph))
        sizes = graph.num_nodes, graph.num_edges, self.max_nodes, self.max_edges
        _check_fits("the generator gives", *sizes)
        self.arrays.adjacency[row, :, : adjacency.shape[1]] = adjacency
        self.arrays.p[row], self.arrays.cost[row] = 0, cost.max()
        self.arrays.p[row, : len(p)], self.arrays.cost[row, : len(p)] = p, cost
        self._drawn[row] = graph


def padded_observations(
    graph: UncertainGraph, states: Array, max_nodes: int, max_edges: int
) -> dict[str, Array]:
    """What STConnectivityRandom-v0 shows in each of some states of one graph."""
    graphs = RandomGraphBatch(1, lambda _: graph, max_nodes, max_edges)
    graphs.place(0, graphs.check(graph))
    padded = np.pad(states, ((0, 0), (0, max_edges - states.shape[1])))
    shown = graphs.observe(padded[:1])
    return {name: part.repeat(len(states), axis=0) for name, part in shown.items()} | {
        "state": padded
    }


def _describable(graph: UncertainGraph) -> UncertainGraph:
    if reduction_of(graph) is not None:
        raise ValueError(
            f"{graph.name} has {' and '.join(special_features(graph))}, which the observation of "
            "STConnectivityRandom-v0 cannot describe; play it in STConnectivity-v0"
        )
    return graph


def _padded_size(generator: Generator, nodes: int | None, edges: int | None) -> tuple[int, int]:
    """The sizes given, or else the generator's own, or else those of one of its graphs."""
    own_nodes, own_edges = getattr(generator, "max_nodes", 0), getattr(generator, "max_edges", 0)
    if edges is None:
        edges = own_edges or len(flat(generator(np.random.default_rng(0))).p)
    edges = check_count("max_edges", edges)
    nodes = check_count("max_nodes", (own_nodes or 2 * edges) if nodes is None else nodes, least=2)
    _check_fits("the generator gives", own_nodes, own_edges, nodes, edges)
    return nodes, edges


def _check_fits(subject: str, nodes: int, edges: int, max_nodes: int, max_edges: int) -> None:
    if nodes > max_nodes or edges > max_edges:
        raise ValueError(
            f"{subject} {nodes} nodes and {edges} edges, but the observation has room for "
            f"{max_nodes} and {max_edges}; make the environment with larger max_nodes= and "
            f"max_edges=, at least max_nodes={max(nodes, max_nodes)} and "
            f"max_edges={max(edges, max_edges)}"
        )
