"""Whether the exact search is likely to finish, judged without running it."""

from typing import NamedTuple

import numpy as np

from cdp_baselines.common.certificates import list_certificates
from cdp_baselines.exact.full import MOST_CERTIFICATES
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.adjacency import DIRECTED, INFO
from cdp_gym.state import initial_state, relevant_edges
from cdp_gym.support.arrays import Array

# The benchmarks `suites` and `reach` measure what these rest on.
_EDGES_IN_SECONDS, _EDGES_WITH_LUCK = 26, 36


class Reach(NamedTuple):
    """`outlook` is `needless`, `likely`, `uncertain` or `unlikely`.

    `relevant` marks the edges that can affect the answer. Unless `is_exact`, some of them may not.
    """

    relevant: Array
    is_exact: bool
    outlook: str
    why: str


def judge_reach(graph: UncertainGraph) -> Reach:
    start = initial_state(graph)
    lists = list_certificates(flat(graph).adjacency, start, MOST_CERTIFICATES, prune=True)
    if lists is None:
        why = "there are too many links, paths or cuts for the search"
        is_exact = not flat(graph).adjacency[INFO, DIRECTED]
        return Reach(relevant_edges(graph, start), is_exact, "unlikely", why)
    relevant = np.isin(np.arange(graph.num_edges), lists.edges[lists.live()])
    if not (edges := relevant.sum()):
        return Reach(relevant, True, "needless", "what is known already decides the question")
    if min(len(lists.paths), len(lists.cuts)) == 1:
        return Reach(relevant, True, "likely", "there is only one path, or only one cut")
    if edges <= _EDGES_IN_SECONDS:
        return Reach(relevant, True, "likely", f"up to {_EDGES_IN_SECONDS} such links take seconds")
    if edges <= _EDGES_WITH_LUCK:
        return Reach(relevant, True, "uncertain", "at this size it depends on the network's shape")
    return Reach(
        relevant, True, "unlikely", f"the search seldom ends past {_EDGES_WITH_LUCK} such links"
    )
