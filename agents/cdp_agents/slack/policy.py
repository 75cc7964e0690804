"""The GNN as a policy."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cdp_agents.gnn.numpy_model import NumpyScorer
from cdp_agents.gnn.view import View, viewer_for
from cdp_agents.large.view import large_view
from cdp_agents.slack.view import slack_view
from cdp_baselines.bounds.lower import has_likely_cut
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_baselines.common.certificates import MOST_EDGES_TO_SURVEY
from cdp_baselines.common.region import (
    COUNTED_EDGES,
    MODEL_EDGES,
    SURVEY_EDGES,
    CorridorFinder,
    Region,
    has_only_long_paths,
)
from cdp_baselines.heuristics.influence import Influences
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.kernels.adjacency import DIRECTED, INFO, NODES
from cdp_gym.policy import ScoringPolicy
from cdp_gym.support.arrays import Array
from cdp_gym.support.extras import require_extra

if TYPE_CHECKING:
    from torch import nn

Model: TypeAlias = "nn.Module | NumpyScorer"

# Logits this close are tied: float32 sums differ a little with the batch around them.
_LOGIT_NOISE = 1e-4
# Up to this many relevant edges, the first model is the better one and the faster.
HANDOVER_EDGES = 28
# On a graph past `SURVEY_EDGES`, the large model plays on down to the sizes that the slack model
# was trained on.
_LEAST_LARGE_EDGES = 512
_MOST_EDGES_PER_NODE = 8
# A survey's worlds have about this many edges in all, which keeps a decision under 20 ms.
# A directed cut takes longer to price, as present arcs cannot be contracted.
_SURVEY_WORK, _DIRECTED_SURVEY_WORK = 150_000, 70_000
_LEAST_WORLDS, _MOST_WORLDS = 96, 512


class GnnPolicy(ScoringPolicy):
    """Tests the edge that the model scores highest, with no search.

    If the model has a slack model, that one chooses while 29 to 1,024 edges can still matter. On
    a graph of more edges than that, a large model chooses while 513 to 8,192 can, unless the graph
    is dense or all but surely cut. Where all paths are long, it also chooses on graphs of up to
    50,000 edges, within a region.

    Args:
        graph: The graph to test.
        network: The model, such as `load_model` returns, or one of your own that scores a `Batch`.
    """

    batch_size = 128

    def __init__(self, graph: UncertainGraph, network: Model) -> None:
        super().__init__(graph)
        self.network, size = network, problem_size(graph)
        self._key = draw_keys(own_rng(0), 1)[0]
        if "large" in self._correctors and self._is_familiar:
            self.method = "sees sampled influences"
            if size > COUNTED_EDGES:
                self.method += f", and only a region where over {COUNTED_EDGES:,} edges can matter"
        elif "slack" not in self._correctors:
            if size > (most := self._viewer.regions.max_edges):
                self.method = f"sees a region of up to {most} edges"
        else:
            self.method = "sees sampled slacks"
            if size > SURVEY_EDGES:
                self.method += f", or a region of {MODEL_EDGES} edges past {SURVEY_EDGES:,}"

    @property
    def network(self) -> "nn.Module":
        """The model as a torch module. Once it has been asked for, the policy runs through it."""
        if isinstance(self._model, NumpyScorer):
            require_extra("agents", "the torch module of a policy")
            from cdp_agents.gnn.checkpoint import torch_model

            self._use(module := torch_model(self._model))
            return module
        return self._model

    @network.setter
    def network(self, model: Model) -> None:
        self._use(model)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier releases pickled the model under its public name."""
        vars(self).update({"_model" if key == "network" else key: state[key] for key in state})
        self._use(self._model)

    def score(self, state: Array) -> Array:
        (model, view), scores = self._look(state), np.full(len(state), -np.inf)
        scores[view.edges[view.untested]] = _logits(model, [view])[0, view.untested]
        return scores

    def choose(self, state: Array) -> int:
        return _best_edge(*self._look(state))

    def while_present(self, state: Array) -> Iterator[int]:
        return self._viewer.regions.along_chain(
            state, lambda region: _best_edge(self._model, self._viewer.of(region)), SURVEY_EDGES
        )

    def choose_batch(self, states: Array) -> Array:
        models, views = zip(*map(self._look, states), strict=True)
        edges = np.empty(len(states), np.int64)
        for model in set(models):
            rows = [row for row, each in enumerate(models) if each is model]
            logits = _logits(model, [views[row] for row in rows])
            best = np.argmax(logits >= logits.max(axis=1, keepdims=True) - _LOGIT_NOISE, axis=1)
            edges[rows] = [views[row].edges[place] for row, place in zip(rows, best, strict=True)]
        return edges

    def _use(self, model: Model) -> None:
        self._model: Model = model
        self._viewer = viewer_for(model, flat(self.graph))
        size, in_doubt = problem_size(self.graph), int(np.count_nonzero(self.graph.cost))
        needs = {"slack": min(size, in_doubt) > HANDOVER_EDGES, "large": size > SURVEY_EDGES}
        self._correctors = {r: each for r, each in _correctors_of(model).items() if needs[r]}

    def _worlds(self, region: Region) -> int:
        work = _DIRECTED_SURVEY_WORK if region.adjacency[INFO, DIRECTED] else _SURVEY_WORK
        return min(_MOST_WORLDS, max(_LEAST_WORLDS, work // len(region.edges)))

    @cached_property
    def _corridors(self) -> CorridorFinder | None:
        """Only where the first model's small region would not do."""
        return CorridorFinder(flat(self.graph)) if has_only_long_paths(self.graph) else None

    @cached_property
    def _is_familiar(self) -> bool:
        """The large model trained on sparse graphs in doubt. On others the first does better."""
        nodes = int(flat(self.graph).adjacency[INFO, NODES])
        most = min(MOST_EDGES_TO_SURVEY, _MOST_EDGES_PER_NODE * nodes)
        return problem_size(self.graph) <= most and not has_likely_cut(self.graph)

    def _suits_large_model(self, region: Region) -> bool:
        """One long path is left to the others, as imagined worlds say little about it."""
        edges = len(region.edges)
        if edges <= _LEAST_LARGE_EDGES or region.adjacency[INFO, NODES] == edges + 1:
            return False
        return self._is_familiar and (edges <= COUNTED_EDGES or self._corridors is not None)

    def _look(self, state: Array) -> tuple[Model, View]:
        """The model for a problem of this size, and its view."""
        whole = self._viewer.regions.whole(state)
        if whole is not None and "large" in self._correctors and self._suits_large_model(whole):
            region = self._corridors.within(state, whole) if self._corridors else whole
            return self._correctors["large"], large_view(Influences(flat(self.graph), region))
        if whole is not None and "slack" in self._correctors and _suits_survey(whole):
            survey = PivotEstimator(flat(self.graph), whole).survey(self._key, self._worlds(whole))
            return self._correctors["slack"], slack_view(survey)
        return self._model, self._viewer.of(self._viewer.regions.within(state, whole))


class LargeModelPolicy(GnnPolicy):
    """A large model by itself, at any size."""

    def _look(self, state: Array) -> tuple[Model, View]:
        region = PivotEstimator.of(self.graph, state).region
        return self._model, large_view(Influences(flat(self.graph), region))


def _suits_survey(region: Region) -> bool:
    return region.untested.sum() > HANDOVER_EDGES and len(region.edges) <= SURVEY_EDGES


def _best_edge(model: Model, view: View) -> int:
    logits = _logits(model, [view])[0]
    return int(view.edges[np.argmax(logits >= logits.max() - _LOGIT_NOISE)])


def _logits(model: Model, views: Sequence[View]) -> Array:
    if isinstance(model, NumpyScorer):
        return model.logits(views)
    from cdp_agents.gnn.inference import logits_of

    return logits_of(model, views)


def _correctors_of(model: Model) -> Mapping[str, Model]:
    if isinstance(model, NumpyScorer):
        return model.correctors
    from cdp_agents.gnn.model import correctors_of

    return correctors_of(model)
