"""The few edges that a heuristic likes best, as the view of a model that corrects it."""

import numpy as np

from cdp_agents.gnn.features import EDGE, HEAD, TAIL
from cdp_agents.gnn.view import View
from cdp_baselines.common.region import Region
from cdp_gym.kernels.adjacency import DIRECTED, ENDS, INFO, NODES
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array

SHORTLIST = 20


def best_edges(region: Region, scores: Array) -> Array:
    """Their places in the region, in rising order, so that ties go to the lowest."""
    best = np.argsort(-scores, kind="stable")[:SHORTLIST]
    return np.sort(best[region.untested[best]])


@kernel
def shortlist_arcs(adjacency: Array, shortlist: Array) -> tuple[Array, Array]:
    """Rows of (tail, head, place in `shortlist`) with the nodes numbered anew, and their arcs."""
    rows, arcs = np.empty((2 * len(shortlist), 3), np.int16), np.empty(2 * len(shortlist), np.int64)
    number, nodes, count = np.full(adjacency[INFO, NODES], -1), 0, 0
    for place, edge in enumerate(shortlist):
        for arc in range(2 * edge, 2 * edge + 2 - adjacency[INFO, DIRECTED]):
            if adjacency[ENDS, arc] != 1 and adjacency[ENDS, arc ^ 1] != 0:
                for end in (TAIL, HEAD):
                    node = adjacency[ENDS, arc ^ end]
                    if number[node] < 0:
                        number[node], nodes = nodes, nodes + 1
                    rows[count, end] = number[node]
                rows[count, EDGE], arcs[count] = place, arc
                count += 1
    return rows[:count].copy(), arcs[:count].copy()


def shortlist_view(region: Region, shortlist: Array, rows: Array, features: Array) -> View:
    return View(rows, features, region.edges[shortlist], np.ones(len(shortlist), bool))
