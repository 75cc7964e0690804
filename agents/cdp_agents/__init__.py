"""Learned policies: the graph network, PPO and imitation. Names load torch on first use."""

from importlib import import_module
from typing import Any

from cdp_gym.extras import require_extra

_HOMES = {
    "EdgeScorer": "network",
    "GnnActorCritic": "training.actor_critic",
    "GnnPolicy": "gnn_policy",
    "GnnPpoSettings": "training.settings",
    "ImitationSettings": "training.settings",
    "NativeVecEnv": "vec_env",
    "PpoSettings": "training.settings",
    "load_network": "checkpoint",
    "save_network": "checkpoint",
    "train_gnn_ppo": "training.ppo",
    "train_imitation": "training.imitation",
    "train_ppo": "training.ppo",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cdp_agents' has no attribute {name!r}")
    require_extra("agents", f"cdp_agents.{name}")
    return getattr(import_module(f"cdp_agents.{_HOMES[name]}"), name)
