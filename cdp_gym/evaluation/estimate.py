"""The mean of some samples, with a 95% interval that allows for skew and for what was not seen."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.support.arrays import Array

_NORMAL_QUANTILE = 1.96
# Cochran's rule: Student's interval needs so many samples for each unit of squared skewness.
_SAMPLES_PER_SKEW = 25
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """The mean of some samples, with its uncertainty.

    Attributes:
        mean: The mean of `samples`.
        stderr: The standard error of that mean.
        episodes: The number of samples.
        costs: What each world cost. Two policies' costs under one seed can be subtracted world by
            world.
        least_margin: The part of the uncertainty that the samples' spread cannot show, as it is
            about worlds that were not drawn.
        corrected: If the plain mean of `costs` could be bettered, a number for each world that
            stands in for its cost. Otherwise None.
    """

    mean: float
    stderr: float
    episodes: int
    costs: Array = field(repr=False, compare=False)
    least_margin: float = field(default=0.0, repr=False)
    corrected: Array | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, samples: ArrayLike, least_margin: float = 0.0) -> "Estimate":
        """Summarise some samples.

        Args:
            samples: One number or more.
            least_margin: How far outcomes that the samples missed could move the mean. Without it,
                samples that are all alike are taken to have missed one of 0, or of twice their
                value. If they are all 0, nothing can be said, and the margin is infinite.

        Returns:
            Their estimate. A single sample has an infinite standard error.
        """
        found = plain_estimate(samples)
        if found.stderr > _ROUNDING * abs(found.mean):
            return replace(found, least_margin=least_margin)
        least = least_margin or unseen_margin(found.episodes, abs(found.mean)) or math.inf
        return replace(found, stderr=least / _student(found.episodes), least_margin=least)

    @property
    def samples(self) -> Array:
        """What the mean rests on: `corrected` if there is any, and else `costs`."""
        return self.costs if self.corrected is None else self.corrected

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval: Student's, widened for skew and to `least_margin`."""
        return max(student_margin(self) * _widening(self.samples), self.least_margin)


def plain_estimate(samples: ArrayLike) -> Estimate:
    """With no allowance for what was not seen. It is for making choices, and not for showing."""
    costs = np.asarray(samples, dtype=np.float64)
    # A power of two rescales without rounding, and keeps sums and squares in range.
    unit = 2.0 ** (math.frexp(np.abs(costs).max(initial=0))[1] - 1)
    spread = float((costs / unit).std(ddof=1)) if len(costs) > 1 else math.inf
    mean, stderr = float((costs / unit).mean()), spread / math.sqrt(len(costs))
    return Estimate(unit * mean, unit * stderr, len(costs), costs)


def corrected_estimate(costs: Array, corrected: Array, least_margin: float) -> Estimate:
    return replace(Estimate.of(corrected, least_margin), costs=costs, corrected=corrected)


def share_estimate(hits: Array) -> Estimate:
    """The margin covers Wilson's interval, which does not vanish at a share of 0 or 1."""
    share, count, z = hits.mean(), len(hits), _NORMAL_QUANTILE
    spread = z * math.sqrt(count * share * (1 - share) + z**2 / 4)
    return Estimate.of(hits, float(spread + z**2 * abs(0.5 - share)) / (count + z**2))


def exact_estimate(value: float) -> Estimate:
    return Estimate(value, 0.0, 0, np.empty(0))


def student_margin(estimate: Estimate) -> float:
    return estimate.stderr and estimate.stderr * _student(estimate.episodes)


def unseen_margin(count: int, distance: float) -> float:
    """The rule of three: outcomes that `count` samples all missed may have a chance of 3 / count.

    This is how far they would move the mean, if they lay at this distance from it.
    """
    return distance * -math.expm1(math.log(0.05) / count)


def is_skewed(samples: Array) -> bool:
    return _widening(samples) > 1


def _student(count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(max(1, count - 1), 0.975))


def _widening(samples: Array) -> float:
    """Skewed samples act as a count of a few rare events, whose interval has one longer side."""
    if len(samples) < 3 or np.ptp(samples) <= _ROUNDING * (size := np.abs(samples).max()):
        return 1.0
    deviations = samples / size - (samples / size).mean()
    per_event = (deviations**3).sum() ** 2 / (deviations**2).sum() ** 3
    if per_event * _SAMPLES_PER_SKEW <= 1:
        return 1.0
    shift = _NORMAL_QUANTILE * math.sqrt(per_event) / 2
    return shift + math.hypot(1, shift)
