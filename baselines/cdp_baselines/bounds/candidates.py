"""The two bounds between which `sampled_bound` chooses, each with a lookahead on top."""

from abc import ABC, abstractmethod

import numpy as np

from cdp_baselines.bounds.budget import Budget
from cdp_baselines.bounds.kernels.tilts import PRICED
from cdp_baselines.bounds.lookahead import Gain, Lookahead, unavoidable_slack
from cdp_baselines.bounds.mean_limit import MeanLimit
from cdp_baselines.bounds.survey import PivotEstimator, Survey, draw_keys
from cdp_baselines.bounds.tilt_fit import TiltFit
from cdp_gym.support.arrays import Array

_PILOT_SHARE = 0.03
_NEGLIGIBLE_MARGIN = 1e-4


class Candidate(ABC):
    """A bound that is a mean over worlds. Those of its pilot are never counted in its limit.

    Attributes:
        limit: The limit on that mean, which `price` fills.
        worlds: How many the whole budget would buy.
    """

    name: str
    pilot_worlds: int  # at most

    def __init__(self, estimator: PivotEstimator, rng: np.random.Generator, budget: Budget) -> None:
        self.estimator, self._rng, self._budget = estimator, rng, budget

    @abstractmethod
    def values(self, until: float) -> Array:
        """Those of a few fresh worlds."""

    @abstractmethod
    def look_ahead(self, root: Survey, worlds: float, until: float) -> Gain:
        """The slack that no policy avoids. The whole budget would buy `worlds` like the root's."""

    def take_pilot(self, floor: float = 0.0) -> None:
        budget, begun = self._budget, self._budget.used()
        pilot = [self.values(until := begun + _PILOT_SHARE)]
        while len(pilot) * len(pilot[0]) < self.pilot_worlds and budget.used() < until:
            pilot.append(self.values(until))
        self.limit = MeanLimit(values := np.concatenate(pilot), floor)
        self.worlds = len(values) / max(1e-12, budget.used() - begun)

    def promise(self) -> float:
        """About what the limit would be, if half of the budget went into it."""
        return self.limit.expected_limit(self.worlds / 2)

    def price(self) -> None:
        """Spend what is left of the budget."""
        limit = self.limit
        limit.plan(self.worlds * (1 - self._budget.used()))
        limit.add(self.values(1.0))
        while self._budget.used() < 1 and limit.limit < (1 - _NEGLIGIBLE_MARGIN) * limit.mean:
            limit.add(self.values(1.0))


class PivotBound(Candidate):
    name, pilot_worlds = "pivot", 4000

    def values(self, until: float) -> Array:
        count = max(1, self._budget.burst(len(self.estimator.p), until))
        self._budget.spent += count
        return self.estimator.values(draw_keys(self._rng, count))

    def look_ahead(self, root: Survey, worlds: float, until: float) -> Gain:
        return unavoidable_slack(root, self._rng, self._budget, worlds, until)


class TiltBound(Candidate):
    name, pilot_worlds = "tilt", 400_000

    def __init__(self, estimator: PivotEstimator, rng: np.random.Generator, budget: Budget) -> None:
        super().__init__(estimator, rng, budget)
        self._fit = TiltFit(estimator, rng, budget)

    def fit(self, until: float) -> None:
        """Improve the tilts until this share of the budget is used, and take a pilot of them."""
        self._sampler = self._fit.improve(until)
        self.take_pilot(self._sampler.floor)

    def values(self, until: float) -> Array:
        self._budget.spent += PRICED
        return self._sampler.values(draw_keys(self._rng, 1)[0])

    def look_ahead(self, root: Survey, worlds: float, until: float) -> Gain:
        share = max(0.0, until - self._budget.used())
        tree = Lookahead(root, self._rng, worlds * share / 2, tilts=self._sampler.tilts)
        return tree.grow(self._budget, until)
