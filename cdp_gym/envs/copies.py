"""One copy of a vector environment, for `call`, `get_attr` and their like to act on."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import index
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from cdp_gym.envs import options as checks
from cdp_gym.envs.base import ConnectivityEnv, EpisodeOverError, set_repeats
from cdp_gym.envs.episode_batch import EpisodeBatch
from cdp_gym.envs.graph_batch import FixedGraphBatch
from cdp_gym.envs.observation import one_copy
from cdp_gym.graph import UncertainGraph
from cdp_gym.state import PRESENT
from cdp_gym.support.arrays import Array

if TYPE_CHECKING:
    from cdp_gym.rendering import Renderer

Info = dict[str, Any]

_VECTOR_ONLY = ("num_envs", "vectorization_mode", "autoreset_mode", "max_episode_steps")


class CopyEnv(gym.Env[Any, Any]):
    """It behaves as a single environment does, but its episode is a row of the batch."""

    metadata = ConnectivityEnv.metadata
    _forks = 0

    def __init__(
        self,
        episodes: EpisodeBatch,
        row: int,
        render_mode: str | None,
        spec: EnvSpec | None,
        make_single: Callable[[], ConnectivityEnv],
    ) -> None:
        self._make_single = make_single
        self._episodes, self._row, self._rows = episodes, row, slice(row, row + 1)
        self.render_mode, self._size = render_mode, episodes.graphs.max_edges
        self.observation_space = episodes.graphs.space
        self.action_space = gym.spaces.Discrete(self._size)
        self._renderer: Renderer | None = None
        if spec is not None:
            own = {name: value for name, value in spec.kwargs.items() if name not in _VECTOR_ONLY}
            self.spec = replace(spec, kwargs=own, max_episode_steps=episodes.max_steps)

    @property
    def graph(self) -> UncertainGraph:
        if not isinstance(self._episodes.graphs, FixedGraphBatch):
            self._episodes.require_reset(self._rows)
        return self._episodes.graphs.graph(self._row)

    @property
    def np_random(self) -> np.random.Generator:
        return self._episodes.generator(self._row)[0]

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._episodes.set_generator(self._row, value, -1)

    @property
    def np_random_seed(self) -> int:
        return self._episodes.generator(self._row)[1]

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        checks.warn_of_unknown(options := options or {})
        given = seed, *map(options.get, ("graph", "world", "state"))
        own = ({} if each is None else {self._row: each} for each in given)
        with self._episodes.lock:
            self._episodes.reset(self._alone(), *own)
            return self._finish({})

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        episodes, row, alone = self._episodes, self._row, self._alone()
        with episodes.lock:
            self._require_episode()
            if not hasattr(action, "__index__") or not 0 <= index(action) < self._size:
                raise checks.bad_action(action, self._size)
            rewards, terminated, truncated, info = episodes.step(alone * index(action), ~alone)
            episodes.ended = episodes.ended | terminated | truncated
            observation, own = self._finish(verdict_of(info, row))
        return observation, float(rewards[row]), bool(terminated[row]), bool(truncated[row]), own

    def fork(self, seed: int | None = None) -> ConnectivityEnv:
        """As a single environment's `fork`. The result is one, and no part of the batch."""
        episodes, row, single = self._episodes, self._row, self._make_single()
        with episodes.lock:
            self._require_episode()
            state, self._forks = episodes.states[row, : self._size], self._forks + 1
            given = {"graph": self.graph, "state": state, "world": state == PRESENT}
            single.reset(seed=self._forks << 64 | int(episodes.streams[row, 0]), options=given)
            set_repeats(single, episodes.repeats(row))
        return single.fork(seed)

    def action_masks(self) -> Array:
        return self._episodes.masks(self._rows)[0]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from cdp_gym.rendering import Renderer

        self._episodes.require_reset(self._rows)
        self._renderer = self._renderer or Renderer(self.render_mode, self.metadata["render_fps"])
        graph = self.graph
        return self._renderer.render(graph, self._episodes.states[self._row, : graph.num_edges])

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()

    def __getstate__(self) -> Info:
        return vars(self) | {"_renderer": None}  # a window cannot be copied

    def _require_episode(self) -> None:
        if self._episodes.ended[self._row]:
            raise EpisodeOverError("the episode has ended or not begun; call reset() first")

    def _alone(self) -> Array:
        return np.arange(len(self._episodes.states)) == self._row

    def _finish(self, info: Info) -> tuple[Any, Info]:
        if self.render_mode == "human":
            self.render()
        observation = one_copy(self._episodes.observe(), self._row)
        return observation, {"action_mask": self.action_masks().view(np.int8)} | info


def verdict_of(info: Info, row: int) -> Info:
    """One copy's `connected` and `certificate` from a vector info dict, if it has them."""
    if "connected" not in info or not info["_connected"][row]:
        return {}
    return {"connected": bool(info["connected"][row]), "certificate": info["certificate"][row]}


# `SyncVectorEnv` has a generator and a seed for each copy, where the first release had one of
# each. These two tuples serve programs that were written for either.


class Generators(tuple[np.random.Generator, ...]):
    """The copies' generators. The tuple itself acts as one more, whose state covers every copy."""

    _whole: np.random.Generator

    def __new__(cls, each: Iterable[Any], whole: Any = None) -> "Generators":
        generators = super().__new__(cls, each)
        generators._whole = whole
        return generators

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._whole, name)


class Seeds(tuple[int, ...]):
    """The copies' seeds. As a number it is the first, which is the one that `reset` was given."""

    def __index__(self) -> int:
        return self[0]

    def __eq__(self, other: object) -> bool:
        return self[0] == other if isinstance(other, int) else tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__
