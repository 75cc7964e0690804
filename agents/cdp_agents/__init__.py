"""Learned policies: the graph neural network (GNN), PPO and imitation.

Names load torch on first use. The policy `gnn` and `FEATURE_NAMES` need no torch.
"""

from importlib import import_module
from typing import Any

from cdp_gym.support.extras import has_extra, require_extra
from cdp_gym.support.moved_modules import keep_old_paths

_HOMES = {
    "Batch": "gnn.batch",
    "EdgeScorer": "gnn.model",
    "FEATURE_NAMES": "gnn.features",
    "GapCallback": "sb3.callback",
    "GnnActorCritic": "sb3.actor_critic",
    "GnnPolicy": "slack.policy",
    "GnnPpoSettings": "training.settings",
    "HistoryPpoSettings": "training.settings",
    "ImitationSettings": "training.settings",
    "LargePpoSettings": "training.settings",
    "NativeVecEnv": "sb3.vec_env",
    "PpoSettings": "training.settings",
    "SlackPpoSettings": "training.settings",
    "TaskPpoSettings": "training.settings",
    "load_model": "gnn.checkpoint",
    "load_network": "gnn.checkpoint",
    "save_model": "gnn.checkpoint",
    "save_network": "gnn.checkpoint",
    "sb3_agent": "sb3.agent",
    "to_pyg": "pyg",
    "train_gnn_ppo": "gnn_ppo.train",
    "train_history_ppo": "history.train",
    "train_imitation": "gnn.train",
    "train_large_ppo": "slack.train",
    "train_ppo": "sb3.train",
    "train_slack_ppo": "slack.train",
}

# `from cdp_agents import *` must work with the agents extra alone.
__all__ = [name for name in _HOMES if name != "to_pyg" or has_extra("pyg")]

# Where earlier releases had their public names. Programs and pickles still name these paths.
keep_old_paths(
    __name__,
    {
        "checkpoint": "gnn.checkpoint",
        "gnn.policy": "slack.policy",
        "gnn.views": "gnn.batch",
        "gnn_policy": "slack.policy",
        "network": "gnn.model",
        "training.actor_critic": "sb3.actor_critic",
        "training.history_ppo": "history.train",
        "training.imitation": "gnn.train",
        "training.ppo": "sb3.train",
        "training.slack_ppo": "slack.train",
        "vec_env": "sb3.vec_env",
    },
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cdp_agents' has no attribute {name!r}")
    if name != "FEATURE_NAMES":
        require_extra("pyg" if name == "to_pyg" else "agents", f"cdp_agents.{name}")
    return getattr(import_module(f"cdp_agents.{_HOMES[name]}"), name)
