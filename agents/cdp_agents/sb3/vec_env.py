"""Stable-Baselines3's `VecEnv` over the native vector environments."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from cdp_gym.envs.copies import CopyEnv, verdict_of
from cdp_gym.envs.observation import one_copy
from cdp_gym.envs.vector import ConnectivityVectorEnv
from cdp_gym.support.arrays import Array


class NoSuchMethodError(AttributeError, ValueError):
    """`DummyVecEnv` raises the first, and this project's callers catch the second."""


class NativeVecEnv(VecEnv):
    """The compiled vector environments as a Stable-Baselines3 `VecEnv`, with action masks.

    It behaves as a `DummyVecEnv` of the single environments does.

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
        self.metadata = dict(CopyEnv.metadata)

    @property
    def envs(self) -> list[CopyEnv]:
        """Each copy as a single environment, which shares its episode with the batch."""
        return self.native.envs

    def reset(self) -> Any:
        given = [each or {} for each in self._options]
        names = dict.fromkeys(name for each in given for name in each)
        options = {name: [each.get(name) for each in given] for name in names}
        observation, info = self.native.reset(seed=self._seeds, options=options)
        self.reset_infos = [{"action_mask": mask} for mask in info["action_mask"]]
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observation, rewards, terminated, truncated, info = self.native.step(self._actions)
        ended, cut_off = terminated | truncated, (truncated & ~terminated).tolist()
        infos = [
            {"action_mask": mask, "TimeLimit.truncated": flag}
            for mask, flag in zip(info["action_mask"], cut_off, strict=True)
        ]
        rows = np.flatnonzero(ended).tolist()
        for row in rows:
            infos[row] |= verdict_of(info, row)
            infos[row]["terminal_observation"] = one_copy(observation, row)
            rewards[row] += self.final_reward(row)
        if rows:
            observation, info = self.native.reset(options={"reset_mask": ended})
            for row in rows:
                self.reset_infos[row] = {"action_mask": info["action_mask"][row]}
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
        if self.render_mode != "rgb_array":
            warnings.warn(
                f"The render mode is {self.render_mode}, but images need rgb_array.", stacklevel=2
            )
            return [None] * self.num_envs
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """What a copy lacks is looked up in the batch."""
        return [
            getattr(copy if hasattr(copy, attr_name) else self.native, attr_name)
            for copy in self._chosen(indices)
        ]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for copy in self._chosen(indices):
            setattr(copy, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        copies = self._chosen(indices)
        if method_name == "action_masks" and not any(method_name in vars(c) for c in copies):
            masks = self.native.action_masks(*args, **kwargs)  # sb3-contrib asks at every step
            return [masks[row] for row in self._get_indices(indices)]
        if not all(hasattr(copy, method_name) for copy in copies):
            raise NoSuchMethodError(f"the copies have no method {method_name!r}")
        return [getattr(copy, method_name)(*args, **kwargs) for copy in copies]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """The copies have no wrappers, but `max_episode_steps` stands for a `TimeLimit`."""
        timed = issubclass(gym.wrappers.TimeLimit, wrapper_class)
        return [
            timed and copy.spec is not None and copy.spec.max_episode_steps is not None
            for copy in self._chosen(indices)
        ]

    def _chosen(self, indices: VecEnvIndices) -> list[CopyEnv]:
        copies = self.envs
        return copies if indices is None else [copies[row] for row in self._get_indices(indices)]
