"""The episode that both single environments play."""

from collections.abc import Callable
from copy import deepcopy
from operator import index
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym
import numpy as np

from cdp_gym.envs import options as checks
from cdp_gym.envs.graph_batch import FixedGraphBatch, RandomGraphBatch
from cdp_gym.envs.observation import one_copy
from cdp_gym.envs.random_state import EpisodeGenerator, starting
from cdp_gym.envs.spec import StorableSpec
from cdp_gym.envs.step_meter import METERS
from cdp_gym.envs.worlds import Sampler, Worlds, WorldSource
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.adjacency import DIRECTED, EDGES, INFO, UNTESTED
from cdp_gym.kernels.bits import next_key
from cdp_gym.kernels.episode import (
    OUT_OF_TESTS,
    STALLED,
    begin,
    draw_world,
    enter_state,
    step,
    untested_cost,
)
from cdp_gym.kernels.relevance import relevant
from cdp_gym.kernels.rules import CONNECTED, COUNTERS, REPEATS, empty_work, mark_certificate
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, check_flag, most_tests
from cdp_gym.support.locks import Lock

if TYPE_CHECKING:
    from cdp_gym.rendering import Renderer

# Keeps a fork's worlds apart from those of `reset`, even under the same seed.
_FORK_STREAM = 0xF02C
_FROM_A_SCORER = {"reset", "step", "_is_scored"}
_NOT_IN_A_FORK = _FROM_A_SCORER | {
    "action_space", "_answers", "_forks", "_np_random", "_renderer", "_stream", "_stream_source",
}  # fmt: skip


class EpisodeOverError(ValueError, gym.error.ResetNeeded):
    """A step came before the first reset, or after the end of the episode."""


class ConnectivityEnv(StorableSpec, gym.Env[Any, Any]):
    """`step` is written for speed: it makes one kernel call and uses plain lists where it can."""

    metadata = {"render_modes": checks.RENDER_MODES, "render_fps": 2}  # noqa: RUF012
    _world_source: WorldSource | None = None
    # The forks that this episode has had, and those that lie between it and a real one.
    _forks: int = 0
    _fork_depth: int = 0
    _is_scored: bool = False

    def __init__(
        self,
        graphs: FixedGraphBatch | RandomGraphBatch,
        mask: str,
        max_tests: int | None,
        render_mode: str | None,
        terminate_on_stall: bool,
        worlds: Worlds | None = None,
    ) -> None:
        self._graphs, self._size = graphs, graphs.max_edges
        if worlds is not None:
            self._world_source = WorldSource(worlds, graphs)
        self._hide_irrelevant = checks.check_mask(mask)
        self._max_tests = most_tests(max_tests, self._size)
        self._stall_truncates = not check_flag("terminate_on_stall", terminate_on_stall)
        self.render_mode = checks.check_render_mode(render_mode)
        self.observation_space, self.action_space = graphs.space, gym.spaces.Discrete(self._size)
        slots = graphs.arrays.p.shape[1]  # the actions, and then any helper edges
        self._work, self._mask = empty_work(graphs.max_nodes, slots), np.zeros(self._size, np.int8)
        self._state, self._world = (np.zeros(slots, np.int8) for _ in range(2))
        self._running, self._was_reset, self._lock = False, False, Lock()
        self._stream_source: EpisodeGenerator | None = None
        self._renderer: Renderer | None = None
        # The batch's `redraw` and `observe` serve a fixed graph too, but skipping them is faster.
        self._fixed = isinstance(graphs, FixedGraphBatch)
        self._is_plain = self._fixed and graphs.reduction is None
        if self._fixed:
            self._adopt_graph()

    @property
    def graph(self) -> UncertainGraph:
        """The graph of the current episode."""
        if not (self._fixed or self._was_reset):
            raise EpisodeOverError("there is no graph before the first reset()")
        return self._graphs.graph(0)

    @property
    def np_random(self) -> np.random.Generator:
        """Its `bit_generator.state` also says where the episodes have got to."""
        generator = super().np_random
        if generator is not self._stream_source and self.np_random_seed != -1:
            return self._adopt_generator(generator)
        return generator  # one that was assigned stays as it is until the next reset

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = value, -1

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode by drawing a new hidden world.

        Args:
            seed: Fixes this episode and all that follow, whatever the actions.
            options: `{"world": present}` plays a given world, a bool for each edge.
                `{"state": state}` starts where some answers are known, in a world that agrees with
                them. They cost nothing, but count toward `max_tests`. In `STConnectivityRandom-v0`,
                `{"graph": graph}` plays a given graph for one episode, and a state needs one.

        Returns:
            The observation, and an info dict with the `action_mask`.

        Raises:
            ValueError: If the world, the state or the graph does not fit, the state is decided, or
                no world of `worlds` agrees with it.
        """
        graph, world, start = self._checked(options) if options else (None, None, None)
        with self._lock:
            if seed is not None:
                super().reset(seed=index(seed))
            if self._stream_source is None or self._np_random is not self._stream_source:
                self._adopt_generator(self.np_random)
            self._running, self._was_reset, self._forks = False, True, 0
            if not self._fixed:
                if graph is None:
                    self._graphs.redraw(np.ones(1, bool), self._stream[None])
                else:
                    self._graphs.place(0, graph)
                self._adopt_graph()
            state, numbers = self._state, (self._p, self._cost)
            begin(self._adjacency, self._work, state, self._world, *numbers, self._stream)
            if start is not None:
                enter_state(self._adjacency, self._work, state, start)
            self._settle_world(world, start)
            if self._hide_irrelevant:
                self._mask = self._relevant()
            else:
                self._mask = self._first_mask.copy() if start is None else self._untested()
            self._running = True
            if self.render_mode == "human":
                self.render()
            return self._observe(), {"action_mask": self._mask.copy()}

    def fork(self, seed: int | None = None) -> Self:
        """Imagine how the episode might go on, without seeing its hidden world.

        The fork has the same answers so far, and the same tests and repeats to its name. Its
        untested edges are drawn anew: from p, or from those of `worlds` that agree with the
        answers. Nothing that is done to it touches this environment.

        Args:
            seed: Fixes the fork's world, which has nothing to do with the one that `reset` draws
                from that seed. By default each fork gets another, and they follow from the seed of
                this environment.

        Returns:
            An environment without wrappers, ready for its next `step`.

        Raises:
            ValueError: If no episode is running, or no world of `worlds` agrees with the answers.
        """
        with self._lock:
            if not self._running:
                raise EpisodeOverError("the episode has ended or not begun, so it has no fork")
            return self._forked(seed)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Test one edge.

        Args:
            action: The edge's index.

        Returns:
            The observation, the reward, `terminated`, `truncated` and the info dict.

        Raises:
            ValueError: If the action is out of range, or no episode is running.
        """
        with self._lock:
            if not self._running:
                raise EpisodeOverError(
                    "the episode has ended or not begun; call reset() before step()"
                )
            try:
                edge = index(action)
            except TypeError:
                raise checks.bad_action(action, self._size) from None
            if not 0 <= edge < self._size:
                raise checks.bad_action(action, self._size)
            if METERS:
                METERS[-1].add(1)
            state, reward = self._state, self._rewards[edge]
            answer, most = self._answers[edge], self._max_tests
            outcome = step(self._adjacency, self._work, state, edge, answer, most, self._size)
            if self._hide_irrelevant:
                self._mask = self._relevant()
            self._mask[edge] = 0
            info: dict[str, Any] = {"action_mask": self._mask.copy()}
            if self.render_mode == "human":
                self.render()
            if not outcome:
                return self._observe(), reward, False, False, info
            self._running = False
            if outcome == STALLED:
                reward -= untested_cost(state, self._cost)
            elif outcome != OUT_OF_TESTS:
                info["connected"], marks = outcome == CONNECTED, np.zeros(len(state), bool)
                mark_certificate(self._adjacency, self._work, state, outcome, marks)
                info["certificate"] = marks if self._is_plain else marks[: self._size]
            truncated = outcome == STALLED and self._stall_truncates
            return self._observe(), reward, not truncated, truncated, info

    def action_masks(self) -> Array:
        """Give the action mask in the form that sb3-contrib asks for.

        Returns:
            `info["action_mask"]`, as bool.
        """
        return self._mask.astype(bool)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._was_reset:
            raise EpisodeOverError("call reset() before render()")
        from cdp_gym.rendering import Renderer

        self._renderer = self._renderer or Renderer(self.render_mode, self.metadata["render_fps"])
        graph = self.graph
        return self._renderer.render(graph, self._state[: graph.num_edges])

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()

    def __getstate__(self) -> dict[str, Any]:
        if self._is_scored and self._running:
            return vars(self._forked(None))
        left_out = _FROM_A_SCORER if self._is_scored else ()
        own = {name: part for name, part in vars(self).items() if name not in left_out}
        return own | {"_renderer": None}  # a window cannot be copied

    def _checked(self, options: dict[str, Any]) -> tuple[UncertainGraph | None, Any, Array | None]:
        """The graph, the world and the state that `reset` was given."""
        checks.warn_of_unknown(options)
        graph, world, state = map(options.get, ("graph", "world", "state"))
        if graph is not None:
            graph = self._graphs.check(graph)
        if world is not None and self._graphs.reduction is not None:
            checks.check_world_of(self.graph, world)
        if state is not None:
            played = self.graph if self._fixed else graph
            state = checks.check_start(state, played, self._size, self._max_tests, world)
        return graph, world, state

    def _adopt_generator(self, generator: np.random.Generator) -> EpisodeGenerator:
        # Environments that are given one generator share its stream, and so do not play alike.
        if not isinstance(generator, EpisodeGenerator) or generator.streams.shape != (1,):
            generator = starting(generator, np.zeros(1, np.uint64))
        self._np_random = self._stream_source = generator
        self._stream = generator.streams
        return generator

    def _settle_world(self, given: Any, start: Array | None) -> None:
        """Put a given world, or one of `worlds`, in the place of the one that was drawn from p."""
        if given is not None:
            shapes = (self._edges,), (self._size,)
            world = checks.check_world(given, *shapes)
            self._world[: len(world)] = world
            if self._world_source is not None:
                next_key(self._stream)  # so that later episodes stay as they would have been
        elif self._world_source is not None:
            self._world_source.draw(self._stream, self._edges, self._world[: self._size], start)
        self._answers = bytearray(self._world)

    def _forked(self, seed: int | None) -> Self:
        self._forks += 1
        entropy = (
            [int(self._stream[0]), self._forks] if seed is None else check_count("seed", seed, 0)
        )
        key = _FORK_STREAM, self._fork_depth
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))
        lasting = [self.observation_space, self.spec, self._world_source, self._rewards]
        shared = {id(part): part for part in lasting + self._graphs.lasting_parts()}
        own = {name: part for name, part in vars(self).items() if name not in _NOT_IN_A_FORK}
        fork = object.__new__(type(self))
        vars(fork).update(deepcopy(own, shared | {id(self): fork}))
        fork._fork_depth, fork._renderer, fork.np_random = self._fork_depth + 1, None, rng
        fork.render_mode = None if self.render_mode == "human" else self.render_mode
        fork.action_space = gym.spaces.Discrete(self._size, seed=rng)
        fork._adopt_generator(rng)
        draw_world(np.uint64(next_key(fork._stream)), fork._p, fork._world)
        fork._settle_world(None, self._state[: self._edges])
        return fork

    def _observe(self) -> Any:
        if self._is_plain:
            return self._state.copy()
        return one_copy(self._graphs.observe(self._state[None]), 0)

    def _adopt_graph(self) -> None:
        self._adjacency, self._p, self._cost = (array[0] for array in self._graphs.arrays)
        self._rewards = (0.0 - self._cost).tolist()
        self._edges = min(self._size, int(self._adjacency[INFO, EDGES]))
        is_real = np.arange(self._size) < self._edges
        self._first_mask = (is_real & (self._cost[: self._size] > 0)).view(np.int8)

    def _untested(self) -> Array:
        return (self._state[: self._size] == UNTESTED).view(np.int8)

    def _relevant(self) -> Array:
        if (reduction := self._graphs.reduction) is not None:
            return reduction.relevant(self._state[None, : self._size])[0].view(np.int8)
        undirected = not self._adjacency[INFO, DIRECTED]
        return relevant(self._adjacency, self._state, undirected).view(np.int8)


def base_env(env: Any, user: str) -> ConnectivityEnv:
    """The environment under all the wrappers, which must be one of this project's single ones."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, ConnectivityEnv):
        raise ValueError(
            f"{user} wraps STConnectivity-v0 or STConnectivityRandom-v0, as a single environment "
            f"with any Gymnasium wrappers, and not {env!r}"
        )
    return inner


def current_state(env: ConnectivityEnv) -> Array:
    """A copy of the episode's state, with any helper edges and without padding."""
    return env._state[: env._adjacency[INFO, EDGES]].copy()


def hand_to_scorer(
    env: ConnectivityEnv, reset: Callable[..., Any], step: Callable[..., Any]
) -> None:
    """Put a scorer under the wrappers. From then on, any copy of the environment is a fork."""
    vars(env).update(reset=reset, step=step, _is_scored=True)


def set_answer(env: ConnectivityEnv, edge: int, present: bool) -> None:
    """Say what a test of the edge will find."""
    env._answers[edge] = present


def set_repeats(env: ConnectivityEnv, repeats: int) -> None:
    env._work[COUNTERS, REPEATS] = repeats


def worlds_of(env: ConnectivityEnv) -> Array | Sampler | None:
    """What its worlds are drawn from, or None if its edges are independent."""
    return None if env._world_source is None else env._world_source.worlds


def most_tests_of(env: ConnectivityEnv) -> int:
    return env._max_tests
