"""What the slack model is told about the most promising edges of a survey.

Nothing here depends on the labels of the nodes or the unit of cost. Costs count in *typical
costs*, which is the mean cost of the edges, each weighted by its saving.
"""

import numpy as np

from cdp_agents.gnn.features import EDGE, END_FEATURES, HEAD, MARGINS, TAIL, squash
from cdp_baselines.kernels.slacks import CERTIFIES, PIVOTS, PRESENCE, VALUE_IF_PRESENT
from cdp_gym.kernels.adjacency import ARC, DIRECTED, ENDS, INFO, NODES, slots
from cdp_gym.kernels.compile import kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

# Column 0 is the policy `slack`'s own score, less the best. After the survey's columns come the
# first model's margins, which have no sampling noise, and then the arc's two ends.
PROMISE, SURVEY_FEATURES = 0, 32
SLACK_FEATURES = SURVEY_FEATURES + MARGINS + 2 * END_FEATURES
_LEAST_PROMISE = -4.0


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


@lean_kernel
def _describe_end(
    adjacency: Array, arc: int, end: int, p: Array, saving: Array, pivotal: Array, promise: Array,
    row: Array,
) -> None:  # fmt: skip
    """The edges by which a path would go on from this end, and those that it would take instead."""
    node = as_int(adjacency[ENDS, arc ^ end])
    dead_end, savings, pivots, best, rivals = 1.0, 0.0, 0.0, _LEAST_PROMISE, 0.0
    for slot in slots(adjacency, node, 1 - end):
        edge = adjacency[ARC, slot] >> 1
        if edge != arc >> 1:
            dead_end, best = dead_end * (1 - p[edge]), max(best, promise[edge])
            savings, pivots = savings + saving[edge], pivots + pivotal[edge]
    for slot in slots(adjacency, node, end):
        edge = adjacency[ARC, slot] >> 1
        rivals += p[edge] * (edge != arc >> 1)
    row[0], row[1], row[2] = node == end, 2 * np.sqrt(dead_end) * (node != end), 2 * squash(rivals)
    row[3], row[4], row[5] = 3 * squash(savings), 3 * squash(2 * pivots), 2 * np.exp(best)


@kernel
def describe_survey(
    adjacency: Array, p: Array, cost: Array, slack: Array, saved_share: Array, promise: Array,
    means: Array, verdicts: Array, values: Array, arcs: Array, typical: float,
) -> Array:  # fmt: skip
    """A row of features for each of `arcs`, less the margins. `promise` has 0 as its best."""
    x = np.zeros((len(arcs), SLACK_FEATURES), np.float32)
    saving, pivotal = np.empty(len(p)), np.empty(len(p))
    bound, pivots, breadth, least = values[0] + values[1] + 1e-9 * typical, 0.0, 0.0, np.inf
    for edge in range(len(p)):
        saving[edge] = (cost[edge] - slack[edge]) / typical
        pivotal[edge] = means[PIVOTS, 0, edge] + means[PIVOTS, 1, edge]
        pivots, breadth = pivots + pivotal[edge], breadth + saving[edge]
        if promise[edge] == 0:
            least = min(least, slack[edge])
    doubt = verdicts[0] * verdicts[1]
    for place, arc in enumerate(arcs):
        edge, row = arc >> 1, x[place]
        chance, wasted, spread = p[edge], slack[edge] / cost[edge], p[edge] * (1 - p[edge])
        row[PROMISE], row[1] = max(_LEAST_PROMISE, promise[edge]), 2 * np.exp(2 * promise[edge])
        row[2], row[3] = 3 * (chance - 0.5), np.log((chance + 1e-3) / (1.001 - chance)) / 3
        row[4] = min(3.0, max(-3.0, np.log(cost[edge] / typical)))
        row[5], row[6] = 4 * (wasted - 0.5), np.log(wasted + 0.01) / 2 + 0.5
        row[7], row[8] = 4 * squash(2 * (slack[edge] - least) / typical), 3 * squash(saving[edge])
        row[9], row[10] = 3 * np.sqrt(pivotal[edge]), np.log(pivotal[edge] + 0.01) / 2 + 1
        # How much of the verdict's variance this answer would settle.
        row[11] = 3 * np.sqrt(pivotal[edge] ** 2 * spread / (doubt + 0.005))
        shift = 0.0
        for side in range(2):
            share = verdicts[side] + 0.01
            row[12 + side] = 3 * saved_share[side, edge] - 1
            row[14 + side] = 3 * np.sqrt(means[CERTIFIES, side, edge] / share)
            row[16 + side] = 3 * means[CERTIFIES, side, edge]
            shift += means[VALUE_IF_PRESENT, side, edge] - bound * means[PRESENCE, side, edge]
            row[18 + side] = np.log((values[side] + 0.01 * bound) / share / bound)
        row[20] = 3 * squash(2 * shift / typical)
        row[21], row[22] = 3 * (verdicts[1] - 0.5), 6 * doubt
        row[23] = np.log((verdicts[1] + 0.005) / (verdicts[0] + 0.005)) / 3
        row[24] = min(6.0, max(-6.0, np.log(bound / typical) - 1.5))
        row[25] = 3 * (values[1] / bound - 0.5)
        row[26], row[27] = np.log(1 + pivots) - 1, 3 * np.log(1 + breadth * typical / bound) - 2.5
        row[28], row[29] = np.log(len(p) / 100) / 2, adjacency[INFO, DIRECTED]
        row[30], row[31] = 5 * squash(least / typical) - 1, row[2] * row[21]
        for end in range(2):
            first = SLACK_FEATURES - (2 - end) * END_FEATURES
            _describe_end(
                adjacency, arc, as_int(end), p, saving, pivotal, promise,
                row[first : first + END_FEATURES],
            )  # fmt: skip
    return x
