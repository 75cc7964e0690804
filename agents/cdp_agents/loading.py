"""The entry points that `make_policy` calls. They check for torch before importing it."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import PathLike

if TYPE_CHECKING:
    from cdp_agents.gnn.model import EdgeScorer

AGENT_FILES = ("agent.safetensors", "agent.zip")


def gnn(graph: UncertainGraph, weights: PathLike | None = None) -> Policy:
    """The GNN, with the shipped weights unless others are named."""
    require_extra("agents", "the policy 'gnn'")
    from cdp_agents.gnn.checkpoint import load_model
    from cdp_agents.gnn.policy import GnnPolicy

    return GnnPolicy(graph, _shipped() if weights is None else load_model(weights))


def load_agent(path: Path, graph: UncertainGraph) -> Policy:
    """A trained agent: a run's folder, GNN weights, or a Stable-Baselines3 zip that you trust."""
    require_extra("agents", "a trained agent")
    if path.is_dir():
        found = [path / name for name in AGENT_FILES if (path / name).exists()]
        if not found:
            raise ValueError(f"{path} holds no trained agent ({' or '.join(AGENT_FILES)})")
        path = found[0]
    if path.suffix != ".zip":
        return gnn(graph, path)
    from cdp_agents.sb3.policy import load_policy

    return load_policy(path, graph)


@cache
def _shipped() -> "EdgeScorer":
    from cdp_agents.gnn.checkpoint import load_model

    return load_model()
