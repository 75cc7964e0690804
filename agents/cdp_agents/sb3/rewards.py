"""The rewards that PPO learns from: rescaled, and optionally set against a reference policy."""

from typing import Any

import numpy as np

from cdp_agents.sb3.vec_env import NativeVecEnv
from cdp_agents.training.baseline import Baseline
from cdp_gym.envs.vector import hidden_world
from cdp_gym.envs.worlds import Worlds
from cdp_gym.graph import UncertainGraph, positive_costs
from cdp_gym.support.arrays import Array


class TrainingVecEnv(NativeVecEnv):
    """Rewards count in units of the graph's mean edge cost, so that one learning rate suits all."""

    def __init__(
        self,
        graph: UncertainGraph,
        num_envs: int,
        baseline: str | None,
        worlds: Worlds | None = None,
    ) -> None:
        super().__init__("STConnectivity-v0", num_envs, mask="relevant", graph=graph, worlds=worlds)
        self._graph, self._baseline = graph, None if baseline is None else Baseline(baseline)

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observation, rewards, ended, infos = super().step_wait()
        unit = positive_costs(self._graph).mean()
        return observation, (rewards / unit).astype(np.float32), ended, infos

    def final_reward(self, row: int) -> float:
        if self._baseline is None:
            return 0.0
        return self._baseline.cost(self._graph, hidden_world(self.native, row))
