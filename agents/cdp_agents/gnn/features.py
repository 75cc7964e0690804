"""What the model is told about each arc of a region.

Nothing here depends on the order of the edges, the labels of the nodes or the unit of cost.
The main inputs are margins: by how much the best path (or cut) with an edge beats the best one
without it, where best means cheapest, likeliest, or a blend of the two.
"""

from collections import namedtuple
from collections.abc import Sequence
from typing import Any

import numpy as np

from cdp_gym.kernels.adjacency import DIRECTED, ENDS, INFO, NODES, START
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.flow import UNLIMITED, push
from cdp_gym.kernels.rules import empty_work
from cdp_gym.support.arrays import Array, as_int

_SIDES, _MEASURES = ("path", "cut"), ("cheapest", "likeliest", "blended")
_OF_A_MEASURE = (
    "path_margin",
    "cut_margin",
    "path_margin_wide",
    "cut_margin_wide",
    "on_both",
    "log_on_both",
)
_OF_AN_END = (
    *(f"{m}_distance" for m in _MEASURES),
    "is_terminal",
    "few_rivals",
    "few_continuations",
)
# The columns about the best paths and cuts, and the arc's margins against them.
MARGIN_NAMES = (
    *(f"share_of_cheapest_{side}" for side in _SIDES),
    *(f"cheapest_{side}_cost" for side in _SIDES),
    *(f"likeliest_{side}_chance" for side in _SIDES),
    *(f"likeliest_{side}_surprise" for side in _SIDES),
    "cut_likelier_than_path",
    *(f"{measure}_{name}" for measure in _MEASURES for name in _OF_A_MEASURE),
)
# The last columns describe the arc's tail and then its head, so reversing a graph swaps them.
FEATURE_NAMES = (
    "untested", "directed", "few_untested", "p", "log_odds", "variance", "log_cost", "cost",
    *MARGIN_NAMES,
    *(f"{end}_{name}" for end in ("tail", "head") for name in _OF_AN_END),
)  # fmt: skip
"""The names of the 47 numbers that `gnn` or a model of your own gets for each arc, in order."""
FEATURES, END_FEATURES, _MEASURE_FEATURES = len(FEATURE_NAMES), len(_OF_AN_END), len(_OF_A_MEASURE)


def columns(names: Sequence[str]) -> Any:
    """Each name's place, as an attribute that kernels can read."""
    return namedtuple("Columns", names)(*range(len(names)))


_AT = columns(FEATURE_NAMES)
TAIL, HEAD, EDGE = range(3)
_WIDEST_MARGIN = 8.0
WEIGHT_STEP = 2.0**-26


@lean_kernel
def _distances(arcs: Array, length: Array, side: int, distance: Array) -> None:
    """Bellman and Ford's distances from node 0 (side 0), or to node 1 (side 1)."""
    for node in range(len(distance)):
        distance[node] = 0 if node == side else 1e9
    changed = True
    while changed:
        changed = False
        for arc in range(len(arcs)):
            through = distance[arcs[arc, side]] + length[arcs[arc, EDGE]]
            if through < distance[arcs[arc, 1 - side]]:
                distance[arcs[arc, 1 - side]], changed = through, True


@kernel
def path_margins(
    every: Array, arcs: Array, length: Array, nodes: int, margins: Array
) -> tuple[float, Array]:
    """Fill the arcs' margins; return the shortest length, and distances from and to terminals."""
    distance = np.empty((3, nodes))
    for side in range(2):
        _distances(every, length, side, distance[side])
    best = distance[0, 1]
    for arc in range(len(arcs)):
        tail, head, edge = arcs[arc, TAIL], arcs[arc, HEAD], arcs[arc, EDGE]
        margins[arc] = best - (distance[0, tail] + length[edge] + distance[1, head])
        if margins[arc] > -1e-9 * best:
            kept, length[edge] = length[edge], 1e9
            _distances(every, length, as_int(0), distance[2])
            margins[arc], length[edge] = distance[2, 1] - best, kept
    return best, distance


@kernel
def empty_flow(adjacency: Array, weight: Array, untested: Array) -> Array:
    """Each arc's room, in whole steps of weight. No cut can take an arc that is known."""
    room = np.empty(2 * len(weight), np.int64)
    for edge in range(len(weight)):
        room[2 * edge] = int(weight[edge] / WEIGHT_STEP) + 1 if untested[edge] else UNLIMITED
        room[2 * edge + 1] = 0 if adjacency[INFO, DIRECTED] else room[2 * edge]
    return room


@lean_kernel
def mean_log_cost(cost: Array, untested: Array) -> tuple[float, int]:
    """Of the untested edges, and their number."""
    total, count = 0.0, 0
    for edge in range(len(cost)):
        if untested[edge]:
            total, count = total + np.log(cost[edge]), count + 1
    return total / count, count


@kernel
def _cut_margins(
    adjacency: Array, arcs: Array, weight: Array, untested: Array, margins: Array
) -> float:
    """Fill the arcs' margins, and return the least weight of a cut."""
    work = empty_work(as_int(adjacency[INFO, NODES]), as_int(0))
    full, room = empty_flow(adjacency, weight, untested), np.empty(2 * len(weight), np.int64)
    source, target = as_int(0), as_int(1)
    best = push(adjacency, full, work, source, target, as_int(UNLIMITED // 2))
    widest = int(_WIDEST_MARGIN / WEIGHT_STEP)
    for arc in range(len(arcs)):
        tail, head, edge = arcs[arc, TAIL], arcs[arc, HEAD], arcs[arc, EDGE]
        for index in range(len(room)):
            room[index] = full[index]
        # Forcing the edge into the cut makes its tail a source and its head a sink.
        extra = push(adjacency, room, work, tail, target, widest)
        extra += push(adjacency, room, work, source, head, widest - extra)
        extra += push(adjacency, room, work, tail, head, widest - extra)
        if extra == 0:
            room[2 * edge + (adjacency[ENDS, 2 * edge] != tail)] += widest
            extra = -push(adjacency, room, work, source, target, widest)
        margins[arc] = -extra * WEIGHT_STEP
    return best * WEIGHT_STEP


@kernel
def arcs_of(adjacency: Array, wanted: Array) -> Array:
    """Rows of (tail, head, edge). An undirected edge gives an arc for each useful direction."""
    arcs, count = np.empty((2 * len(wanted), 3), np.int64), 0
    for arc in range(0, 2 * len(wanted), 1 + adjacency[INFO, DIRECTED]):
        tail, head = adjacency[ENDS, arc], adjacency[ENDS, arc ^ 1]
        if wanted[arc >> 1] and tail != 1 and head != 0:
            arcs[count, TAIL], arcs[count, HEAD], arcs[count, EDGE] = tail, head, arc >> 1
            count += 1
    return arcs[:count].copy()


@inline_kernel
def squash(value: float) -> float:
    return value / (1 + abs(value))


@kernel
def _describe_ends(adjacency: Array, arcs: Array, distance: Array, measure: int, x: Array) -> None:
    for arc in range(len(arcs)):
        for side in range(2):
            node = arcs[arc, side]
            row = x[arc, side * END_FEATURES :]  # the head's columns follow the tail's
            row[_AT.tail_cheapest_distance + measure] = squash(distance[side, node])
            if measure == 0:
                leaving = adjacency[START, 2 * node + 1] - adjacency[START, 2 * node]
                entering = adjacency[START, 2 * node + 2] - adjacency[START, 2 * node + 1]
                if not adjacency[INFO, DIRECTED]:
                    leaving = entering = leaving + entering
                row[_AT.tail_is_terminal] = node == side
                row[_AT.tail_few_rivals] = 1 / (1 + (entering if side else leaving))
                row[_AT.tail_few_continuations] = 1 / (1 + (leaving if side else entering))


@kernel
def describe(
    adjacency: Array, p: Array, cost: Array, untested: Array, wanted: Array
) -> tuple[Array, Array]:
    """The arcs of the `wanted` edges of a residual adjacency table, and features for each."""
    edges, nodes = len(p), as_int(adjacency[INFO, NODES])
    every = arcs_of(adjacency, np.full(edges, True))
    arcs = arcs_of(adjacency, wanted)
    x = np.zeros((len(arcs), FEATURES), np.float32)
    log_unit, count = mean_log_cost(cost, untested)
    price, surprise = np.zeros(edges), np.zeros((2, edges))
    for edge in range(edges):
        if untested[edge]:
            price[edge] = np.exp(min(8.0, max(-8.0, np.log(cost[edge]) - log_unit)))
            surprise[0, edge] = -np.log(max(p[edge], 1e-4))
            surprise[1, edge] = -np.log(max(1 - p[edge], 1e-4))

    margins, weight = np.empty((3, 2, len(arcs))), np.empty(edges)
    best = np.ones((3, 2))
    for measure in range(3):  # cheapest, likeliest, and likeliest for its squared cost
        for side in range(2):
            for edge in range(edges):
                weight[edge] = price[edge] if measure == 0 else surprise[side, edge]
                weight[edge] += 2 * price[edge] / best[0, side] if measure == 2 else 0
            if side:
                best[measure, 1] = _cut_margins(
                    adjacency, arcs, weight, untested, margins[measure, 1]
                )
            else:
                best[measure, 0], distance = path_margins(
                    every, arcs, weight, nodes, margins[measure, 0]
                )
                _describe_ends(adjacency, arcs, distance, measure, x)

    for arc in range(len(arcs)):
        edge, row = arcs[arc, EDGE], x[arc]
        row[_AT.untested], row[_AT.directed] = untested[edge], adjacency[INFO, DIRECTED]
        row[_AT.few_untested] = 2 / np.sqrt(count)
        if untested[edge]:
            row[_AT.p], row[_AT.variance] = 2 * p[edge] - 1, 4 * p[edge] * (1 - p[edge])
            row[_AT.log_odds] = (surprise[1, edge] - surprise[0, edge]) / 3
            row[_AT.log_cost], row[_AT.cost] = np.log(price[edge]) / 2, 2 * squash(price[edge]) - 1
        for side in range(2):  # each column about cuts follows its twin about paths
            row[_AT.share_of_cheapest_path + side] = 2 * squash(price[edge] / best[0, side])
            row[_AT.cheapest_path_cost + side] = squash(np.log(best[0, side]) / 2)
            row[_AT.likeliest_path_chance + side] = np.exp(-best[1, side])
            row[_AT.likeliest_path_surprise + side] = squash(best[1, side] / 3)
        row[_AT.cut_likelier_than_path] = squash(best[1, 0] - best[1, 1])
        for measure in range(3):
            both, own = 1.0, row[measure * _MEASURE_FEATURES :]  # the others follow the cheapest's
            for side in range(2):
                margin = min(_WIDEST_MARGIN, max(-_WIDEST_MARGIN, margins[measure, side, arc]))
                margin *= 3 / best[0, side] if measure == 0 else 1
                own[_AT.cheapest_path_margin + side] = squash(3 * margin)
                own[_AT.cheapest_path_margin_wide + side] = 2 * squash(margin / 3)
                both *= 1 / (1 + np.exp(min(30.0, -margin)))
            own[_AT.cheapest_on_both] = 2 * both
            own[_AT.cheapest_log_on_both] = squash(np.log(both) / 3) + 0.5
    return arcs, x
