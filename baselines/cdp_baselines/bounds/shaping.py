"""A wrapper that shapes rewards with the pivot bound."""

from typing import Any, SupportsFloat

import gymnasium as gym

from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_gym.envs.base import base_env, current_state, most_tests_of, worlds_of
from cdp_gym.state import UNTESTED, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, check_flag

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
        self._inner = base_env(env, "BoundShaping")
        gym.utils.RecordConstructorArgs.__init__(self, worlds=worlds, expected=expected, seed=seed)
        gym.Wrapper.__init__(self, env)
        self._keys = draw_keys(own_rng(seed), check_count("worlds", worlds))
        self._expected = check_flag("expected", expected)
        if self._expected and worlds_of(self._inner) is not None:
            raise ValueError(
                "expected=True weighs a test's two answers by p, which is wrong in an environment "
                "with worlds=; use expected=False"
            )
        self._bound = 0.0

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._bound = self._bound_of(current_state(self._inner))
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        before = current_state(self._inner)
        observation, reward, terminated, truncated, info = self.env.step(action)
        state, old_bound = current_state(self._inner), self._bound
        tested = (state != before).nonzero()[0]
        if len(tested):
            self._bound = self._bound_of(state)
        # An episode that a stall has terminated has nothing left to pay.
        shaped = float(reward) + old_bound - (0.0 if terminated else self._bound)
        for edge in tested if self._expected else ():
            p = self._inner.graph.p[edge]
            other_chance, state[edge] = 1 - p if state[edge] else p, 1 - state[edge]
            shaped += other_chance * (self._bound - self._bound_of(state))
        return observation, shaped, terminated, truncated, info | {"cost": -float(reward)}

    def _bound_of(self, state: Array) -> float:
        graph = self._inner.graph
        out_of_tests = (state != UNTESTED).sum() >= most_tests_of(self._inner)
        if out_of_tests or verdict(graph, state) is not None:
            return 0.0
        return float(PivotEstimator.of(graph, state).values(self._keys).mean())
