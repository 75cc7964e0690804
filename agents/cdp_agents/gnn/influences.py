"""What the influence model is told about each arc of a region.

An edge's *influence* is the chance that flipping it changes the verdict. It is counted on imagined
worlds, under the true p and under three tilts of it that keep both verdicts likely. That takes a
small part of the time of the first model's cut margins, which is what PPO needs on large graphs.
"""

from typing import NamedTuple

import numpy as np

from cdp_agents.gnn.features import (
    EDGE,
    HEAD,
    TAIL,
    WEIGHT_STEP,
    arcs_of,
    columns,
    empty_flow,
    mean_log_cost,
    path_margins,
    squash,
)
from cdp_baselines.common.kernels.many_worlds import count_worlds, draw_worlds, flood
from cdp_gym.kernels.adjacency import DIRECTED, ENDS, INFO, NODES, START, UNTESTED
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.flow import UNLIMITED, open_route, push
from cdp_gym.kernels.relevance import residual
from cdp_gym.kernels.rules import empty_work
from cdp_gym.support.arrays import Array, Arrays, as_int

_TILTS = ("true", "even", "cheap_paths", "cheap_cuts")
# For each tilt: the chance of a connection that it aims at, and how a log cost moves the log-odds.
_AIMS, _COST_SLOPES = (0.0, 0.5, 0.2, 0.8), (0.0, 0.0, -0.7, 0.7)
_EVEN, _MOST_SHIFT = _TILTS.index("even"), 4.0
_OF_A_TILT = (
    "shift", "verdict_log_odds", "influence", "relative_influence", "influence_per_cost",
    "tail_reached", "head_reaches", "walls_source", "walls_target",
)  # fmt: skip
_MEASURES = ("cheapest", "blended")
_OF_A_MEASURE = ("path_weight", "cut_weight", "path_margin", "flow", "on_cut")
FEATURE_NAMES = (
    "untested", "directed", "few_untested", "p", "log_odds", "variance", "log_cost", "cost",
    "chance_connected", "doubt",
    *(f"{end}_{name}" for end in ("tail", "head") for name in ("is_terminal", "few_rivals")),
    *(f"{tilt}_{name}" for tilt in _TILTS for name in _OF_A_TILT),
    *(f"{measure}_{name}" for measure in _MEASURES for name in _OF_A_MEASURE),
)  # fmt: skip
_AT, FEATURES = columns(FEATURE_NAMES), len(FEATURE_NAMES)
_TILT_FEATURES, _MEASURE_FEATURES = len(_OF_A_TILT), len(_OF_A_MEASURE)
WORDS = 32  # of 64 imagined worlds each
# No untested edge is surer than this, so that some worlds show what it would change.
_LEAST_CHANCE = 0.02


class _Edges(NamedTuple):
    """A known arc has a price of 0 and infinite log-odds."""

    adjacency: Array
    arcs: Array
    price: Array  # its cost over the geometric mean
    log_price: Array
    log_odds: Array


@inline_kernel
def _share(words: Array) -> float:
    count = 0
    for word in words:
        count += count_worlds(word)
    return count / (64 * len(words))


@inline_kernel
def _log_odds(chance: float) -> float:
    return np.log((chance + 0.005) / (1.005 - chance))


@lean_kernel
def _tilt(edges: _Edges, tilt: int, connected: float, pull: Array, chances: Array) -> float:
    """Fill the tilt's chances. One step of Newton's method finds its shift of the log-odds.

    `pull` is how fast the log-odds of a connection follow each edge's, under the true p.
    """
    wanted, slope = _log_odds(_AIMS[tilt]) - _log_odds(connected), 0.0
    for edge, price in enumerate(edges.price):
        wanted -= pull[edge] * _COST_SLOPES[tilt] * edges.log_price[edge]
        slope += pull[edge] * (np.sqrt(price) if tilt == _EVEN else 1.0)
    shift = min(_MOST_SHIFT, max(-_MOST_SHIFT, wanted / max(slope, 1.0))) if tilt else 0.0
    for edge, price in enumerate(edges.price):
        moved = shift * np.sqrt(price) if tilt == _EVEN else shift
        log_odds = edges.log_odds[edge] + _COST_SLOPES[tilt] * edges.log_price[edge] + moved
        chance = min(1 - _LEAST_CHANCE, max(_LEAST_CHANCE, 1 / (1 + np.exp(-log_odds))))
        chances[edge] = chance if price else 1.0
    return shift


@lean_kernel
def _count_arcs(edges: _Edges, reached: Array, cut_share: float, blocks: Array, x: Array) -> None:
    """Add to `blocks` the share of the worlds in which each edge alone stands in the way."""
    worlds, joined = 64 * reached.shape[2], reached[0, 1]
    scale = 2 / (worlds * (cut_share + 0.01))
    for place in range(len(edges.arcs)):
        tail, head, row = edges.arcs[place, TAIL], edges.arcs[place, HEAD], x[place]
        to_tail, to_head = reached[0, tail], reached[0, head]
        from_tail, from_head = reached[1, tail], reached[1, head]
        pivots, tails, heads, near_source, near_target = 0, 0, 0, 0, 0
        for word in range(len(joined)):
            before, after = to_tail[word] & ~joined[word], from_head[word] & ~joined[word]
            pivots += count_worlds(before & after)
            tails, heads = tails + count_worlds(before), heads + count_worlds(after)
            near_source += count_worlds(before & ~to_head[word])
            near_target += count_worlds(after & ~from_tail[word])
        blocks[edges.arcs[place, EDGE]] += pivots / worlds
        row[_AT.true_tail_reached], row[_AT.true_head_reaches] = scale * tails, scale * heads
        row[_AT.true_walls_source] = scale * near_source
        row[_AT.true_walls_target] = scale * near_target


@kernel
def _describe_tilts(edges: _Edges, levels: Array, x: Array) -> None:
    count, nodes = len(edges.price), as_int(edges.adjacency[INFO, NODES])
    present, reached = np.empty((count, WORDS), np.int64), np.empty((2, nodes, WORDS), np.int64)
    chances, queue = np.empty(count), np.empty((2, nodes), np.int32)
    pull, truly_connected = np.zeros(count), 0.5
    for tilt in range(len(_AIMS)):
        shift = _tilt(edges, tilt, truly_connected, pull, chances)
        draw_worlds(levels, np.arange(count), chances, present)
        for side in range(2):
            flood(edges.adjacency, present, side, reached, queue)
        own = x[:, tilt * _TILT_FEATURES :]  # the other tilts' columns follow the true p's
        influence, per_cost, most, most_per_cost = np.zeros(count), np.zeros(count), 1e-3, 1e-9
        connected = _share(reached[0, 1])
        doubt, log_odds = connected * (1 - connected), _log_odds(connected)
        _count_arcs(edges, reached, 1 - connected, influence, own)
        for edge, price in enumerate(edges.price):
            if price:
                if not tilt:
                    pull[edge] = influence[edge] * chances[edge] / (doubt + 1e-4)
                influence[edge] /= 1 - chances[edge]
                per_cost[edge] = influence[edge] / price
                most, most_per_cost = max(most, influence[edge]), max(most_per_cost, per_cost[edge])
        for place in range(len(x)):
            edge, row = edges.arcs[place, EDGE], own[place]
            row[_AT.true_shift], row[_AT.true_verdict_log_odds] = shift, log_odds / 2
            row[_AT.true_influence] = 4 * np.sqrt(influence[edge]) - 1
            row[_AT.true_relative_influence] = 3 * influence[edge] / most
            row[_AT.true_influence_per_cost] = 3 * per_cost[edge] / most_per_cost
            if not tilt:
                row[_AT.chance_connected], row[_AT.doubt] = 4 * connected - 2, 8 * doubt - 1
        truly_connected = truly_connected if tilt else connected


@kernel
def _describe_cut(edges: _Edges, weight: Array, x: Array) -> float:
    """Write how a greatest flow fills each arc, and return the least weight of a cut."""
    adjacency = edges.adjacency
    work = empty_work(as_int(adjacency[INFO, NODES]), as_int(0))
    room = empty_flow(adjacency, weight, edges.price > 0)
    best = push(adjacency, room, work, as_int(0), as_int(1), as_int(UNLIMITED // 2))
    for place in range(len(x)):
        tail, head, edge = edges.arcs[place, TAIL], edges.arcs[place, HEAD], edges.arcs[place, EDGE]
        left = room[2 * edge + (adjacency[ENDS, 2 * edge] != tail)]
        if edges.price[edge]:
            x[place, _AT.cheapest_flow] = max(
                0.0, 1 - left * WEIGHT_STEP / (weight[edge] + WEIGHT_STEP)
            )
        if not left and open_route(adjacency, room, work, tail, head) < 0:
            x[place, _AT.cheapest_on_cut] = 2
    return best * WEIGHT_STEP


@kernel
def _describe_certificates(edges: _Edges, x: Array) -> None:
    """The cheapest path and cut, and those that are likeliest for their cost."""
    nodes, best = as_int(edges.adjacency[INFO, NODES]), np.ones(2)
    weight, margins = np.empty((2, len(edges.price))), np.empty(len(x))
    for measure in range(2):
        own = x[:, measure * _MEASURE_FEATURES :]
        for edge, price in enumerate(edges.price):
            for side in range(2):
                weight[side, edge] = price
                if measure and price:
                    surprise = np.log1p(np.exp((2 * side - 1) * edges.log_odds[edge]))
                    weight[side, edge] = surprise + 2 * price / best[side]
        best[0] = path_margins(edges.arcs, edges.arcs, weight[0], nodes, margins)[0]
        best[1] = _describe_cut(edges, weight[1], own)
        for place in range(len(x)):
            row, margin = own[place], margins[place] * (1 if measure else 3 / best[0])
            row[_AT.cheapest_path_margin] = 2 * squash(margin) + 1
        for side in range(2):
            own[:, _AT.cheapest_path_weight + side] = 2 * squash(np.log(best[side]) / 2)


@kernel
def describe(
    adjacency: Array, p: Array, cost: Array, untested: Array, levels: Array
) -> tuple[Array, Array]:
    """The arcs of a residual adjacency table, and features for each. `levels` covers its edges."""
    count, arcs = len(p), arcs_of(adjacency, np.full(len(p), True))
    edges = _Edges(adjacency, arcs, np.zeros(count), np.zeros(count), np.full(count, np.inf))
    log_unit, open_edges = mean_log_cost(cost, untested)
    for edge in range(count):
        if untested[edge]:
            edges.log_price[edge] = min(6.0, max(-6.0, np.log(cost[edge]) - log_unit))
            edges.price[edge] = np.exp(edges.log_price[edge])
            edges.log_odds[edge] = np.log((p[edge] + 1e-3) / (1.001 - p[edge]))
    x = np.zeros((len(arcs), FEATURES), np.float32)
    for place in range(len(arcs)):
        edge, row = arcs[place, EDGE], x[place]
        row[_AT.untested], row[_AT.directed] = untested[edge], adjacency[INFO, DIRECTED]
        row[_AT.few_untested] = 4 / np.sqrt(open_edges)
        if untested[edge]:
            row[_AT.p], row[_AT.variance] = 4 * p[edge] - 2, 4 * p[edge] * (1 - p[edge])
            row[_AT.log_odds], row[_AT.log_cost] = edges.log_odds[edge] / 2, edges.log_price[edge]
            row[_AT.cost] = 4 * squash(edges.price[edge]) - 2
        for side in range(2):
            node, directed = arcs[place, side], adjacency[INFO, DIRECTED]
            first = 2 * node + side * directed
            rivals = adjacency[START, first + 2 - directed] - adjacency[START, first]
            row[_AT.tail_is_terminal + 2 * side] = node == side
            row[_AT.tail_few_rivals + 2 * side] = 2 / rivals
    _describe_tilts(edges, levels, x)
    _describe_certificates(edges, x)
    return arcs, x


@kernel
def describe_rows(graphs: Arrays, states: Array, levels: Array) -> list[Arrays]:
    """The fields of a `View` of each open state, whole. Each state has a row of `graphs`."""
    (adjacencies, p, cost), views = graphs, []
    for row, state in enumerate(states):
        adjacency, edges = residual(adjacencies[row], state)
        untested = state[edges] == UNTESTED
        arcs, x = describe(adjacency, p[row][edges], cost[row][edges], untested, levels)
        views.append((arcs, x, edges, untested))
    return views
