"""A lower confidence limit on the mean of values that have a known floor, however skewed."""

import math

import numpy as np

from cdp_gym.support.arrays import Array

_LOG_ODDS = math.log(20)  # 95%
# The largest share of its wealth that one bet may lose.
_MOST_STAKE = 0.9
# The pilot's spread is mixed with one sample that strays by this share of the mean.
_PRIOR_SPREAD = 0.3


class MeanLimit:
    """Bets at a fixed rate that each value lies above a centre, which a pilot sample fixes.

    The product of the 1 + rate (value - centre), each divided by exp(rate (mean - centre)), starts
    at 1 and does not grow on average. By Ville's inequality it ever reaches 20 with a chance of 5%
    at most, so the limit holds at any number of samples, even one that a clock has chosen.
    Values and the centre count from `floor`, below which no value can lie.
    """

    def __init__(self, pilot: Array, floor: float = 0.0) -> None:
        self._floor, pilot = floor, pilot - floor
        self.centre = max(float(pilot.mean()), np.finfo(float).tiny)
        self.spread = math.sqrt((pilot / self.centre).var() + _PRIOR_SPREAD**2 / len(pilot))
        self.count, self._rate, self._sums = 0, _MOST_STAKE, np.zeros(3)

    def expected_margin(self, count: float) -> float:
        """About how far the limit would lie below the mean, as a share of `centre`."""
        return self.spread * math.sqrt(2 * _LOG_ODDS / max(1.0, count))

    def expected_limit(self, count: float) -> float:
        """About what the limit would be, if the pilot is typical."""
        rate = self._best_rate(count)
        margin = _LOG_ODDS / (rate * max(1.0, count)) + rate * self.spread**2 / 2
        return self._floor + self.centre * (1 - margin)

    def plan(self, count: float) -> None:
        """Before the first value: pick the rate that is best for about this many."""
        self._rate = self._best_rate(count)

    def add(self, values: Array) -> None:
        excess = (values - self._floor) / self.centre - 1
        self._sums += excess.sum(), np.square(excess).sum(), np.log1p(self._rate * excess).sum()
        self.count += len(values)

    @property
    def mean(self) -> float:
        return self._floor + self.centre * float(1 + self._sums[0] / self.count)

    @property
    def stderr(self) -> float:
        if self.count < 2:
            return math.inf
        squares = max(0.0, self._sums[1] - self._sums[0] ** 2 / self.count)
        return self.centre * math.sqrt(squares / (self.count - 1) / self.count)

    @property
    def limit(self) -> float:
        excess = (self._sums[2] - _LOG_ODDS) / (self._rate * self.count)
        return self._floor + self.centre * float(1 + excess)

    def _best_rate(self, count: float) -> float:
        return min(_MOST_STAKE, self.expected_margin(count) / self.spread**2)
