"""Counts a narrow graph's simple paths or minimal cuts by the frontier method.

As in `cdp_gym.kernels.frontier`, the edges are settled one by one, and pasts that no later edge can
tell apart are summed into one pattern. A pass back over the patterns gives each edge's share.

That is exact while the patterns are few. Where they are too many they are resampled, as Fearnhead
and Clifford do with particles: the heavy ones all stay, and some light ones stand for the others.
"""

from typing import NamedTuple

import numpy as np

from cdp_baselines.paper.adasub.kernels.patterns import (
    DEAD_END,
    TAKEN,
    cut_promise,
    cut_step,
    path_step,
    set_first_pattern,
)
from cdp_gym.kernels.adjacency import DIRECTED, INFO
from cdp_gym.kernels.bits import next_uniform
from cdp_gym.kernels.compile import kernel, lean_kernel
from cdp_gym.kernels.frontier import find_pattern
from cdp_gym.support.arrays import Array, as_int

_EARLIER, _LATER, _OUTCOME = range(3)
_PART, RISK = range(2)


class Steps(NamedTuple):
    """Every way from a pattern to one at the next edge.

    Attributes:
        links: The earlier pattern, the later one, and whether the edge was taken.
        odds: The step's share of the later pattern's weight, and the chance that resampling had of
            dropping the earlier one.
        firsts: Where each edge's steps begin.
    """

    links: Array
    odds: Array
    firsts: Array


@lean_kernel
def _resample(
    patterns: Array, weights: Array, risks: Array, of_cuts: bool, most: int, stream: Array
) -> None:
    """Leave about `most` weights that are not zero. Each keeps its expected value."""
    level = 0.0
    for index in range(len(weights)):
        risks[index] = weights[index] * (cut_promise(patterns[index]) if of_cuts else 1.0)
        level += risks[index] / most
    for _ in range(4):
        heavy, light = 0, 0.0
        for index in range(len(weights)):
            heavy += risks[index] > level
            light += risks[index] * (risks[index] <= level)
        level = light / max(1, most - heavy)
    mark = next_uniform(stream)
    for index in range(len(weights)):
        chance = min(1.0, risks[index] / level)
        risks[index], mark = 1 - chance, mark + chance
        weights[index] *= (mark >= 1) / chance
        mark -= mark >= 1


@lean_kernel
def _settle(
    before: Array, weights: Array, after: Array, table: Array, links: Array, seated: Array,
    rules: tuple[bool, int, int, bool],
) -> tuple[int, int]:  # fmt: skip
    """Settle one edge in every way. Returns the numbers of later patterns and of steps."""
    of_cuts, directed, options, is_barred = rules
    count, made = as_int(0), 0
    for index in range(len(weights)):
        for option in range(options if weights[index] else 0):
            for seat in range(after.shape[1]):
                after[count, seat] = before[index, seat]
            if of_cuts:
                outcome = cut_step(after[count], seated, directed, option)
            else:
                outcome = path_step(after[count], seated, directed, option)
            if outcome != DEAD_END and not (outcome == TAKEN and is_barred):
                later = find_pattern(after, table, count)
                links[made, _EARLIER], links[made, _LATER] = index, later
                links[made, _OUTCOME], count, made = outcome, count + (later == count), made + 1
    return count, made


@kernel
def sweep(
    adjacency: Array, seated: Array, barred: Array, of_cuts: bool, seats: int, most: int,
    may_resample: bool, steps: Steps, stream: Array,
) -> float:  # fmt: skip
    """Fill `steps`, keeping about `most` patterns, and return the logarithm of the count.

    `seated` and `barred` follow the edges' order. It gives NaN if the patterns or the steps do not
    fit, or if no pattern that it kept could be finished.
    """
    directed, log_count = as_int(adjacency[INFO, DIRECTED]), 0.0
    patterns, weights = np.zeros((1, seats), np.int32), np.ones(1)
    set_first_pattern(patterns[0], of_cuts, directed)
    for place in range(len(seated)):
        risks, kept, options, size = np.zeros(len(weights)), 0, 1 if of_cuts else 2, 4
        if len(weights) > most:
            if not may_resample:
                return np.nan
            _resample(patterns, weights, risks, of_cuts, most, stream)
        for index in range(len(weights)):
            kept += weights[index] > 0
        for end in range(2):
            options *= 2 + directed if of_cuts and not patterns[0, seated[place, end]] else 1
        while size < 2 * options * kept:
            size *= 2
        links, odds = steps.links[steps.firsts[place] :], steps.odds[steps.firsts[place] :]
        if options * kept > len(links):
            return np.nan
        after, table = np.empty((options * kept, seats), np.int32), np.full(size, -1, np.int32)
        rules = of_cuts, directed, options, barred[place]
        count, made = _settle(patterns, weights, after, table, links, seated[place], rules)
        if not count:
            return np.nan
        sums, total = np.zeros(count), 0.0
        for step in range(made):
            sums[links[step, _LATER]] += weights[links[step, _EARLIER]]
            total += weights[links[step, _EARLIER]]
        for step in range(made):
            odds[step, _PART] = weights[links[step, _EARLIER]] / sums[links[step, _LATER]]
            odds[step, RISK] = risks[links[step, _EARLIER]]
        for index in range(count):  # the floor keeps the rarest pattern from rounding to nothing
            sums[index] = max(sums[index] / total, 1e-280)
        patterns, weights, log_count = after, sums, log_count + np.log(total)
        steps.firsts[place + 1] = steps.firsts[place] + made
    return log_count


@kernel
def trace_back(steps: Steps, draws: Array, stream: Array) -> tuple[Array, float]:
    """Each edge's share, in the edges' order, and the count's relative variance.

    That errs high, as it takes the patterns to have been dropped independently. It also draws a
    path or a cut into each row of `draws`.
    """
    links, odds, firsts = steps
    shares, variance, chances = np.zeros(len(firsts) - 1), 0.0, np.ones(1)
    at, marks = np.zeros(len(draws), np.int64), np.zeros(len(draws))
    for place in range(len(shares) - 1, -1, -1):
        later_chances, is_met = chances, np.zeros(len(chances), np.bool_)
        chances = np.zeros(firsts[place] - firsts[place - 1] if place else 1)
        came_from = np.zeros(len(draws), np.int64)
        for draw in range(len(draws)):
            marks[draw], is_met[at[draw]] = next_uniform(stream), True
        for step in range(firsts[place], firsts[place + 1]):
            earlier, later = links[step, _EARLIER], links[step, _LATER]
            chance = later_chances[later] * odds[step, _PART]
            variance += odds[step, RISK] * chance * (chance + 2 * chances[earlier])
            chances[earlier] += chance
            shares[place] += chance * links[step, _OUTCOME]
            for draw in range(len(draws) if is_met[later] else 0):
                if at[draw] == later and marks[draw] >= 0:
                    came_from[draw], draws[draw, place] = earlier, links[step, _OUTCOME]
                    marks[draw] -= odds[step, _PART]
        at = came_from
    return shares, variance
