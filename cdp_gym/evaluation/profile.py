"""How a policy's episodes end: the spread of their cost, their tests, and their verdicts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdp_gym.evaluation.estimate import Estimate, exact_estimate, share_estimate
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.rules import OPEN
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, verdicts
from cdp_gym.support.arrays import Array

_ROUNDING = 1e-12


class Quantile(NamedTuple):
    """The least cost that is enough with some chance.

    Attributes:
        value: That cost.
        low: Where its 95% interval starts. If it is exact, this is the value.
        high: Where that ends, which is infinity if there are too few episodes to say.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class CostProfile:
    """What to budget for, beside the mean.

    Attributes:
        median: The cost that is enough half of the time.
        percentile_90: The cost that is enough nine times in ten.
        dearest: The cost of the dearest episode that was seen.
        is_worst_case: Whether none can be dearer. That takes a walk of the whole decision tree.
        tests: The expected number of tests.
        decides: The chance of a verdict, which only `max_tests` can bring below 1.
        episodes: How many worlds all this rests on, or 0 if it is exact.
    """

    median: Quantile
    percentile_90: Quantile
    dearest: float
    is_worst_case: bool
    tests: Estimate
    decides: Estimate
    episodes: int


class Endings:
    """Collects the last states of sampled episodes, or the leaves of a decision tree."""

    def __init__(self, graph: UncertainGraph, max_tests: int) -> None:
        self._graph, self._is_limited = graph, max_tests < graph.num_edges
        self._batches: list[Array] = []
        self._is_whole = True
        self._impossible = np.select([graph.p == 0, graph.p == 1], [PRESENT, ABSENT], -1)

    def add(self, states: Array, chances: Array | float = 1.0) -> None:
        # A walk also stops where a chance is too small for a float, which is not the same as 0.
        unlikely = states[np.broadcast_to(chances, len(states)) == 0]
        self._is_whole &= bool((unlikely == self._impossible).any(axis=1).all())
        paid = (states != UNTESTED) & (self._graph.cost > 0)
        decided = verdicts(self._graph, np.array(states)) != OPEN if self._is_limited else True
        columns = paid @ self._graph.cost, paid.sum(axis=1), decided, chances
        self._batches.append(np.column_stack(np.broadcast_arrays(*columns)))

    def profile(self, is_exact: bool) -> CostProfile:
        rows = np.concatenate(self._batches)
        rows = rows[rows[:, 3] > 0]
        costs, tests, decided, weights = rows[np.argsort(rows[:, 0])].T
        shares = np.cumsum(weights) / weights.sum()
        median, high = (_quantile(costs, shares, share, is_exact) for share in (0.5, 0.9))
        mean_tests, decides = (
            exact_estimate(float(np.average(each, weights=weights))) for each in (tests, decided)
        )
        if not is_exact:
            mean_tests = Estimate.of(tests)
            decides = share_estimate(decided) if self._is_limited else decides
        dearest = float(costs[-1]), is_exact and self._is_whole
        return CostProfile(median, high, *dearest, mean_tests, decides, mean_tests.episodes)


def _quantile(costs: Array, shares: Array, share: float, is_exact: bool) -> Quantile:
    """The number of samples below a quantile is binomial, whatever the costs' distribution."""
    value = float(costs[np.searchsorted(shares, share - _ROUNDING)])
    if is_exact:
        return Quantile(value, value, value)
    from scipy.special import bdtr

    at_most = bdtr(np.arange(len(costs) + 1), len(costs), share)
    low, high = np.searchsorted(at_most, [0.025, 0.975])
    padded = [0.0, *costs.tolist(), math.inf]
    return Quantile(value, padded[low], padded[high + 1])
