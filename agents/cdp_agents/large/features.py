"""What the large model is told about the edges that the policy `influence` likes best.

It sees them under that policy's shifted chances, and under two tilts of those: one toward cheap
paths and one toward cheap cuts. Costs count in units of the untested edges' geometric mean.
"""

from typing import NamedTuple

import numpy as np

from cdp_agents.gnn.features import END_FEATURES, columns, squash
from cdp_baselines.common.kernels.influence import (
    WORDS,
    WORLDS,
    Worlds,
    blocking_shares,
    share_log_odds,
    shift_into_doubt,
)
from cdp_baselines.common.kernels.many_worlds import LEVELS, count_worlds
from cdp_gym.kernels.adjacency import ARC, DIRECTED, ENDS, INFO, slots
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int

_TILTS = ("shifted", "cheap_paths", "cheap_cuts")
# For each tilt: the chance of a connection that it aims at, and how a log cost moves the log-odds.
_AIMS, _COST_SLOPES = (0.0, 0.2, 0.8), (0.0, -0.7, 0.7)
_LEAST_VERDICT_CHANCE = 0.08  # a tilt that misses its aim by more than this allows is shifted again
_OF_A_TILT = (
    "q", "influence", "log_influence", "promise", "near_best", "onward_influence",
    "rival_influence", "verdict_log_odds", "log_work",
)  # fmt: skip
# `promise` is the policy's own score, less the best. The last columns describe the arc's tail and
# then its head, so reversing a graph swaps them.
FEATURE_NAMES = (
    "promise", "p", "log_odds", "log_cost", "cost", "chance_connected", "verdict_log_odds", "doubt",
    "shift", "p_agrees_with_verdict", "cost_by_shift", "few_untested", "cost_spread", "directed",
    *(f"{tilt}_{name}" for tilt in _TILTS for name in _OF_A_TILT),
    *(f"{end}_{tilt}_{name}" for end in ("tail", "head") for tilt in _TILTS
      for name in ("reached", "walls")),
)  # fmt: skip
_AT, _FEATURES, _TILT_FEATURES = columns(FEATURE_NAMES), len(FEATURE_NAMES), len(_OF_A_TILT)
_LEAST_PROMISE = -4.0


class Counts(NamedTuple):
    """The fields of an `Influences`. `promise` has 0 as its best."""

    worlds: Worlds
    levels: Array
    rows: Array
    untested: Array
    p: Array
    log_price: Array
    chances: Array
    influence: Array
    promise: Array
    shift: float
    connected: float
    truly_connected: float


@kernel
def information_work(counts: Counts, chances: Array, influence: Array, connected: float) -> float:
    """(sum of I sqrt(c q (1 - q)))^2 / (P (1 - P)), which the cost of finding out grows with."""
    total = 0.0
    for edge, q in enumerate(chances):
        total += influence[edge] * np.sqrt(np.exp(min(12.0, counts.log_price[edge])) * q * (1 - q))
    return total**2 / (connected * (1 - connected) + 0.01)


@kernel
def _tilt(counts: Counts, tilt: int) -> tuple[Array, Array, float]:
    """The chances, the influences and the connected share. One step of Newton's method aims it."""
    q, connected, slope = counts.chances, counts.connected, _COST_SLOPES[tilt]
    wanted, pulls = share_log_odds(_AIMS[tilt]) - share_log_odds(connected), 0.0
    log_odds, push = np.empty(len(q)), np.ones(len(q))
    for edge in range(len(q)):
        moved = slope * min(4.0, max(-4.0, counts.log_price[edge]))
        pull = (
            counts.influence[edge] * q[edge] * (1 - q[edge]) / (connected * (1 - connected) + 0.01)
        )
        log_odds[edge] = np.log((q[edge] + 1e-3) / (1.001 - q[edge])) + moved
        wanted, pulls = wanted - pull * moved, pulls + pull
    for edge in range(len(q)):
        log_odds[edge] += wanted / max(pulls, 1.0) if counts.untested[edge] else np.inf
    q, _, connected, _ = shift_into_doubt(
        counts.worlds, counts.levels, counts.rows, log_odds, push, _LEAST_VERDICT_CHANCE
    )
    influence = blocking_shares(counts.worlds)
    for edge in range(len(q)):
        influence[edge] /= max(1 - q[edge], 1 / LEVELS)
    return q, influence, connected


@kernel
def _describe_ends(worlds: Worlds, arc: int, influence: Array, tilt: int, row: Array) -> None:
    """How often each end is on its terminal's side of a cut, and the influence around it."""
    adjacency, reached, onward, rivals = worlds.adjacency, worlds.reached, 0.0, 0.0
    for side in range(2):
        node, other = as_int(adjacency[ENDS, arc ^ side]), adjacency[ENDS, arc ^ side ^ 1]
        cut, inside, walls = 0, 0, 0
        for word in range(WORDS):
            here = reached[side, node, word] & ~reached[0, 1, word]
            cut, inside = cut + count_worlds(~reached[0, 1, word]), inside + count_worlds(here)
            walls += count_worlds(here & ~reached[side, other, word])
        own = row[side * END_FEATURES + 2 * tilt :]
        own[_AT.tail_shifted_reached] = 3 * inside / (cut + 1) - 1
        own[_AT.tail_shifted_walls] = 3 * walls / (cut + 1) - 1
        for slot in slots(adjacency, node, 1 - side):
            onward += influence[adjacency[ARC, slot] >> 1] * (adjacency[ARC, slot] >> 1 != arc >> 1)
        for slot in slots(adjacency, node, side):
            rivals += influence[adjacency[ARC, slot] >> 1] * (adjacency[ARC, slot] >> 1 != arc >> 1)
    own, scale = row[tilt * _TILT_FEATURES :], 2 * influence[arc >> 1] + 0.01
    own[_AT.shifted_onward_influence] = 4 * squash(onward / scale) - 2
    own[_AT.shifted_rival_influence] = 4 * squash(rivals / scale) - 2


@kernel
def _describe_tilt(counts: Counts, tilt: int, arcs: Array, x: Array) -> None:
    q, influence, connected = counts.chances, counts.influence, counts.connected
    if tilt:
        q, influence, connected = _tilt(counts, tilt)
    gain, best = np.empty(len(q)), 1e-300
    for edge in range(len(q)):
        spread = np.sqrt(q[edge] * (1 - q[edge]))
        gain[edge] = (influence[edge] + 1 / WORLDS) * spread * np.exp(-0.6 * counts.log_price[edge])
        best = max(best, gain[edge])
    work = information_work(counts, q, influence, connected)
    for place, arc in enumerate(arcs):
        edge, own = arc >> 1, x[place, tilt * _TILT_FEATURES :]
        own[_AT.shifted_q] = 4 * q[edge] - 2
        own[_AT.shifted_influence] = 5 * np.sqrt(min(1.0, influence[edge])) - 1.5
        own[_AT.shifted_log_influence] = np.log(influence[edge] + 0.005) + 2.5
        own[_AT.shifted_promise] = np.log(gain[edge] / best + 0.03) + 1
        own[_AT.shifted_near_best] = 3 * (gain[edge] / best) ** 2 - 1
        own[_AT.shifted_verdict_log_odds] = share_log_odds(connected) / 2
        own[_AT.shifted_log_work] = min(4.0, np.log(work + 0.1) - 1.5)
        _describe_ends(counts.worlds, as_int(arc), influence, tilt, x[place])


@kernel
def describe_counts(counts: Counts, arcs: Array) -> Array:
    """A row of features for each of `arcs`. It draws other worlds in place of those in `counts`."""
    x = np.zeros((len(arcs), _FEATURES), np.float32)
    for tilt in range(len(_AIMS)):
        _describe_tilt(counts, as_int(tilt), arcs, x)
    open_edges, squares, connected = 0, 0.0, counts.truly_connected
    for edge, log_price in enumerate(counts.log_price):
        open_edges, squares = open_edges + counts.untested[edge], squares + log_price**2
    for place, arc in enumerate(arcs):
        row, p, log_price = x[place], counts.p[arc >> 1], counts.log_price[arc >> 1]
        row[_AT.promise] = max(_LEAST_PROMISE, counts.promise[arc >> 1])
        row[_AT.p], row[_AT.log_odds] = 4 * p - 2, np.log((p + 1e-3) / (1.001 - p)) / 2
        row[_AT.log_cost] = min(4.0, max(-4.0, log_price))
        row[_AT.cost] = 4 * squash(np.exp(row[_AT.log_cost])) - 2
        row[_AT.chance_connected] = 3 * (connected - 0.5)
        row[_AT.verdict_log_odds] = share_log_odds(connected) / 4
        row[_AT.doubt] = 8 * connected * (1 - connected) - 1
        row[_AT.shift] = 3 * squash(counts.shift)
        row[_AT.p_agrees_with_verdict] = row[_AT.p] * row[_AT.chance_connected]
        row[_AT.cost_by_shift] = row[_AT.log_cost] * row[_AT.shift]
        row[_AT.few_untested] = 6 / np.sqrt(open_edges + 4)
        row[_AT.cost_spread] = 3 * squash(np.sqrt(squares / open_edges)) - 1
        row[_AT.directed] = counts.worlds.adjacency[INFO, DIRECTED]
    return x
