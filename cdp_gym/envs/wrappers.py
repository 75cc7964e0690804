"""Wrappers that give the observation and `info` the forms that other libraries expect."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from cdp_gym.envs.base import base_env
from cdp_gym.envs.fixed import STConnectivityEnv
from cdp_gym.envs.observation import graph_instance, refuse_sites
from cdp_gym.envs.vector import episodes_of, native_env
from cdp_gym.support.arrays import Array

Info = dict[str, Any]
Step = tuple[Any, SupportsFloat, bool, bool, Info]


class GraphObservation(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Turns either environment's observation into a `GraphInstance` without padding.

    A node's features are (is source, is target). An edge's are (absent, present, untested, p,
    cost, directed), and row i of `edges` and `edge_links` is the edge of action i. A graph with
    failing sites is refused.
    Args:
        env: A single `STConnectivity-v0` or `STConnectivityRandom-v0`.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._inner = base_env(env, "GraphObservation")
        if isinstance(self._inner, STConnectivityEnv):
            refuse_sites(self._inner.graph)
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        highest = np.array([1, 1, 1, 1, np.inf, 1], np.float32)
        self.observation_space = spaces.Graph(
            spaces.Box(0, 1, (2,), np.float32), spaces.Box(np.zeros_like(highest), highest)
        )

    def observation(self, observation: Any) -> spaces.GraphInstance:
        state = observation["state"] if isinstance(observation, dict) else observation
        return graph_instance(self._inner.graph, state)


class _MaskLayout:
    """Where the observation and the mask go in one `Dict`."""

    def __init__(
        self, space: gym.Space[Any], actions: int, observation_key: str | None, mask_key: str
    ) -> None:
        if observation_key is None and not isinstance(space, spaces.Dict):
            observation_key = "observation"
        self._observation_key, self._mask_key = observation_key, mask_key
        if mask_key in (parts := self._parts(space)):
            raise ValueError(f"the observation already has the key {mask_key!r}")
        self.space = spaces.Dict(parts | {mask_key: spaces.MultiBinary(actions)})

    def join(self, observation: Any, mask: Array) -> dict[str, Any]:
        parts = self._parts(observation) | {self._mask_key: mask.copy()}
        return {key: parts[key] for key in self.space.spaces}

    def _parts(self, whole: Any) -> dict[str, Any]:
        return dict(whole) if self._observation_key is None else {self._observation_key: whole}


class MaskObservation(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Makes the observation a `Dict` that holds `info["action_mask"]` too.

    Given a vector environment, it returns a `VectorMaskObservation`.

    Args:
        env: Any of the environments, with or without other wrappers.
        observation_key: The key of the observation. By default a `Dict` observation keeps its own
            keys, with the mask beside them, and any other goes under `observation`.
        mask_key: The key of the mask, which has a 1 for each allowed action.
    """

    def __new__(
        cls, env: Any = None, observation_key: str | None = None, mask_key: str = "action_mask",
        *_: Any, **__: Any,
    ) -> Any:  # fmt: skip
        # A copy calls this without arguments, and a subclass with any of its own.
        if isinstance(env, VectorEnv) and cls is MaskObservation and not (_ or __):
            return VectorMaskObservation(env, observation_key, mask_key)
        return super().__new__(cls)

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
        self._layout = _MaskLayout(env.observation_space, actions, observation_key, mask_key)
        self.observation_space = self._layout.space

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[dict[str, Any], Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._layout.join(observation, info["action_mask"]), info

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        observation = self._layout.join(observation, info["action_mask"])
        return observation, reward, terminated, truncated, info


class VectorMaskObservation(VectorWrapper):
    """`MaskObservation` for a native vector environment. Each `final_obs` gets its mask too.

    Args:
        env: What `gym.make_vec` gives, with or without vector wrappers.
        observation_key: As in `MaskObservation`.
        mask_key: Likewise.
    """

    def __init__(
        self,
        env: VectorEnv[Any, Any, Any],
        observation_key: str | None = None,
        mask_key: str = "action_mask",
    ) -> None:
        actions = episodes_of(native_env(env, "MaskObservation")).graphs.max_edges
        super().__init__(env)
        self._layout = _MaskLayout(env.single_observation_space, actions, observation_key, mask_key)
        self.single_observation_space = self._layout.space
        self.observation_space = batch_space(self._layout.space, self.num_envs)

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._layout.join(observation, info["action_mask"]), info

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Info]:
        observation, rewards, terminated, truncated, info = self.env.step(actions)
        if "final_obs" in info:
            final, masks = info["final_obs"].copy(), info["final_info"]["action_mask"]
            for row in np.flatnonzero(info["_final_obs"]):
                final[row] = self._layout.join(final[row], masks[row])
            info = info | {"final_obs": final}
        observation = self._layout.join(observation, info["action_mask"])
        return observation, rewards, terminated, truncated, info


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
