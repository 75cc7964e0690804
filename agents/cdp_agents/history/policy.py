"""The history model as a policy, and as a file."""

from pathlib import Path

import numpy as np
import torch

from cdp_agents.history.features import candidates, horizon
from cdp_agents.history.model import CandidateBatch, CandidateScorer
from cdp_agents.training.devices import torch_threads
from cdp_agents.training.tensor_files import peek, read_tensors, write_tensors
from cdp_baselines.history.forecast import Past
from cdp_baselines.history.marginals import Marginals
from cdp_baselines.history.planner import Constants, Planner
from cdp_baselines.history.policy import MOST_DAYS
from cdp_gym.graph import UncertainGraph, bare_fingerprint
from cdp_gym.policy import Policy
from cdp_gym.state import PRESENT, UNTESTED, tests_made
from cdp_gym.support.arrays import Array

# The version covers the features, and so the planner and its default constants, too.
HISTORY_MODEL_FORMAT = "cdp-gym-history-agent"
_LARGEST_WIDTH = 1024


def planner_for(graph: UncertainGraph, days: Array, marginals: Marginals) -> Planner:
    return Planner(graph, Past(graph, days[-MOST_DAYS:], marginals.chances(days)), Constants())


class LearnedHistory(Policy):
    """Tests the candidate that its model scores highest."""

    def __init__(self, graph: UncertainGraph, model: CandidateScorer) -> None:
        super().__init__(graph)
        if graph.history is None:
            raise ValueError("the history model needs a graph with a history")
        self._model = model
        marginals = Marginals(graph.p, graph.history, graph.cost > 0)
        self._planner = planner_for(graph, graph.history, marginals)
        self._horizon = horizon(self._planner)
        self.method = f"learned, with {len(graph.history):,} past days"

    def choose(self, state: Array) -> int:
        if tests_made(self.graph, state) >= self._horizon:
            return self._planner.choose(state)
        offered = candidates(self._planner, state)
        with torch.no_grad(), torch_threads(1):
            logits = self._model(CandidateBatch.of([offered], self._model.head.weight.device))
        return int(offered.edges[int(logits[0].argmax())])


def save_history_model(
    path: Path, model: CandidateScorer, graph: UncertainGraph, days: Array
) -> None:
    """The days go with it, as bits, so that it can play a graph that comes without them."""
    bits = np.packbits([days == PRESENT, days == UNTESTED], axis=-1)
    tensors = dict(model.state_dict()) | {"history": torch.from_numpy(bits)}
    notes = {"width": str(model.width), "graph": bare_fingerprint(graph)}
    write_tensors(path, HISTORY_MODEL_FORMAT, tensors, notes)


def is_history_model(path: Path) -> bool:
    return (found := peek(path)) is not None and found[0] == HISTORY_MODEL_FORMAT


def load_history_model(path: Path, graph: UncertainGraph) -> LearnedHistory:
    """It consults the graph's history, which may have grown, or else the one that it learned."""
    tensors, notes = read_tensors(path, HISTORY_MODEL_FORMAT)
    if notes.get("graph") != bare_fingerprint(graph):
        raise ValueError(f"{path} was trained on another graph than {graph.name}")
    try:
        present, unrecorded = np.unpackbits(tensors.pop("history").numpy(), -1, graph.num_edges)
        with torch.random.fork_rng([]):  # loading should not disturb a caller's seed
            model = CandidateScorer(graph.num_edges, min(int(notes["width"]), _LARGEST_WIDTH))
        model.load_state_dict(tensors)
    except (KeyError, ValueError, TypeError, RuntimeError):
        raise ValueError(f"{path}: the weights do not match the model that they name") from None
    if graph.history is None:
        graph = graph.with_history(np.where(unrecorded, UNTESTED, present))
    return LearnedHistory(graph, model.eval())
