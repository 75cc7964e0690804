"""The rewards that PPO learns from: rescaled, and optionally set against a reference policy."""

from typing import Any

import numpy as np

from cdp_agents.sb3.vec_env import NativeVecEnv
from cdp_gym.envs.vector import hidden_world, mean_edge_costs
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.registry import make_policy
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array


class TrainingVecEnv(NativeVecEnv):
    """Rewards count in units of the graph's mean edge cost, so that no graph outweighs another.

    With a `baseline`, the last reward gains what that policy pays on the same world, which takes
    the luck of the world out of the return. The world does not depend on the actions, so the best
    policy stays the same. Neither policy is shown the world.
    """

    def __init__(self, env_id: str, num_envs: int, baseline: str | None, **options: Any) -> None:
        super().__init__(env_id, num_envs, mask="relevant", **options)
        self._baseline = baseline
        self._reference: CheckedPolicy | None = None

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        unit = mean_edge_costs(self.native)  # before the step, which may draw new graphs
        observation, rewards, ended, infos = super().step_wait()
        return observation, (rewards / unit).astype(np.float32), ended, infos

    def final_reward(self, row: int) -> float:
        if self._baseline is None:
            return 0.0
        graph = self.native.graph_of(row)
        if self._reference is None or self._reference.graph is not graph:
            self._reference = CheckedPolicy(graph, make_policy(self._baseline, graph))
        state, world, paid = initial_state(graph), hidden_world(self.native, row), 0.0
        while verdict(graph, state) is None:
            edge = self._reference.choose(state)
            state[edge], paid = world[edge], paid + graph.cost[edge]
        return paid
