"""The GNN as a policy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch

from cdp_agents.gnn.model import slack_model_of
from cdp_agents.gnn.own_model import device_of, evaluating, run_model
from cdp_agents.gnn.slack_views import slack_view
from cdp_agents.gnn.views import Batch, View, Viewer
from cdp_baselines.bounds.survey import Appraiser, draw_keys, own_rng
from cdp_baselines.region import MODEL_EDGES, SURVEY_EDGES, Region
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.policy import ScoringPolicy
from cdp_gym.support.arrays import Array

# Logits this close are tied: float32 sums differ a little with the batch around them.
_LOGIT_NOISE = 1e-4
# Up to this many relevant edges, the first model is the better one and the faster.
HANDOVER_EDGES = 28
# A survey's worlds have about this many edges in all, which keeps a decision under 20 ms.
# A directed cut takes longer to price, as present arcs cannot be contracted.
_SURVEY_WORK, _DIRECTED_SURVEY_WORK = 150_000, 70_000
_LEAST_WORLDS, _MOST_WORLDS = 96, 512


class GnnPolicy(ScoringPolicy):
    """Tests the edge that the model scores highest, with no search.

    If the model has a slack model, that one chooses while 29 to 1,024 edges can still matter.

    Args:
        graph: The graph to test.
        network: The model, such as `load_model` returns, or one of your own that scores a `Batch`.
    """

    batch_size = 128

    def __init__(self, graph: UncertainGraph, network: torch.nn.Module) -> None:
        super().__init__(graph)
        self.network, self._viewer = network, Viewer(flat(graph))
        self._slack_model = slack_model_of(network) if graph.num_edges > HANDOVER_EDGES else None
        self._key = draw_keys(own_rng(0), 1)[0]
        if self._slack_model is None:
            if graph.num_edges > MODEL_EDGES:
                self.method = f"sees a region of up to {MODEL_EDGES} edges"
        else:
            self.method = "sees sampled slacks"
            if graph.num_edges > SURVEY_EDGES:
                self.method += f", or a region of {MODEL_EDGES} edges past {SURVEY_EDGES:,}"

    def score(self, state: Array) -> Array:
        (model, view), scores = self._look(state), np.full(len(state), -np.inf)
        scores[view.edges[view.untested]] = logits_of(model, [view])[0, view.untested]
        return scores

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    def choose_batch(self, states: Array) -> Array:
        models, views = zip(*map(self._look, states), strict=True)
        edges = np.empty(len(states), np.int64)
        for model in set(models):
            rows = [row for row, each in enumerate(models) if each is model]
            logits = logits_of(model, [views[row] for row in rows])
            best = np.argmax(logits >= logits.max(axis=1, keepdims=True) - _LOGIT_NOISE, axis=1)
            edges[rows] = [views[row].edges[place] for row, place in zip(rows, best, strict=True)]
        return edges

    def _worlds(self, region: Region) -> int:
        work = _DIRECTED_SURVEY_WORK if self.graph.directed else _SURVEY_WORK
        return min(_MOST_WORLDS, max(_LEAST_WORLDS, work // len(region.edges)))

    def _look(self, state: Array) -> tuple[torch.nn.Module, View]:
        """The model for a problem of this size, and its view."""
        whole = self._viewer.regions.whole(state)
        if self._slack_model is not None and whole is not None and _suits_survey(whole):
            survey = Appraiser(flat(self.graph), whole).survey(self._key, self._worlds(whole))
            return self._slack_model, slack_view(survey)
        return self.network, self._viewer.of(self._viewer.regions.within(state, whole))


def _suits_survey(region: Region) -> bool:
    return region.untested.sum() > HANDOVER_EDGES and len(region.edges) <= SURVEY_EDGES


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
