"""Learned policies: the graph neural network (GNN), PPO and imitation.

Names load torch on first use. The policy `gnn` needs none of them.
"""

from importlib import import_module
from typing import Any

from cdp_gym.support.extras import has_extra, require_extra
from cdp_gym.support.moved_modules import keep_old_paths

_HOMES = {
    "Batch": "gnn.batch",
    "EdgeScorer": "gnn.model",
    "GapCallback": "sb3.callback",
    "GnnActorCritic": "sb3.actor_critic",
    "GnnPolicy": "gnn.policy",
    "GnnPpoSettings": "training.settings",
    "HistoryPpoSettings": "training.settings",
    "ImitationSettings": "training.settings",
    "NativeVecEnv": "sb3.vec_env",
    "PpoSettings": "training.settings",
    "SlackPpoSettings": "training.settings",
    "load_model": "gnn.checkpoint",
    "load_network": "gnn.checkpoint",
    "save_model": "gnn.checkpoint",
    "save_network": "gnn.checkpoint",
    "sb3_agent": "sb3.agent",
    "to_pyg": "pyg",
    "train_gnn_ppo": "training.ppo",
    "train_history_ppo": "training.history_ppo",
    "train_imitation": "training.imitation",
    "train_ppo": "training.ppo",
    "train_slack_ppo": "training.slack_ppo",
}

# `from cdp_agents import *` must work with the agents extra alone.
__all__ = [name for name in _HOMES if name != "to_pyg" or has_extra("pyg")]

# Where the first release had its public names. Programs and pickles still name these paths.
keep_old_paths(
    __name__,
    {
        "checkpoint": "gnn.checkpoint",
        "gnn_policy": "gnn.policy",
        "network": "gnn.model",
        "training.actor_critic": "sb3.actor_critic",
        "vec_env": "sb3.vec_env",
    },
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cdp_agents' has no attribute {name!r}")
    require_extra("pyg" if name == "to_pyg" else "agents", f"cdp_agents.{name}")
    return getattr(import_module(f"cdp_agents.{_HOMES[name]}"), name)
