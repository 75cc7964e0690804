"""Stable-Baselines3's `VecEnv` over the native vector environments."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from cdp_gym.envs.observation import one_copy
from cdp_gym.envs.vector import ConnectivityVectorEnv
from cdp_gym.support.arrays import Array


class NativeVecEnv(VecEnv):
    """The compiled vector environments as a Stable-Baselines3 `VecEnv`, with action masks.

    Args:
        env_id: `STConnectivity-v0` or `STConnectivityRandom-v0`.
        num_envs: The number of copies.
        **options: The environment's own arguments, such as `graph` and `mask`.
    """

    def __init__(
        self, env_id: str = "STConnectivity-v0", num_envs: int = 1, **options: Any
    ) -> None:
        native = gym.make_vec(env_id, num_envs, autoreset_mode=AutoresetMode.DISABLED, **options)
        if not isinstance(native, ConnectivityVectorEnv):
            raise ValueError(f"{env_id} is not one of cdp-gym's environments")
        self.native = native
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)

    def reset(self) -> Any:
        options = None
        if any("world" in each for each in self._options):
            options = {"world": [each.get("world") for each in self._options]}
        observation, _ = self.native.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observation, rewards, terminated, truncated, info = self.native.step(self._actions)
        ended = terminated | truncated
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in np.flatnonzero(ended).tolist():
            infos[row]["terminal_observation"] = one_copy(observation, row)
            infos[row]["TimeLimit.truncated"] = bool(truncated[row])
            if "connected" in info and info["_connected"][row]:
                infos[row]["connected"] = bool(info["connected"][row])
                infos[row]["certificate"] = info["certificate"][row]
            rewards[row] += self.final_reward(row)
        if ended.any():
            observation, _ = self.native.reset(options={"reset_mask": ended})
        return observation, rewards.astype(np.float32), ended, infos

    def final_reward(self, row: int) -> float:
        """Let a subclass add to an episode's last reward, just before its copy is reset.

        Args:
            row: The index of the copy whose episode has ended.

        Returns:
            The amount to add, which is 0 in this class.
        """
        return 0.0

    def action_masks(self) -> Array:
        """Give the action masks to sb3-contrib.

        Returns:
            A bool matrix with a row for each copy.
        """
        return self.native.action_masks()

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Any:
        return self.native.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.native, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError("the copies share their attributes, so set one for all of them")
        setattr(self.native, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> Any:
        if method_name not in ("action_masks", "render"):
            raise ValueError(f"the copies have no method {method_name!r} of their own")
        results = getattr(self.native, method_name)(*args, **kwargs)
        return results if indices is None else [results[row] for row in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
