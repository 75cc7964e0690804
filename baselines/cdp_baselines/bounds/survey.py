"""What some sampled worlds say about a state: its pivot bound, and the slack of each edge."""

from functools import cached_property

import numpy as np

from cdp_baselines.bounds.budget import BURST_EDGES
from cdp_baselines.bounds.kernels.pivots import new_workspace, price_unit
from cdp_baselines.bounds.kernels.slacks import (
    MEASURES,
    PIVOTS,
    PRICE,
    SAVING,
    add_worlds,
    fill_values,
    stratified_worlds,
)
from cdp_baselines.common.region import Region, residual_region
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.adjacency import Flat
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

_OWN_STREAM = 0x51AC
_LEAST_VISITS, _VISITS_PER_SECOND = 1_000_000, 4_000_000


def own_rng(seed: int, stream: int = 0) -> np.random.Generator:
    """A stream apart from those that draw hidden worlds, even under the same seed."""
    seed = check_count("seed", seed, least=0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_OWN_STREAM, stream)))


def draw_keys(rng: np.random.Generator, count: int) -> Array:
    return rng.integers(2**64, size=count, dtype=np.uint64)


class PivotEstimator:
    """Prices the worlds of one region. Its arrays have an entry for each of the region's edges."""

    def __init__(self, arrays: Flat, region: Region) -> None:
        self.region = region
        self.p = np.where(region.untested, arrays.p[region.edges], 1.0)
        self.cost = np.where(region.untested, arrays.cost[region.edges], 0.0)
        self.space = new_workspace(region.adjacency, self.p, self.cost, price_unit(self.cost))

    @classmethod
    def of(cls, graph: UncertainGraph, state: Array) -> "PivotEstimator":
        """For all that can still matter in an open state."""
        return cls(flat(graph), residual_region(flat(graph).adjacency, state))

    def hurried(self, seconds: float) -> "PivotEstimator":
        """Stop each world's flow after a small share of these seconds. That only lowers values."""
        visits = min(self.space.most_visits, max(_LEAST_VISITS, _VISITS_PER_SECOND * seconds))
        self.space = self.space._replace(most_visits=int(visits))
        return self

    def values(self, keys: Array) -> Array:
        """The value of each world that a key names."""
        values = np.empty(len(keys))
        fill_values(self.space, self.p, self.region.edges, keys, values)
        return values

    def survey(self, key: np.uint64, worlds: int) -> "Survey":
        sums, totals = np.zeros((MEASURES, 2, len(self.p))), np.zeros((2, 2))
        drawn = stratified_worlds(self.p, self.region.edges, key, worlds)
        burst = max(1, BURST_EDGES // len(self.p))
        for first in range(0, worlds, burst):
            check_deadline()
            add_worlds(self.space, drawn[first : first + burst], sums, totals)
        return Survey(self, sums / worlds, totals / worlds)


class Survey:
    """Means over some worlds. An axis of length 2 splits a mean into its cut and connected parts.

    Attributes:
        means: Each measure of `bounds.kernels.slacks`, by verdict and edge.
        verdicts: The share of the worlds that has each verdict.
        values: Each verdict's part of the bound.
        bound: The pivot bound.
    """

    def __init__(self, estimator: PivotEstimator, means: Array, totals: Array) -> None:
        self.estimator, self.means, (self.verdicts, self.values) = estimator, means, totals
        self.bound = float(self.values.sum())
        self._pivotal_price = means[PIVOTS] * estimator.space.prices[-1] * estimator.space.unit

    @cached_property
    def saved_share(self) -> Array:
        """By verdict and edge, the share of its price that an edge saves where it is no pivot."""
        price, saving = self.means[[PRICE, SAVING]] - self._pivotal_price
        charged = price > 1e-9 * self.estimator.cost
        return np.divide(saving, price, out=np.zeros_like(price), where=charged).clip(0, 1)

    @cached_property
    def slack(self) -> Array:
        """The part of each edge's cost that a test of it would waste."""
        idle = self.verdicts[:, None] - self.means[PIVOTS]
        return self.estimator.cost * (idle * (1 - self.saved_share)).sum(axis=0).clip(0, 1)

    @property
    def saving(self) -> Array:
        return self.estimator.cost - self.slack

    @cached_property
    def typical_cost(self) -> float:
        """The mean cost of the edges, each weighted by its saving."""
        cost = self.estimator.cost
        return float(
            np.average(cost, weights=(self.saving + 1e-9 * cost) / self.estimator.space.unit)
        )

    def unbiased_slack(self, saved_share: Array) -> Array:
        """Like `slack`, but with the shares of another survey, as a ratio of means is biased."""
        space, p = self.estimator.space, self.estimator.p
        fair = space.prices[:2] * space.unit * np.array([1 - p, p])
        idle = self.verdicts[:, None] - self.means[PIVOTS]
        luck = self.means[PRICE] - self._pivotal_price - idle * fair
        return self.estimator.cost - (self.means[SAVING] - saved_share * luck).sum(axis=0)
