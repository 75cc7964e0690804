"""The entry points that `make_policy` calls. Only some checkpoints need torch."""

from functools import cache
from pathlib import Path
from typing import Any

from cdp_agents.gnn.numpy_model import (
    SHIPPED,
    SHIPPED_PPO,
    SHIPPED_V1,
    SHIPPED_V2,
    NumpyScorer,
    load_scorer,
    needs_torch,
)
from cdp_agents.slack.policy import GnnPolicy
from cdp_gym.agent import Agent
from cdp_gym.data.builtin import AnyGraph
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.registry import find_factory
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import PathLike

CHECKPOINT_FILES = ("agent.safetensors", "agent.zip")


def gnn(graph: UncertainGraph, weights: PathLike | None = None, model: Any = None) -> Policy:
    """The GNN, with the shipped weights unless others are named.

    `model` is a module of the user's own to load them into, or `module:name` of what builds one.
    """
    if model is None and weights is None:
        return GnnPolicy(graph, _shipped(SHIPPED))
    if model is None and weights is not None and not needs_torch(weights):
        return GnnPolicy(graph, load_scorer(weights))
    needing = f"{weights}, which does not hold GNN weights," if model is None else "your own model"
    require_extra("agents", needing)
    from cdp_agents.gnn.checkpoint import load_model

    if isinstance(model, str):
        model = find_factory(model)()
    return GnnPolicy(graph, model if weights is None else load_model(weights, model))


def gnn_v1(graph: UncertainGraph) -> Policy:
    """The GNN with the first release's weights, which have no slack model."""
    return GnnPolicy(graph, _shipped(SHIPPED_V1))


def gnn_v2(graph: UncertainGraph) -> Policy:
    """The GNN with the second release's weights, which have no large model."""
    return GnnPolicy(graph, _shipped(SHIPPED_V2))


def gnn_ppo(graph: UncertainGraph) -> Policy:
    """The influence model, which learned from rewards alone on `STConnectivityRandom100-v0`."""
    return GnnPolicy(graph, _shipped(SHIPPED_PPO))


def load_agent(
    path: Path,
    graph: UncertainGraph,
    *,
    mask: str | None = "",
    trained_on: AnyGraph | None = None,
    model: Any = None,
    as_played: bool = False,
) -> Policy | Agent:
    """A checkpoint: a run's folder, GNN weights, or a Stable-Baselines3 zip that you trust.

    `benchmark` asks for it `as_played`, which for a zip without masks gives an `Agent`.
    """
    if path.is_dir():
        found = [path / name for name in CHECKPOINT_FILES if (path / name).exists()]
        if not found:
            raise ValueError(f"{path} holds no checkpoint ({' or '.join(CHECKPOINT_FILES)})")
        path = found[0]
    if path.suffix == ".zip" or needs_torch(path):
        require_extra("agents", f"{path}, which does not hold GNN weights,")
        from cdp_agents.history.policy import is_history_model, load_history_model

        if is_history_model(path):
            if mask != "" or trained_on is not None or model is not None:
                raise ValueError(f"{path} holds a history model, which takes no options")
            return load_history_model(path, graph)
    if path.suffix != ".zip":
        if mask != "" or trained_on is not None:
            raise ValueError(f"{path} holds GNN weights, which take no mask and no trained_on")
        return gnn(graph, path, model)
    if model is not None:
        raise ValueError(f"{path} holds its own model, so it takes no other")
    from cdp_agents.sb3.zips import load_zip

    return load_zip(path, graph, "none" if mask is None else mask, trained_on, as_played)


@cache
def _shipped(path: Path) -> NumpyScorer:
    return load_scorer(path)
