"""The episodes of many copies, as arrays. The vector environments give them Gymnasium's API."""

from collections.abc import Mapping
from operator import index
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from cdp_gym.envs import options as checks
from cdp_gym.envs.base import EpisodeOverError
from cdp_gym.envs.graph_batch import FixedGraphBatch, RandomGraphBatch
from cdp_gym.envs.kernels.certificate_cache import NO_CACHE, cache_certificates
from cdp_gym.envs.kernels.episodes import (
    DECIDED,
    IS_CONNECTED,
    TERMINATED,
    TRUNCATED,
    Episodes,
    begin_rows,
    step_rows,
)
from cdp_gym.envs.kernels.masks import NOTHING, update_masks
from cdp_gym.envs.random_state import starting
from cdp_gym.envs.step_meter import METERS
from cdp_gym.envs.worlds import Sampler, Worlds, WorldSource
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED
from cdp_gym.kernels.episode import enter_state
from cdp_gym.kernels.rules import COUNTERS, REPEATS, empty_work
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, check_flag, most_tests
from cdp_gym.support.locks import Lock
from cdp_gym.support.threads import share_rows

_MASK_SECONDS_PER_EDGE = 5e-9


class EpisodeBatch:
    """Its methods trust the actions that they get, so callers must check those.

    Attributes:
        lock: held by whoever changes an episode, as threads may step different copies.
        states: a row for each copy, in which any helper edges follow the `size` actions.
        streams: what each copy's episodes are drawn from.
        ended: which copies are waiting for a new episode. Callers of `step` keep it up to date.
    """

    def __init__(
        self,
        graphs: FixedGraphBatch | RandomGraphBatch,
        copies: int,
        mask: str,
        max_tests: int | None,
        max_steps: int | None,
        terminate_on_stall: bool,
        worlds: Worlds | None = None,
    ) -> None:
        self.graphs, slots = graphs, graphs.arrays.p.shape[1]
        self.size = size = graphs.max_edges
        self._world_source = None if worlds is None else WorldSource(worlds, graphs)
        self._hide_irrelevant = checks.check_mask(mask)
        # To `gym.make`, -1 means no limit.
        unlimited = max_steps is None or max_steps == -1
        self.max_steps = None if unlimited else check_count("max_episode_steps", max_steps)
        self.states = np.zeros((copies, slots), np.int8)
        is_plain = isinstance(graphs, FixedGraphBatch) and graphs.reduction is None
        self._arrays = Episodes(
            work=np.tile(empty_work(graphs.max_nodes, slots), (copies, 1, 1)),
            states=self.states,
            worlds=np.zeros_like(self.states),
            unbroken=np.zeros((copies, 2), np.int64),
            pending=np.full(copies, NOTHING),
            numbers=np.zeros(copies, np.int64),
            cache=cache_certificates(graphs.arrays.adjacency[0], copies) if is_plain else NO_CACHE,
            max_tests=most_tests(max_tests, size),
            stall_truncates=not check_flag("terminate_on_stall", terminate_on_stall),
            actions=size,
        )
        self._masks = np.zeros((copies, size), np.int8)
        self._groups = np.zeros((copies, graphs.max_nodes * self._hide_irrelevant), np.int32)
        self._steps = np.zeros(copies, np.int64)
        self.streams = np.random.SeedSequence().generate_state(copies, np.uint64)[:, None]
        self._generators: dict[int, tuple[np.random.Generator, int]] = {}
        self.ended, self._begun = np.ones(copies, bool), np.zeros(copies, bool)
        self.started, self._is_held, self.lock = False, False, Lock()

    @property
    def worlds(self) -> Array | Sampler | None:
        """What the worlds are drawn from, or None if the edges are independent."""
        return None if self._world_source is None else self._world_source.worlds

    @property
    def numbers(self) -> Array:
        """How many episodes each copy has begun."""
        return self._arrays.numbers

    @property
    def max_tests(self) -> int:
        return self._arrays.max_tests

    def generator(self, row: int) -> tuple[np.random.Generator, int]:
        """The generator that one copy's episodes follow from, and its seed."""
        if row not in self._generators:
            self.set_generator(row, *seeding.np_random())
        return self._generators[row]

    def set_generator(self, row: int, generator: np.random.Generator, seed: int) -> None:
        self._generators[row] = starting(generator, self.streams, slice(row, row + 1)), seed

    def reset(
        self,
        chosen: Array,
        seeds: Mapping[int, int],
        graphs: Mapping[int, Any],
        worlds: Mapping[int, Any],
        states: Mapping[int, Any],
    ) -> None:
        """Begin the chosen copies' episodes, some with a given seed, graph, world or state."""
        graphs = {row: self.graphs.check(graph) for row, graph in graphs.items()}
        fixed = self.graphs.graph(0) if isinstance(self.graphs, FixedGraphBatch) else None
        limits = self.size, self._arrays.max_tests
        for world in worlds.values() if self.graphs.reduction else ():
            checks.check_world_of(self.graphs.graph(0), world)
        starts = {
            row: checks.check_start(state, graphs.get(row, fixed), *limits, worlds.get(row))
            for row, state in states.items()
        }
        for row, seed in seeds.items():
            self.set_generator(row, *seeding.np_random(index(seed)))
        drawing = chosen.copy()
        for row, graph in graphs.items():
            self.graphs.place(row, graph)
            drawing[row] = False
        # If no world agrees with a state, its copy is left waiting for a reset.
        self.ended = self.ended | chosen
        self.begin(chosen, drawing, {row: starts[row] for row in starts.keys() - worlds.keys()})
        self.ended, self._begun = self.ended & ~chosen, self._begun | chosen
        self.started = bool(self._begun.all())
        adjacencies = self.graphs.arrays.adjacency
        for row, given in worlds.items():
            world = checks.check_world(given, (self._edges_in(row),), (self.size,))
            self._arrays.worlds[row, : len(world)] = world
        for row, start in starts.items():
            enter_state(
                adjacencies[row % len(adjacencies)], self._arrays.work[row], self.states[row], start
            )
            self._arrays.unbroken[row] = 0  # so that each step searches

    def begin(
        self, chosen: Array, drawing: Array | None = None, starts: Mapping[int, Array] | None = None
    ) -> None:
        if not self._is_held:
            self.graphs.redraw(chosen if drawing is None else drawing, self.streams)
        begin_rows(chosen, tuple(self.graphs.arrays), tuple(self._arrays), self.streams)
        if self._world_source is not None and not self._is_held:
            for row in np.flatnonzero(chosen).tolist():
                start = starts.get(row) if starts else None
                world = self._arrays.worlds[row, : self.size]
                self._world_source.draw(self.streams[row], self._edges_in(row), world, start)
        if self.max_steps is not None:
            self._steps[chosen] = 0

    def step(self, actions: Array, resting: Array) -> tuple[Array, Array, Array, dict[str, Any]]:
        """The rewards, `terminated`, `truncated`, and the verdicts as a vector info dict."""
        if METERS:
            METERS[-1].add(len(actions) - int(np.count_nonzero(resting)))
        flags, rewards = np.zeros((4, len(actions)), bool), np.zeros(len(actions))
        certificates = np.zeros(self.states.shape, bool)
        graphs, episodes = tuple(self.graphs.arrays), tuple(self._arrays)
        any_decided = step_rows(actions, resting, graphs, episodes, (flags, rewards, certificates))
        terminated, truncated, info = flags[TERMINATED], flags[TRUNCATED], {}
        if self.max_steps is not None:
            self._steps += ~resting
            truncated |= ~resting & (self._steps >= self.max_steps)
        if any_decided:
            info = {"connected": flags[IS_CONNECTED], "certificate": certificates[:, : self.size]}
            info |= {"_connected": flags[DECIDED], "_certificate": flags[DECIDED].copy()}
        return rewards, terminated, truncated, info

    def masks(self, rows: slice = slice(None)) -> Array:
        if not self._hide_irrelevant:
            return self.states[rows, : self.size] == UNTESTED
        self.require_reset(rows)
        with self.lock:
            is_behind, reduction = self._arrays.pending != NOTHING, self.graphs.reduction
            if (behind := np.count_nonzero(is_behind)) and reduction is not None:
                self._masks[is_behind] = reduction.relevant(self.states[is_behind, : self.size])
                self._arrays.pending[:] = NOTHING
            elif behind:
                seconds = _MASK_SECONDS_PER_EDGE * behind * self.states.shape[1]
                tracked = self._masks, self._groups, self._arrays.pending
                arrays = self.graphs.arrays.adjacency, self.states, tracked
                share_rows(update_masks, len(self.states), seconds, *arrays)
            return self._masks[rows].view(bool).copy()

    def observe(self) -> Any:
        return self.graphs.observe(self.states)

    def world(self, row: int) -> Array:
        return self._arrays.worlds[row, : self.size].copy()

    def hold(self, graph: UncertainGraph) -> None:
        """For a scorer, which gives the answers itself: play this graph from the next reset on."""
        checked, self._is_held = self.graphs.check(graph), True
        for row in range(len(self.states)):
            self.graphs.place(row, checked)

    def set_answer(self, row: int, edge: int, present: bool) -> None:
        self._arrays.worlds[row, edge] = present

    def repeats(self, row: int) -> int:
        return int(self._arrays.work[row, COUNTERS, REPEATS])

    def require_reset(self, rows: slice = slice(None)) -> None:
        if not (self.started or self._begun[rows].all()):
            raise EpisodeOverError("call reset() first")

    def _edges_in(self, row: int) -> int:
        adjacencies = self.graphs.arrays.adjacency
        return min(self.size, int(adjacencies[row % len(adjacencies), INFO, EDGES]))
