"""Which heuristic does best on a graph. The benchmark `fresh_sizes` measures what this rests on."""

import numpy as np

from cdp_baselines.bounds.lower import has_likely_cut
from cdp_baselines.region import SURVEY_EDGES
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.paths import Router
from cdp_gym.state import initial_state, relevant_edges

_ALL_BUT_SURE = 0.75
# Paths this long leave the small region that `gnn` sees of a huge graph no room for their rivals.
_LONG_PATH = 12


def best_heuristic(graph: UncertainGraph) -> str:
    start = initial_state(graph)
    if relevant_edges(graph, start).sum() > SURVEY_EDGES:
        # Where a cut is all but sure, what counts is the cheapest, which a region may miss.
        if has_likely_cut(graph, _ALL_BUT_SURE):
            return "weighted"
        router = Router(flat(graph).adjacency, np.ones(graph.num_edges, np.int64))
        if len(router.shortest_path(start)) >= _LONG_PATH:
            return "slack"
    return "gnn"
