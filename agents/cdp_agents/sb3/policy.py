"""A Stable-Baselines3 model under an action mask, as a policy."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces

from cdp_agents.training.devices import torch_threads
from cdp_gym.envs.graph_batch import padded_observations
from cdp_gym.envs.observation import padding_of
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.state import UNTESTED, relevant_edges
from cdp_gym.support.arrays import Array


class Sb3Policy(Policy):
    """Tests the allowed edge that a model from either environment rates highest."""

    batch_size = 1024

    def __init__(self, graph: UncertainGraph, model: Any, only_relevant: bool = False) -> None:
        super().__init__(graph)
        self._model, self._only_relevant = model, only_relevant

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    def choose_batch(self, states: Array) -> Array:
        model = self._model
        shown: Any = states
        if isinstance(model.observation_space, spaces.Dict):
            shown = padded_observations(self.graph, states, *padding_of(model.observation_space))
        if model.training:
            model.set_training_mode(False)
        with torch.no_grad(), torch_threads(1):
            observations = model.obs_to_tensor(shown)[0]
            if hasattr(model, "q_net"):
                scores = model.q_net(observations)
            elif hasattr(model, "quantile_net"):
                scores = model.quantile_net(observations).mean(dim=1)
            else:
                scores = model.get_distribution(observations).distribution.logits
        allowed = states == UNTESTED
        if self._only_relevant:
            allowed = np.array([relevant_edges(self.graph, state) for state in states])
        return np.where(allowed, scores.cpu().numpy()[:, : len(states.T)], -np.inf).argmax(axis=1)
