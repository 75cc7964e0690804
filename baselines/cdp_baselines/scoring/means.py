"""Means and differences of scores. They share their worlds, so these are taken world by world."""

import math
from collections.abc import Sequence

import numpy as np

from cdp_baselines.scoring.reference import HINDSIGHT
from cdp_baselines.scoring.result import Score
from cdp_gym.evaluation.estimate import Estimate, exact_estimate
from cdp_gym.support.arrays import Array


def mean_cost(scores: Sequence[Score]) -> Estimate:
    return weighted_cost(scores, [1 / len(scores)] * len(scores))


def mean_gap(scores: Sequence[Score]) -> Estimate:
    """Each of the scores must have a gap."""
    gaps = [each.gap for each in scores if each.gap is not None]
    return _weighted_sum(gaps, [1 / len(scores)] * len(scores), _are_whole_sets(scores))


def extra_cost(scores: Sequence[Score], baselines: Sequence[Score]) -> Estimate:
    """How much more one player costs than another, on average over the same graphs."""
    if all(one is other for one, other in zip(scores, baselines, strict=True)):
        return exact_estimate(0.0)
    weights = [1 / len(scores)] * len(scores)
    return weighted_cost([*scores, *baselines], weights + [-weight for weight in weights])


def weighted_cost(scores: Sequence[Score], weights: Sequence[float]) -> Estimate:
    return _weighted_sum([each.estimate for each in scores], weights, _are_whole_sets(scores))


def ratio(top: Estimate, bottom: Estimate) -> Estimate:
    """The ratio of two sampled means on the worlds that they share, by the delta method."""
    if top is bottom:
        return exact_estimate(1.0)
    shared = min(top.episodes, bottom.episodes)
    above, below = top.samples[:shared], bottom.samples[:shared]
    value = above.mean() / below.mean()
    least = math.hypot(top.least_margin, value * bottom.least_margin) / below.mean()
    return Estimate.of(value + (above - value * below) / below.mean(), least)


def _are_whole_sets(scores: Sequence[Score]) -> bool:
    return any(each.reference and each.reference.gap_to == HINDSIGHT for each in scores)


def _weighted_sum(parts: Sequence[Estimate], weights: Sequence[float], whole: bool) -> Estimate:
    """Samples are cut to the shortest, unless each is a `whole` set of which every world counts."""
    terms = list(zip(parts, weights, strict=True))
    exact = math.fsum(weight * part.mean for part, weight in terms if not part.episodes)
    sampled = [(part, weight) for part, weight in terms if part.episodes]
    if not sampled:
        return exact_estimate(exact)
    shortest, totals = min(part.episodes for part, _ in sampled), dict[int, Array]()
    for part, weight in sampled:
        size = part.episodes if whole else shortest
        totals[size] = totals.get(size, 0) + weight * part.samples[:size]
    least = math.hypot(*(weight * part.least_margin for part, weight in sampled))
    if len(totals) == 1:
        return Estimate.of(exact + totals[shortest], least)
    # Sets of different sizes cannot be paired, and are independent.
    sets = [Estimate.of(total, least / len(totals)) for total in totals.values()]
    mean, stderr = exact + sum(s.mean for s in sets), math.hypot(*(s.stderr for s in sets))
    least = max(least, math.hypot(*(each.margin for each in sets)))
    return Estimate(mean, stderr, shortest, np.empty(0), least)
