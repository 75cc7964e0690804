"""An agent that Stable-Baselines3 trained on `STConnectivity-v0`, as a policy."""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import DQN, PPO

from cdp_agents.gnn.policy import torch_threads
from cdp_gym.envs.observation import state_space
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.state import UNTESTED, relevant_edges
from cdp_gym.support.arrays import Array
from cdp_gym.support.versions import check_version

# `train` saves this attribute with the model: the format's version, the graph and the mask.
NOTES, NOTES_VERSION = "cdp_gym_notes", 1


class Sb3Policy(Policy):
    """Tests the allowed edge that a MaskablePPO, PPO or DQN policy rates highest."""

    batch_size = 1024

    def __init__(self, graph: UncertainGraph, model: Any, only_relevant: bool = False) -> None:
        super().__init__(graph)
        self._model, self._only_relevant = model, only_relevant

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    def choose_batch(self, states: Array) -> Array:
        with torch.no_grad(), torch_threads(1):
            observations = self._model.obs_to_tensor(states)[0]
            if hasattr(self._model, "q_net"):
                scores = self._model.q_net(observations)
            else:
                scores = self._model.get_distribution(observations).distribution.logits
        allowed = states == UNTESTED
        if self._only_relevant:
            allowed = np.array([relevant_edges(self.graph, state) for state in states])
        return np.where(allowed, scores.cpu().numpy(), -np.inf).argmax(axis=1)


def load_policy(path: Path, graph: UncertainGraph) -> Sb3Policy:
    """`train`'s own agents are rebuilt from their weights, as pickles break between versions."""
    with _reading(path), zipfile.ZipFile(path) as archive:
        about, weights = json.loads(archive.read("data")), archive.read("policy.pth")
    space, notes = state_space(graph.num_edges), about.get(NOTES)
    if notes is None:
        model = load_algorithm(path).policy
        if model.observation_space != space:
            raise ValueError(f"{path} was not trained on a graph of {graph.num_edges} edges")
        return Sb3Policy(graph, model)
    check_version(f"{path}: agent", notes.get("version"), NOTES_VERSION)
    if notes.get("graph") != graph.fingerprint:
        raise ValueError(f"{path} was trained on another graph than {graph.name}")
    with _reading(path), torch.random.fork_rng([]):
        shape = about["policy_kwargs"]["net_arch"]
        model = MaskableActorCriticPolicy(space, Discrete(graph.num_edges), lambda _: 0.0, shape)
        model.load_state_dict(torch.load(io.BytesIO(weights), "cpu", weights_only=True))
    return Sb3Policy(graph, model, notes.get("mask") == "relevant")


def load_algorithm(path: Path, env: Any = None, device: Any = "cpu") -> Any:
    """Load a whole zip file. It holds pickles, so it must come from someone whom you trust."""
    with _reading(path):
        with zipfile.ZipFile(path) as archive:
            about = archive.read("data")
        kind = MaskablePPO if b"maskable" in about else DQN if b"dqn.policies" in about else PPO
        return kind.load(path, env, device)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # unpickling can raise anything
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"{path}: not a readable MaskablePPO, PPO or DQN agent ({cause})"
        ) from None
