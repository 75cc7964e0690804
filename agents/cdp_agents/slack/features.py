"""What the slack model is told about the most promising edges of a survey.

Nothing here depends on the labels of the nodes or the unit of cost. Costs count in *typical
costs*, which is the mean cost of the edges, each weighted by its saving.
"""

from typing import NamedTuple

import numpy as np

from cdp_agents.gnn.features import END_FEATURES, MARGIN_NAMES, columns, squash
from cdp_baselines.bounds.kernels.slacks import CERTIFIES, PIVOTS, PRESENCE, VALUE_IF_PRESENT
from cdp_gym.kernels.adjacency import ARC, DIRECTED, ENDS, INFO, slots
from cdp_gym.kernels.compile import kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

_OF_AN_END = (
    "is_terminal",
    "dead_end",
    "rivals",
    "onward_saving",
    "onward_pivots",
    "onward_promise",
)
# `promise` is the policy `slack`'s own score, less the best. Each column about connected worlds
# follows its twin about cut ones. The first model's margins have no sampling noise.
FEATURE_NAMES = (
    "promise", "near_best", "p", "log_odds", "log_cost", "waste", "log_waste", "extra_slack",
    "saving", "pivotal", "log_pivotal", "settled_variance", "saved_if_cut", "saved_if_connected",
    "certifies_given_cut", "certifies_given_connected", "certifies_cut", "certifies_connected",
    "bound_given_cut", "bound_given_connected", "bound_shift", "chance_connected", "doubt",
    "verdict_log_odds", "log_bound", "connected_share", "pivots", "breadth", "log_edges",
    "directed", "least_slack", "p_agrees_with_verdict",
    *MARGIN_NAMES,
    *(f"{end}_{name}" for end in ("tail", "head") for name in _OF_AN_END),
)  # fmt: skip
_AT = columns(FEATURE_NAMES)
_FEATURES = len(FEATURE_NAMES)
_LEAST_PROMISE = -4.0


class Findings(NamedTuple):
    """The arrays of a `Survey` and of its region. `promise` has 0 as its best."""

    adjacency: Array
    p: Array
    cost: Array
    slack: Array
    saved_share: Array
    promise: Array
    means: Array
    verdicts: Array
    values: Array
    typical_cost: float


@lean_kernel
def _describe_end(
    found: Findings, arc: int, end: int, saving: Array, pivotal: Array, row: Array
) -> None:
    """The edges by which a path would go on from this end, and those that it would take instead."""
    adjacency, p, promise = found.adjacency, found.p, found.promise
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
    own = row[end * END_FEATURES :]  # the head's columns follow the tail's
    own[_AT.tail_is_terminal], own[_AT.tail_rivals] = node == end, 2 * squash(rivals)
    own[_AT.tail_dead_end] = 2 * np.sqrt(dead_end) * (node != end)
    own[_AT.tail_onward_saving] = 3 * squash(savings)
    own[_AT.tail_onward_pivots] = 3 * squash(2 * pivots)
    own[_AT.tail_onward_promise] = 2 * np.exp(best)


@kernel
def describe_survey(found: Findings, arcs: Array) -> Array:
    """A row of features for each of `arcs`, less the margins."""
    adjacency, p, cost, slack, saved_share, promise, means, verdicts, values, typical = found
    x = np.zeros((len(arcs), _FEATURES), np.float32)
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
        row[_AT.promise] = max(_LEAST_PROMISE, promise[edge])
        row[_AT.near_best], row[_AT.p] = 2 * np.exp(2 * promise[edge]), 3 * (chance - 0.5)
        row[_AT.log_odds] = np.log((chance + 1e-3) / (1.001 - chance)) / 3
        row[_AT.log_cost] = min(3.0, max(-3.0, np.log(cost[edge] / typical)))
        row[_AT.waste], row[_AT.log_waste] = 4 * (wasted - 0.5), np.log(wasted + 0.01) / 2 + 0.5
        row[_AT.extra_slack] = 4 * squash(2 * (slack[edge] - least) / typical)
        row[_AT.saving], row[_AT.pivotal] = 3 * squash(saving[edge]), 3 * np.sqrt(pivotal[edge])
        row[_AT.log_pivotal] = np.log(pivotal[edge] + 0.01) / 2 + 1
        row[_AT.settled_variance] = 3 * np.sqrt(pivotal[edge] ** 2 * spread / (doubt + 0.005))
        shift = 0.0
        for side in range(2):
            share = verdicts[side] + 0.01
            row[_AT.saved_if_cut + side] = 3 * saved_share[side, edge] - 1
            row[_AT.certifies_given_cut + side] = 3 * np.sqrt(means[CERTIFIES, side, edge] / share)
            row[_AT.certifies_cut + side] = 3 * means[CERTIFIES, side, edge]
            shift += means[VALUE_IF_PRESENT, side, edge] - bound * means[PRESENCE, side, edge]
            row[_AT.bound_given_cut + side] = np.log((values[side] + 0.01 * bound) / share / bound)
        row[_AT.bound_shift] = 3 * squash(2 * shift / typical)
        row[_AT.chance_connected], row[_AT.doubt] = 3 * (verdicts[1] - 0.5), 6 * doubt
        row[_AT.verdict_log_odds] = np.log((verdicts[1] + 0.005) / (verdicts[0] + 0.005)) / 3
        row[_AT.log_bound] = min(6.0, max(-6.0, np.log(bound / typical) - 1.5))
        row[_AT.connected_share] = 3 * (values[1] / bound - 0.5)
        row[_AT.pivots] = np.log(1 + pivots) - 1
        row[_AT.breadth] = 3 * np.log(1 + breadth * typical / bound) - 2.5
        row[_AT.log_edges], row[_AT.directed] = np.log(len(p) / 100) / 2, adjacency[INFO, DIRECTED]
        row[_AT.least_slack] = 5 * squash(least / typical) - 1
        row[_AT.p_agrees_with_verdict] = row[_AT.p] * row[_AT.chance_connected]
        for end in range(2):
            _describe_end(found, arc, as_int(end), saving, pivotal, row)
    return x
