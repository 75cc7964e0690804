"""Where hidden worlds come from when edges do not fail independently: a set, or a sampler."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.envs.graph_batch import FixedGraphBatch, RandomGraphBatch
from cdp_gym.envs.options import check_world
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.bits import next_below, next_key
from cdp_gym.readers.days.load import check_worlds, load_worlds
from cdp_gym.state import UNTESTED, refuse_contradictions
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike

Sampler = Callable[[np.random.Generator], ArrayLike]
Worlds = ArrayLike | Sampler | PathLike

_MOST_TRIES = 10_000
_SAMPLED = "a world from the sampler"
_CANNOT_DRAW = "so a fork, or a reset to this state, cannot draw one"


def as_worlds(worlds: Worlds, graph: UncertainGraph | None) -> Array | Sampler:
    """A sampler as it is, or else a checked matrix. Without a graph, its width is left open."""
    if callable(worlds):
        return worlds
    if not isinstance(worlds, str | os.PathLike):
        rows = check_worlds(worlds, None if graph is None else graph.num_edges)
        if graph is not None:
            refuse_contradictions(graph, rows, "the set of worlds")
        return rows
    if graph is None:
        raise ValueError("a file of worlds belongs to one graph; read it with load_worlds")
    return load_worlds(worlds, graph).view(np.int8)


def _call_sampler(sampler: Sampler, key: Any, *shapes: tuple[int, ...]) -> Array:
    """The world that a key names. The sampler's generator is its own, so it may use any amount."""
    world = sampler(np.random.default_rng(key))
    try:
        return check_world(world, *shapes)
    except ValueError as error:
        raise ValueError(f"the sampler of worlds gave a bad one: {error}") from None


def sampled_world(sampler: Sampler, key: Any, graph: UncertainGraph) -> Array:
    world = _call_sampler(sampler, key, (graph.num_edges,))
    refuse_contradictions(graph, world, _SAMPLED)
    return world


class WorldSource:
    """Draws an environment's worlds.

    Attributes:
        worlds: a sampler, or a matrix that nothing can change.
    """

    def __init__(self, worlds: Worlds, graphs: FixedGraphBatch | RandomGraphBatch) -> None:
        self._graph = graphs.graph(0) if isinstance(graphs, FixedGraphBatch) else None
        found, slots = as_worlds(worlds, self._graph), graphs.max_edges
        if not callable(found):
            if found.shape[1] > slots:
                raise ValueError(f"the worlds have {found.shape[1]} columns for {slots} edges")
            found = found.copy()
            found.flags.writeable = False
        self.worlds = found

    def draw(self, stream: Array, edges: int, world: Array, state: Array | None = None) -> None:
        """Fill `world`, which has a slot for each of the `edges` and for any padding.

        With a `state`, the world is one that agrees with its answers.
        """
        shapes = (edges,), world.shape
        if callable(self.worlds):
            drawn = _sample_agreeing(self.worlds, next_key(stream), shapes, state)
            if self._graph is not None:
                refuse_contradictions(self._graph, drawn, _SAMPLED)
        elif self.worlds.shape[1:] not in shapes:
            raise ValueError(
                f"the worlds have {self.worlds.shape[1]} columns, but this episode's graph has "
                f"{edges} edges"
            )
        elif state is None:
            drawn = self.worlds[next_below(stream, len(self.worlds))]
        else:
            rows = np.flatnonzero(_agree(self.worlds, state))
            if not len(rows):
                raise ValueError(
                    f"none of the {len(self.worlds):,} worlds agrees with the answers so far, "
                    f"{_CANNOT_DRAW}"
                )
            drawn = self.worlds[rows[next_below(stream, len(rows))]]
        world[:edges] = drawn[:edges]


def _agree(worlds: Array, state: Array) -> Array:
    known = np.flatnonzero(state != UNTESTED)
    return (worlds[..., known] == state[known]).all(axis=-1)


def _sample_agreeing(
    sampler: Sampler, key: Any, shapes: tuple[tuple[int, ...], ...], state: Array | None
) -> Array:
    for attempt in range(_MOST_TRIES):
        world = _call_sampler(sampler, [key, attempt] if attempt else key, *shapes)
        if state is None or _agree(world, state):
            return world
    raise ValueError(
        f"none of {_MOST_TRIES:,} worlds from the sampler agrees with the answers so far, "
        f"{_CANNOT_DRAW}"
    )
