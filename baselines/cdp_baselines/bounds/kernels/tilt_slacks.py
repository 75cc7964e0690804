"""What a test wastes of the tilts' part of its cost, in one state of the lookahead.

For a tilt of weight w that is w P KL(a, b), where a and b are the edge's chances given the verdict,
under p and under the tilt. For any function f of the edge's state it is at least
w (E[f; the verdict] + P - P E_q[exp f | the verdict]). A pilot round picks f, and fresh rounds
estimate that. Their expectation is never above the slack, however few worlds have the verdict.
"""

from typing import NamedTuple

import numpy as np

from cdp_baselines.common.kernels.influence import (
    WORDS,
    WORLDS,
    Worlds,
    blocking_shares,
    connected_share,
    new_worlds,
)
from cdp_baselines.common.kernels.many_worlds import draw_exactly
from cdp_gym.kernels.bits import next_key
from cdp_gym.kernels.compile import inline_kernel, kernel
from cdp_gym.support.arrays import Array

# The search takes the least of many estimates, so a single wild one costs it dearly. Hence f is
# kept flat, and is 0 where the pilot has few worlds of the verdict.
_MOST_RISE, _LEAST_PILOT_WORLDS = 0.8, 16
_LEAST_CHANCE = 0.004


class _Counts(NamedTuple):
    """By row of `chances`: the worlds of each verdict, and those that each edge blocks."""

    chances: Array
    verdicts: Array
    blocked: Array


@kernel
def _count(worlds: Worlds, chances: Array, stream: Array) -> _Counts:
    """The tilts' worlds are independent of those of p."""
    rows, edges = chances.shape
    present = np.empty((rows, edges, WORDS), np.int64)
    draw_exactly(next_key(stream), chances[:1], present[:1])
    draw_exactly(next_key(stream), chances[1:], present[1:])
    verdicts, blocked = np.empty((rows, 2)), np.empty((rows, edges))
    for row in range(rows):
        own = Worlds(worlds.adjacency, present[row], worlds.reached, worlds.queue)
        verdicts[row, 1] = WORLDS * connected_share(own)
        verdicts[row, 0] = WORLDS - verdicts[row, 1]
        for edge, share in enumerate(blocking_shares(own)):
            blocked[row, edge] = WORLDS * share
    return _Counts(chances, verdicts, blocked)


@inline_kernel
def _estimate(
    counts: _Counts, row: int, side: int, edge: int, absent: float, rise: float
) -> tuple[float, float]:
    """For the f that is `absent` at 0 and rises by `rise`: the estimate, and about its error."""
    chances, verdicts, blocked = counts
    sign, true, seen = 2 * side - 1, verdicts[0, side] / WORLDS, verdicts[row, side] > 0
    # Over this count, the blocked worlds have the mean of their true ratio to the verdict's, times
    # the chance of `seen`. That chance is thus a factor of every term.
    among = verdicts[row, 1] + 1 if side else max(1.0, verdicts[row, 0])
    of_p, of_q = rise * chances[0, edge], np.exp(absent) * np.expm1(rise) * chances[row, edge]
    gain = true * (1 + absent) + of_p * (true + sign * blocked[0, edge] / WORLDS)
    loss = seen * np.exp(absent) + of_q * (seen + sign * blocked[row, edge] / among)
    error = abs(of_p) * np.sqrt(blocked[0, edge] + 1) / WORLDS
    error += true * abs(of_q) * np.sqrt(blocked[row, edge] + 1) / among
    return seen * gain - true * loss, error


@inline_kernel
def _chance_given(counts: _Counts, row: int, side: int, edge: int) -> float:
    pull = (2 * side - 1) * counts.blocked[row, edge] / max(1.0, counts.verdicts[row, side])
    return min(1 - _LEAST_CHANCE, max(_LEAST_CHANCE, counts.chances[row, edge] * (1 + pull)))


@inline_kernel
def _choose(pilot: _Counts, row: int, side: int, edge: int) -> tuple[float, float]:
    """The f that the pilot finds best, as `absent` and `rise`, drawn toward 0 where it is noisy."""
    true, tilted = _chance_given(pilot, 0 * row, side, edge), _chance_given(pilot, row, side, edge)
    rise = min(_MOST_RISE, max(-_MOST_RISE, np.log(true / tilted * (1 - tilted) / (1 - true))))
    gain, error = _estimate(pilot, row, side, edge, -np.log1p(tilted * np.expm1(rise)), rise)
    seen = min(pilot.verdicts[0, side], pilot.verdicts[row, side])
    rise *= 1 - error / gain if gain > error and seen >= _LEAST_PILOT_WORLDS else 0.0
    return -np.log1p(tilted * np.expm1(rise)), rise


@kernel
def tilt_slacks(
    adjacency: Array, chances: Array, weights: Array, stream: Array, rounds: int
) -> tuple[Array, Array]:
    """Each edge's estimate, and a generous variance of it. Row 0 of `chances` is p.

    The other rows are the tilts in the order of `weights`, which has a row for each verdict.
    """
    worlds, edges = new_worlds(adjacency), chances.shape[1]
    pilot, mean, variance = _count(worlds, chances, stream), np.zeros(edges), np.zeros(edges)
    for _ in range(rounds):
        counts = _count(worlds, chances, stream)
        for edge in range(edges):
            spread = 0.0
            for tilt, weight in enumerate(weights.flat):
                row, side = 1 + tilt, tilt // weights.shape[1]
                absent, rise = _choose(pilot, row, side, edge)
                if rise:
                    gain, error = _estimate(counts, row, side, edge, absent, rise)
                    mean[edge] += weight * gain / rounds
                    spread += weight * error / rounds
            variance[edge] += spread**2
    return mean, variance
