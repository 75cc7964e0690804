"""Wrappers that give the observation and `info` the forms that other libraries expect."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from cdp_gym.envs.base import base_env
from cdp_gym.envs.observation import graph_instance

Info = dict[str, Any]
Step = tuple[Any, SupportsFloat, bool, bool, Info]


class GraphObservation(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Turns either environment's observation into a `GraphInstance` without padding.

    A node's features are (is source, is target). An edge's are (absent, present, untested, p,
    cost, directed), and row i of `edges` and `edge_links` is the edge of action i.

    Args:
        env: A single `STConnectivity-v0` or `STConnectivityRandom-v0`.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._inner = base_env(env, "GraphObservation")
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        highest = np.array([1, 1, 1, 1, np.inf, 1], np.float32)
        self.observation_space = spaces.Graph(
            spaces.Box(0, 1, (2,), np.float32), spaces.Box(np.zeros_like(highest), highest)
        )

    def observation(self, observation: Any) -> spaces.GraphInstance:
        state = observation["state"] if isinstance(observation, dict) else observation
        return graph_instance(self._inner.graph, state)


class MaskObservation(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Makes the observation a `Dict` that holds `info["action_mask"]` too.

    Args:
        env: Either single environment, with or without other wrappers.
        observation_key: The key of the observation. By default a `Dict` observation keeps its own
            keys, with the mask beside them, and any other goes under `observation`.
        mask_key: The key of the mask, which has a 1 for each allowed action.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        observation_key: str | None = None,
        mask_key: str = "action_mask",
    ) -> None:
        actions = len(base_env(env, "MaskObservation").action_masks())
        gym.utils.RecordConstructorArgs.__init__(
            self, observation_key=observation_key, mask_key=mask_key
        )
        gym.Wrapper.__init__(self, env)
        if observation_key is None and not isinstance(env.observation_space, spaces.Dict):
            observation_key = "observation"
        self._observation_key, self._mask_key = observation_key, mask_key
        parts = self._parts(env.observation_space)
        if mask_key in parts:
            raise ValueError(f"the observation already has the key {mask_key!r}")
        self.observation_space = spaces.Dict(parts | {mask_key: spaces.MultiBinary(actions)})
        self._keys = list(self.observation_space.spaces)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[dict[str, Any], Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._with_mask(observation, info), info

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return self._with_mask(observation, info), reward, terminated, truncated, info

    def _parts(self, whole: Any) -> dict[str, Any]:
        return dict(whole) if self._observation_key is None else {self._observation_key: whole}

    def _with_mask(self, observation: Any, info: Info) -> dict[str, Any]:
        parts = self._parts(observation) | {self._mask_key: info["action_mask"].copy()}
        return {key: parts[key] for key in self._keys}


class UniformInfo(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Gives `info` the same keys, with the same shapes, at the reset and at every step.

    They are `action_mask`, `decided`, `connected` and `certificate`. Until `decided` is true,
    `connected` is false and `certificate` marks no edge. The two flags are bool arrays of no
    dimensions.

    Args:
        env: Either single environment, with or without other wrappers.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._actions = len(base_env(env, "UniformInfo").action_masks())
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, self._filled(info)

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._filled(info)

    def _filled(self, info: Info) -> Info:
        # TorchRL refuses Python's bools, and Gymnasium would batch numpy's as objects.
        flags = {
            "decided": np.array(info.get("decided", "connected" in info)),
            "connected": np.array(info.get("connected", False)),
        }
        return {"certificate": np.zeros(self._actions, bool)} | info | flags
