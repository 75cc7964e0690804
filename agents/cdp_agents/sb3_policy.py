"""An agent that Stable-Baselines3 trained on `STConnectivity-v0`, as a policy."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

from cdp_agents.gnn_policy import torch_threads
from cdp_gym.arrays import Array
from cdp_gym.envs.boards import state_space
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.state import UNTESTED, relevant_edges
from cdp_gym.versions import check_version

# `train` saves this attribute with the model: the format's version, the graph and the mask.
NOTES, NOTES_VERSION = "cdp_gym_notes", 1


class Sb3Policy(Policy):
    """Tests the allowed edge that a MaskablePPO, PPO or DQN model rates highest."""

    batch_size = 1024

    def __init__(self, graph: UncertainGraph, model: Any) -> None:
        super().__init__(graph)
        where = model if isinstance(model, Path) else "the model"
        self._model = load_model(model) if isinstance(model, Path) else model
        notes = getattr(self._model, NOTES, {"version": 1, "graph": graph.fingerprint, "mask": ""})
        check_version(f"{where}: agent", notes["version"], NOTES_VERSION)
        if self._model.observation_space != state_space(graph.num_edges):
            raise ValueError(f"{where} was not trained on a graph of {graph.num_edges} edges")
        if notes["graph"] != graph.fingerprint:
            raise ValueError(f"{where} was trained on another graph than {graph.name}")
        self._only_relevant = notes["mask"] == "relevant"

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    def choose_batch(self, states: Array) -> Array:
        policy = self._model.policy
        with torch.no_grad(), torch_threads(1):
            observations = policy.obs_to_tensor(states)[0]
            if isinstance(self._model, DQN):
                scores = policy.q_net(observations)
            else:
                scores = policy.get_distribution(observations).distribution.logits
        allowed = states == UNTESTED
        if self._only_relevant:
            allowed = np.array([relevant_edges(self.graph, state) for state in states])
        return np.where(allowed, scores.cpu().numpy(), -np.inf).argmax(axis=1)


def load_model(path: Path, env: Any = None, device: Any = "cpu") -> Any:
    """Load a zip file. It holds pickles, so it must come from someone whom you trust."""
    try:
        with zipfile.ZipFile(path) as archive:
            about = archive.read("data")
        kind = MaskablePPO if b"maskable" in about else DQN if b"dqn.policies" in about else PPO
        return kind.load(path, env, device)
    except Exception as error:  # unpickling can raise anything
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"{path}: not a readable MaskablePPO, PPO or DQN agent ({cause})"
        ) from None
