"""Each edge's chance of being present today, from the past days that today resembles."""

from typing import NamedTuple

import numpy as np

from cdp_baselines.history.dependence import fill_gaps
from cdp_baselines.history.kernels import weighted_sum
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels import rules
from cdp_gym.state import UNTESTED, verdicts
from cdp_gym.support.arrays import Array

_LEVELS = 255
# Days with less than this share of the greatest weight are left out.
_NEGLIGIBLE = 1e-4
_MOST_REGRESSORS = 32
# Filling gaps hides cuts, so a day whose records hold no certificate counts as this much of one.
_UNDECIDED = 0.75
# In a forecast, each edge's own chance counts as this many days, and at least as this share.
_PRIOR_DAYS, _LEAST_PRIOR_SHARE = 5, 0.005


class Forecast(NamedTuple):
    """What the past says in one state.

    Attributes:
        chances: for each edge, that it is present.
        days: the past days that count.
        weights: theirs, which sum to 1.
        cut_chance: their weighted share of days on which s did not reach t.
        trust: how far the chances rest on those days, and not on each edge's own.
        evidence: the logarithm of how much better they foretold today's answers than chance did.
    """

    chances: Array
    days: Array
    weights: Array
    cut_chance: float
    trust: float
    evidence: float


class Past:
    """Some past days, laid out for forecasts.

    Attributes:
        chances: each edge's chance of being present, before any answer.
    """

    def __init__(self, graph: UncertainGraph, days: Array, chances: Array) -> None:
        self.chances, filled = chances, fill_gaps(days, chances)
        self._in_doubt = graph.cost > 0  # the others say nothing of what kind of day it is
        self._most_trust = min(len(days) / (len(days) + _PRIOR_DAYS), 1 - _LEAST_PRIOR_SHARE)
        self._by_day = np.rint(_LEVELS * filled).astype(np.uint8)
        self._by_edge = np.ascontiguousarray(self._by_day.T)
        recorded, guessed = (verdicts(graph, each.astype(np.int8)) for each in (days, filled > 0.5))
        self._was_cut = np.where(guessed == rules.CUT, 1, _UNDECIDED * (recorded == rules.OPEN))

    def on_day(self, day: int) -> Array:
        """For each edge, the chance that it was present on that day."""
        return self._by_day[day] / _LEVELS

    def of_edges(self, edges: Array, days: Array | slice = slice(None)) -> Array:
        """The same for some edges, with a column for each of the days."""
        return self._by_edge[edges][:, days] * np.float32(1 / _LEVELS)

    def forecast(self, state: Array, redrawn: float, ridge: float, doubt: float) -> Forecast:
        """Today is taken to be a past day on which a share `redrawn` of the edges is drawn anew.

        With the prior chance `doubt` it is like no past day. Unless `ridge` is 0, a regression on
        today's answers corrects for the ways in which even the likest days differ from today.
        """
        tested = np.flatnonzero((state != UNTESTED) & self._in_doubt)
        answers, then = state[tested].astype(np.float32), self.of_edges(tested)
        usual = np.abs(1 - answers - self.chances[tested]).astype(np.float32)
        alike = np.abs((1 - answers)[:, None] - then) * ((1 - redrawn) / usual)[:, None]
        likeness = np.log(np.float32(redrawn) + alike).sum(axis=0, dtype=np.float64)
        weights = np.exp(likeness - likeness.max())
        evidence = float(likeness.max() + np.log(weights.mean()))
        days = np.flatnonzero(weights > _NEGLIGIBLE)
        corrected = weights = weights[days] / weights[days].sum()
        if ridge and len(tested):
            corrected = _regress(then[:, days], weights, answers, ridge)
        recalled = np.clip(weighted_sum(self._by_day, days, corrected / _LEVELS), 0, 1)
        trust = self._most_trust / (1 + doubt / (1 - doubt) * np.exp(min(-evidence, 50)))
        chances = trust * recalled + (1 - trust) * self.chances
        cut_chance = float(weights @ self._was_cut[days])
        return Forecast(chances, days, weights, cut_chance, trust, evidence)


def _regress(then: Array, weights: Array, answers: Array, ridge: float) -> Array:
    """The days' weights in a ridge regression of any edge on the tested ones, at these answers."""
    means = then @ weights
    surprising = np.argsort(-np.abs(answers - means), kind="stable")[:_MOST_REGRESSORS]
    centred = then[surprising] - means[surprising, None]
    covariance = (centred * weights) @ centred.T + ridge * np.eye(len(centred))
    return weights * (1 + np.linalg.solve(covariance, (answers - means)[surprising]) @ centred)
