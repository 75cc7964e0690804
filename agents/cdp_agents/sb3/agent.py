"""A Stable-Baselines3 model as an `Agent`."""

from typing import Any

import gymnasium as gym
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.vec_env import VecNormalize

from cdp_agents.training.devices import torch_threads
from cdp_gym.agent import Agent


def sb3_agent(
    model: Any,
    env: gym.Env[Any, Any],
    *,
    masks: bool | None = None,
    normalizer: VecNormalize | None = None,
    name: str | None = None,
) -> Agent:
    """Make an `Agent` of a Stable-Baselines3 or sb3-contrib model, which takes its best action.

    Args:
        model: An algorithm such as `PPO`, `DQN`, `MaskablePPO` or `RecurrentPPO`, or its policy.
        env: A single environment with the options and the wrappers that it was trained with.
        masks: Whether it gets the action masks. By default it does if it can take them.
        normalizer: The `VecNormalize` that it was trained under. The default is the model's own.
        name: What tables and errors call the agent. The default is the algorithm's name.

    Returns:
        The agent. It follows the model, so it changes as the model goes on learning.
    """
    policy = getattr(model, "policy", model)
    if masks and not takes_masks(policy):
        raise ValueError(f"{type(model).__name__} cannot take action masks")
    if normalizer is None and hasattr(model, "get_vec_normalize_env"):
        normalizer = model.get_vec_normalize_env()
    if normalizer is None and was_normalized(model):
        raise ValueError(
            "the model was trained under VecNormalize, whose statistics are not saved with it; "
            "load those too, and call cdp_agents.sb3_agent(model, env, normalizer=...)"
        )
    actor = _Actor(policy, env, takes_masks(policy) if masks is None else masks, normalizer)
    reset = actor.forget if has_memory(policy) else None
    return Agent(actor, env, reset=reset, deterministic=True, name=name or type(model).__name__)


def takes_masks(policy: Any) -> bool:
    return isinstance(policy, MaskableActorCriticPolicy)


def has_memory(policy: Any) -> bool:
    return isinstance(policy, RecurrentActorCriticPolicy)


def was_normalized(model: Any) -> bool:
    """Under `VecNormalize`, a model keeps its last observation both as it came and as it saw it."""
    raw, seen = (vars(model).get(name) for name in ("_last_original_obs", "_last_obs"))
    if raw is None or seen is None:
        return False
    pairs = [(raw[key], seen[key]) for key in raw] if isinstance(raw, dict) else [(raw, seen)]
    return any((one != other).any() for one, other in pairs)


class _Actor:
    def __init__(
        self, policy: Any, env: gym.Env[Any, Any], masks: bool, normalizer: VecNormalize | None
    ) -> None:
        self._policy, self._env, self._masks, self._normalizer = policy, env, masks, normalizer
        self._memory = None

    def forget(self) -> None:
        self._memory = None

    def __call__(self, observation: Any, info: dict[str, Any]) -> Any:
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        # As in training, a wrapper's own `action_masks` comes before the environment's.
        mask = {"action_masks": self._env.get_wrapper_attr("action_masks")()} if self._masks else {}
        with torch_threads(1):
            action, self._memory = self._policy.predict(
                observation, self._memory, deterministic=True, **mask
            )
        return action
