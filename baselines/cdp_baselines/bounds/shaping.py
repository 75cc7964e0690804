"""Wrappers that shape rewards with the pivot bound."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from cdp_baselines.bounds.kernels.shaping import shape_rows
from cdp_baselines.bounds.survey import draw_keys, own_rng
from cdp_gym.envs.base import base_env, current_state, most_tests_of, worlds_of
from cdp_gym.envs.vector import episodes_of, native_env, watch_steps
from cdp_gym.graph import as_stated
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array, Arrays
from cdp_gym.support.checks import check_count, check_flag
from cdp_gym.support.threads import share_rows

_SECONDS_PER_EDGE_AND_WORLD = 1e-8

Info = dict[str, Any]


class BoundShaping(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Pays back, at each test, what it takes off the pivot bound. The best policy stays the same.

    The potential of a state is minus its bound, so a step's reward is `-c + B(before) - B(after)`,
    and an episode's return is the start's bound less its cost. The bound comes from imagined
    worlds, never from the hidden one. Use a discount of 1, and put any wrapper that scales rewards
    outside this one. `info["cost"]` has what a step really cost.

    Args:
        env: Either single environment, with or without wrappers that leave its rewards alone.
        worlds: How many imagined worlds each bound rests on.
        expected: Whether to give the mean of that reward over the test's two answers, which is
            minus the edge's slack. It is far less noisy, and keeps the expected return. It needs
            independent edges.
        seed: The seed of the imagined worlds.
    """

    def __init__(
        self, env: gym.Env[Any, Any], worlds: int = 64, expected: bool = False, seed: int = 0
    ) -> None:
        if isinstance(env, gym.vector.VectorEnv):
            raise ValueError("BoundShaping wraps a single environment; for many, use VectorShaping")
        self._inner = base_env(env, "BoundShaping")
        gym.utils.RecordConstructorArgs.__init__(self, worlds=worlds, expected=expected, seed=seed)
        gym.Wrapper.__init__(self, env)
        own_worlds, max_tests = worlds_of(self._inner), most_tests_of(self._inner)
        self._rules = _rules(worlds, expected, seed, own_worlds, max_tests)
        self._priced = np.full((1, 2, worlds), np.nan)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        self._priced[0] = np.nan
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        graphs = tuple(array[None].copy() for array in as_stated(self._inner.graph))
        before = current_state(self._inner)[None]
        observation, reward, terminated, truncated, info = self.env.step(action)
        after, shaped = current_state(self._inner)[None], np.array([float(reward)])
        if after.shape == before.shape and (after == before)[before != UNTESTED].all():
            step = before, after, np.array([bool(terminated)]), self._priced, shaped
            shape_rows(0, 1, graphs, step, self._rules)
        else:  # a wrapper inside this one has begun the next episode
            self._priced[0] = np.nan
        return observation, shaped.item(), terminated, truncated, info | {"cost": -float(reward)}


class VectorShaping(gym.vector.VectorWrapper):
    """`BoundShaping` for a native vector environment, fixed or random, in any autoreset mode.

    With the same arguments it gives the same rewards. Its default has fewer worlds, as a step's
    time grows with them. `info["cost"]` has what each copy's step really cost, even where the
    next episode began in that step.

    Args:
        env: What `gym.make_vec` gives, with or without wrappers that leave its rewards alone.
        worlds: How many imagined worlds each bound rests on.
        expected: Whether to give the mean of the reward over the test's two answers.
        seed: The seed of the imagined worlds.
    """

    def __init__(
        self, env: gym.vector.VectorEnv[Any, Any, Any], worlds: int = 4, expected: bool = False,
        seed: int = 0,
    ) -> None:  # fmt: skip
        native = native_env(env, "VectorShaping")
        super().__init__(env)
        self._episodes = episodes = episodes_of(native)
        self._rules = _rules(worlds, expected, seed, episodes.worlds, episodes.max_tests)
        # Its own graphs and states outlast an episode that is replaced in the step that ends it.
        self._graphs = tuple(array.copy() for array in episodes.graphs.arrays)
        self._states, self._numbers = episodes.states.copy(), np.full(self.num_envs, -1)
        self._after = watch_steps(native)
        self._priced = np.full((self.num_envs, 2, worlds), np.nan)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Info]:
        playing = ~self._episodes.ended
        self._catch_up()
        observation, rewards, terminated, truncated, info = self.env.step(actions)
        shaped = np.array(rewards, np.float64)
        step = self._states, self._after, np.array(terminated, bool), self._priced, shaped
        seconds = _SECONDS_PER_EDGE_AND_WORLD * self._states.size * len(self._rules[0])
        share_rows(shape_rows, self.num_envs, seconds, self._graphs, step, self._rules)
        costs = {"cost": 0.0 - rewards, "_cost": playing}
        return observation, np.where(playing, shaped, rewards), terminated, truncated, info | costs

    def _catch_up(self) -> None:
        """With the copies that have been reset, or stepped by themselves, since the last step."""
        episodes = self._episodes
        moved = (episodes.numbers != self._numbers) | (episodes.states != self._states).any(axis=1)
        self._numbers[moved], self._priced[moved] = episodes.numbers[moved], np.nan
        self._states[moved] = episodes.states[moved]
        for own, theirs in zip(self._graphs, episodes.graphs.arrays, strict=True):
            if len(own) == self.num_envs:
                own[moved] = theirs[moved]


def _rules(worlds: int, expected: bool, seed: int, own_worlds: object, max_tests: int) -> Arrays:
    keys = draw_keys(own_rng(seed), check_count("worlds", worlds))
    if check_flag("expected", expected) and own_worlds is not None:
        raise ValueError(
            "expected=True weighs a test's two answers by p, which is wrong in an environment "
            "with worlds=; use expected=False"
        )
    return keys, max_tests, bool(expected)
