"""The GNN as a policy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch

from cdp_agents.gnn.own_model import device_of, evaluating, run_model
from cdp_agents.gnn.views import Batch, View, Viewer
from cdp_baselines.region import MODEL_EDGES
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.policy import ScoringPolicy
from cdp_gym.support.arrays import Array

# Logits this close are tied: float32 sums differ a little with the batch around them.
_LOGIT_NOISE = 1e-4


class GnnPolicy(ScoringPolicy):
    """Tests the edge that the model scores highest, with no search.

    Args:
        graph: The graph to test.
        network: The model, such as `load_model` returns, or one of your own that scores a `Batch`.
    """

    batch_size = 128

    def __init__(self, graph: UncertainGraph, network: torch.nn.Module) -> None:
        super().__init__(graph)
        self.network, self._viewer = network, Viewer(flat(graph))
        if graph.num_edges > MODEL_EDGES:
            self.method = f"sees a region of up to {MODEL_EDGES} edges"

    def score(self, state: Array) -> Array:
        view, scores = self._viewer(state), np.full(len(state), -np.inf)
        scores[view.edges[view.untested]] = logits_of(self.network, [view])[0, view.untested]
        return scores

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    def choose_batch(self, states: Array) -> Array:
        views = [self._viewer(state) for state in states]
        logits = logits_of(self.network, views)
        best = np.argmax(logits >= logits.max(axis=1, keepdims=True) - _LOGIT_NOISE, axis=1)
        return np.array([view.edges[place] for view, place in zip(views, best, strict=True)])


def logits_of(model: torch.nn.Module, views: Sequence[View]) -> Array:
    """A padded matrix of logits. One thread is faster at this size, and the same everywhere."""
    with torch.inference_mode(), torch_threads(1), evaluating(model):
        return run_model(model, Batch.of(views, device_of(model)))[0].cpu().numpy()


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    previous = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(previous)
