"""A confidence limit on the tilt bound, from worlds that had no part in choosing the tilts."""

import numpy as np

from cdp_baselines.bounds.budget import Budget
from cdp_baselines.bounds.kernels.tilts import PRICED
from cdp_baselines.bounds.mean_limit import MeanLimit
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys
from cdp_baselines.bounds.tilt_fit import TiltFit
from cdp_baselines.common.kernels.influence import WORLDS
from cdp_gym.support.arrays import Array

_PILOT_SHARE, _LEAST_PILOT_ROUNDS, _MOST_PILOT_ROUNDS = 0.02, 3, 400


class TiltLimit:
    """Call `try_until` once or more, and then `price`."""

    def __init__(self, estimator: PivotEstimator, rng: np.random.Generator, budget: Budget) -> None:
        self._fit, self._unit = TiltFit(estimator, rng, budget), estimator.space.unit
        self._rng, self._budget = rng, budget

    def try_until(self, until: float) -> float:
        """Fit until this share of the budget is used. Returns the limit that a pilot foretells."""
        budget, self._tilts = self._budget, self._fit.improve(until)
        mark, pilot = budget.mark(), [self._round() for _ in range(_LEAST_PILOT_ROUNDS)]
        while budget.used() < mark[1] + _PILOT_SHARE and len(pilot) < _MOST_PILOT_ROUNDS:
            pilot.append(self._round())
        self._limit = MeanLimit(np.concatenate(pilot), self._tilts.floor)
        worlds = budget.worlds_since(mark) * (1 - budget.used()) * WORLDS / PRICED
        self._limit.plan(worlds)
        return self._limit.expected_limit(worlds) * self._unit

    def price(self) -> tuple[float, float, float, int]:
        """Spend what is left. Returns the limit, the mean, its standard error and the worlds."""
        limit, unit = self._limit, self._unit
        limit.add(self._round())
        while self._budget.used() < 1:
            limit.add(self._round())
        return limit.limit * unit, limit.mean * unit, limit.stderr * unit, limit.count

    def _round(self) -> Array:
        self._budget.spent += PRICED
        return self._tilts.values(draw_keys(self._rng, 1)[0])
