"""Native vector environments: every copy steps in one compiled call."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cdp_gym.data.builtin import AnyGraph
from cdp_gym.envs import options as checks
from cdp_gym.envs.base import ConnectivityEnv, EpisodeOverError
from cdp_gym.envs.copies import CopyEnv, Generators, Seeds
from cdp_gym.envs.episode_batch import EpisodeBatch
from cdp_gym.envs.fixed import STConnectivityEnv
from cdp_gym.envs.graph_batch import FixedGraphBatch, Generator, RandomGraphBatch
from cdp_gym.envs.kernels.episodes import first_bad_action
from cdp_gym.envs.observation import one_copy
from cdp_gym.envs.random_graph import STConnectivityRandomEnv
from cdp_gym.envs.random_state import EpisodeGenerator, check_generator
from cdp_gym.envs.spec import StorableSpec
from cdp_gym.envs.worlds import Worlds
from cdp_gym.graph import UncertainGraph
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import ArgumentError, check_count, refuse_keywords

Info = dict[str, Any]


class ConnectivityVectorEnv(StorableSpec, VectorEnv[Any, Any, Any]):
    """Under one seed it plays exactly as a `SyncVectorEnv` of single environments does."""

    def __init__(
        self,
        episodes: EpisodeBatch,
        render_mode: str | None,
        autoreset_mode: AutoresetMode | str,
        make_single: Callable[[], ConnectivityEnv],
    ) -> None:
        self._make_single = make_single
        self._episodes, self.num_envs, self._size = episodes, len(episodes.states), episodes.size
        self.render_mode = checks.check_render_mode(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = CopyEnv.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = episodes.graphs.space
        self.single_action_space = spaces.Discrete(self._size)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._copies: list[CopyEnv] = []
        self._stepped: Array | None = None

    @property
    def envs(self) -> list[CopyEnv]:
        """Each copy as a single environment, which shares its episode with the batch."""
        if not self._copies:
            self._copies = [
                CopyEnv(self._episodes, row, self.render_mode, self.spec, self._make_single)
                for row in range(self.num_envs)
            ]
        return self._copies

    @property  # type: ignore[override]
    def np_random(self) -> Generators:
        """Each copy's generator. Assign one generator to seed them all, or a list of one each."""
        each, whole = self.get_attr("np_random"), super().np_random
        return Generators(each, EpisodeGenerator(whole.bit_generator, self._episodes.streams))

    @np_random.setter
    def np_random(self, value: np.random.Generator | Sequence[np.random.Generator]) -> None:
        if not isinstance(value, list | tuple):
            self._np_random = whole = check_generator(value)
            seeds = whole.integers(2**63, size=self.num_envs)
            value = list(map(np.random.default_rng, seeds))
        self.set_attr("np_random", value)
        self._np_random_seed = -1

    @property
    def np_random_seed(self) -> Seeds:  # type: ignore[override]
        """Each copy's seed."""
        return Seeds(self.get_attr("np_random_seed"))

    def graph_of(self, copy: int) -> UncertainGraph:
        """Look up the graph that one copy is playing on.

        Args:
            copy: The copy's index.

        Returns:
            The graph of its current episode.
        """
        self._episodes.require_reset()
        return self._episodes.graphs.graph(range(self.num_envs)[copy])

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Any, Info]:
        """Start a new episode in every copy, or in some.

        Args:
            seed: One seed, of which copy i gets `seed + i`, or a list with one for each copy.
            options: `reset_mask` has a bool for each copy, and chooses those to reset. `world`,
                `state` and `graph` are as in a single environment: one for all copies, or a list of
                one each.

        Returns:
            The batch of observations, and an info dict with the batch of action masks.
        """
        checks.warn_of_unknown(options := options or {}, "reset_mask")
        chosen = np.array(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ArgumentError(f"reset_mask must be a bool array of shape ({self.num_envs},)")
        if not (self._episodes.started or chosen.all()):
            raise ValueError("the first reset must reset every copy")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        seeds = self._for_each("seed", seed, seed is not None, chosen)
        graph, world, state = map(options.get, ("graph", "world", "state"))
        graphs = self._for_each("graph", graph, isinstance(graph, list | tuple), chosen)
        worlds = self._for_each("world", world, checks.is_one_for_each_copy(world), chosen)
        states = self._for_each("state", state, checks.is_one_for_each_copy(state), chosen)
        with self._episodes.lock:
            self._episodes.reset(chosen, seeds, graphs, worlds, states)
            return self._finish({"_action_mask": chosen})

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Info]:
        """Test one edge in every copy.

        Args:
            actions: An edge's index for each copy.

        Returns:
            The batches of observations, rewards, `terminated` and `truncated`, and the info dict.
        """
        episodes = self._episodes
        with episodes.lock:
            actions, resting = self._checked(actions), episodes.ended
            rewards, terminated, truncated, info = episodes.step(actions, resting)
            ended = terminated | truncated
            if self._stepped is not None:
                self._stepped[:] = episodes.states
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                info = self._final(ended, info) if ended.any() else {}
                episodes.begin(ended)
            else:
                episodes.begin(resting)
                episodes.ended = ended
            observation, info = self._finish(info | {"_action_mask": np.ones(self.num_envs, bool)})
        return observation, rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """Give the action masks in the form that sb3-contrib asks for.

        Returns:
            A bool matrix with a row for each copy.
        """
        return self._episodes.masks()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each copy, as `SyncVectorEnv.call` does.

        Args:
            name: The name of a method, or of an attribute to read.
            *args: The method's arguments.
            **kwargs: Its keywords.

        Returns:
            Each copy's result.
        """
        found = (copy.get_wrapper_attr(name) for copy in self.envs)
        return tuple(each(*args, **kwargs) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute of each copy.

        Args:
            name: The attribute's name.

        Returns:
            Each copy's value.
        """
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each copy.

        Args:
            name: The attribute's name.
            values: A list or a tuple with a value for each copy, or else one value for all.
        """
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        self._check_length("value", values)
        for copy, value in zip(self.envs, values, strict=True):
            setattr(copy, name, value)

    def render(self) -> Any:
        return self.call("render")

    def close_extras(self, **_: Any) -> None:
        for copy in getattr(self, "_copies", []):
            copy.close()

    def _for_each(self, name: str, given: Any, is_list: bool, chosen: Array) -> dict[int, Any]:
        """What `reset` was given for each of the chosen copies that got anything."""
        if given is None:
            return {}
        values = given if is_list else [given] * self.num_envs
        self._check_length(name, values)
        return {row: each for row, each in enumerate(values) if each is not None and chosen[row]}

    def _check_length(self, name: str, values: Sequence[Any]) -> None:
        if len(values) != self.num_envs:
            raise ValueError(f"give one {name}, or a list of {self.num_envs}, not of {len(values)}")

    def _finish(self, info: Info) -> tuple[Any, Info]:
        info["action_mask"] = self._episodes.masks().view(np.int8)
        if self.render_mode == "human":
            self.render()
        return self._episodes.observe(), info

    def _final(self, ended: Array, info: Info) -> Info:
        """The last observations and infos, laid out as Gymnasium's same-step mode wants."""
        last, final = self._episodes.observe(), np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            final[row] = one_copy(last, row)
        masks = (self.action_masks() & ended[:, None]).view(np.int8)
        info = info | {"action_mask": masks, "_action_mask": ended.copy()}
        marks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        return {"final_obs": final, "final_info": info, **marks}

    def _checked(self, actions: Any) -> Array:
        self._episodes.require_reset()
        ended = self._episodes.ended
        if self.autoreset_mode is AutoresetMode.DISABLED and ended.any():
            raise EpisodeOverError(
                f"the episode of copy {ended.argmax()} has ended; reset it with reset_mask"
            )
        given = np.asarray(actions)
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise ValueError(
                f"actions must be whole numbers in an array of shape ({self.num_envs},)"
            )
        edges = given.astype(np.int64)
        if (row := first_bad_action(edges, ended, self._size)) >= 0:
            raise checks.bad_action(given[row].item(), self._size)
        return edges


def native_env(env: Any, user: str) -> ConnectivityVectorEnv:
    """The environment under all the wrappers, which must be one of this project's vector ones."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, ConnectivityVectorEnv):
        raise ValueError(
            f"{user} takes one of this project's native vector environments, as gym.make_vec makes "
            f"them by default, with any vector wrappers, and not {env!r}"
        )
    return inner


def episodes_of(env: ConnectivityVectorEnv) -> EpisodeBatch:
    return env._episodes


def watch_steps(env: ConnectivityVectorEnv) -> Array:
    """An array into which each step will write the states that it leads to, before any reset."""
    if env._stepped is None:
        env._stepped = env._episodes.states.copy()
    return env._stepped


def hidden_world(env: ConnectivityVectorEnv, copy: int) -> Array:
    """The answers in one copy's episode. They are for scoring; a policy must never see them."""
    return env._episodes.world(copy)


class STConnectivityVectorEnv(ConnectivityVectorEnv):
    """Many copies of `STConnectivity-v0` that step in one compiled call. `gym.make_vec` makes it.

    Args:
        num_envs: The number of copies.
        graph: An `UncertainGraph`, a built-in name, or a file.
        mask: `untested`, or `relevant` to hide the edges that can no longer matter too.
        max_tests: The most tests in an episode.
        render_mode: `ansi`, `rgb_array` or `human`.
        autoreset_mode: When a copy whose episode has ended starts again, as in Gymnasium.
        max_episode_steps: Truncate an episode after this many steps, as `TimeLimit` does.
        terminate_on_stall: Whether a stall terminates the episode, instead of truncating it.
        worlds: What each reset draws the hidden world from, in place of p: an array with a row for
            each world, a file of them, or a function from a numpy generator to a world.
        **reading: Keywords for `load_graph`, such as `source`, `target` and `directed`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        graph: AnyGraph | None = None,
        mask: str = "untested",
        max_tests: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_episode_steps: int | None = None,
        terminate_on_stall: bool = False,
        worlds: Worlds | None = None,
        **reading: Any,
    ) -> None:
        graphs, copies = FixedGraphBatch(graph, **reading), check_count("num_envs", num_envs)
        episodes = EpisodeBatch(
            graphs, copies, mask, max_tests, max_episode_steps, terminate_on_stall, worlds
        )
        self.graph = graphs.graph(0)
        rules: Info = {"terminate_on_stall": terminate_on_stall, "worlds": episodes.worlds}
        single = partial(STConnectivityEnv, self.graph, mask, max_tests, **rules)
        super().__init__(episodes, render_mode, autoreset_mode, single)


class STConnectivityRandomVectorEnv(ConnectivityVectorEnv):
    """Many copies of `STConnectivityRandom-v0`, each on graphs of its own.

    Args:
        num_envs: The number of copies.
        generator: A family's name, or a callable from a numpy generator to a graph. A
            `FamilyGenerator` runs compiled, and any other is called from Python at each reset.
        max_nodes: The number of node slots in an observation.
        max_edges: The number of edge slots, and of actions.
        mask: `untested`, or `relevant` to hide the edges that can no longer matter too.
        max_tests: The most tests in an episode.
        render_mode: `ansi`, `rgb_array` or `human`.
        autoreset_mode: When a copy whose episode has ended starts again, as in Gymnasium.
        max_episode_steps: Truncate an episode after this many steps, as `TimeLimit` does.
        terminate_on_stall: Whether a stall terminates the episode, instead of truncating it.
        worlds: An array with a row for each world, or a sampler, to draw from in place of p. A
            world must have an answer for each edge of the graph that it meets, or for each slot.
        **unknown: Refused, with an error that is both a `TypeError` and a `ValueError`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        generator: Generator | str | None = None,
        max_nodes: int | None = None,
        max_edges: int | None = None,
        mask: str = "untested",
        max_tests: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_episode_steps: int | None = None,
        terminate_on_stall: bool = False,
        worlds: Worlds | None = None,
        **unknown: object,
    ) -> None:
        refuse_keywords("STConnectivityRandom-v0", unknown)
        copies = check_count("num_envs", num_envs)
        graphs = RandomGraphBatch(copies, generator, max_nodes, max_edges)
        episodes = EpisodeBatch(
            graphs, copies, mask, max_tests, max_episode_steps, terminate_on_stall, worlds
        )
        rules: Info = {"terminate_on_stall": terminate_on_stall, "worlds": episodes.worlds}
        sizes = graphs.max_nodes, graphs.max_edges
        single = partial(STConnectivityRandomEnv, generator, *sizes, mask, max_tests, **rules)
        super().__init__(episodes, render_mode, autoreset_mode, single)
