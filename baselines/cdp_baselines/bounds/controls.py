"""A world's value as a control variate: it takes part of the world's luck out of a sampled cost."""

import numpy as np

from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array

# With fewer episodes the slope is too uncertain to help, and with fewer partners their mean is.
LEAST_EPISODES = 20
_LEAST_PARTNERS, _MOST_PARTNERS = 3, 32
# The worlds times their edges that may be priced, which is some ten seconds' worth.
MOST_WORK = 300_000_000
_STEEPEST_SLOPE = 2.0
_STREAM = 1


def draw_controls(
    graph: UncertainGraph, keys: Array, seed: int, work: float = MOST_WORK
) -> Array | None:
    """Each world's value, less the mean value of some fresh worlds that are its own partners.

    The results are independent and have a mean of exactly 0, so no estimate of the bound enters,
    and the usual intervals hold. None if they would not pay.
    """
    partners = min(_MOST_PARTNERS, int(work / (len(keys) * problem_size(graph))) - 1)
    if len(keys) < LEAST_EPISODES or partners < _LEAST_PARTNERS:
        return None
    estimator, rng = PivotEstimator.of(graph, initial_state(graph)), own_rng(seed, _STREAM)
    others = [estimator.values(draw_keys(rng, len(keys))) for _ in range(partners)]
    return estimator.values(keys) - np.mean(others, axis=0)


def controlled(costs: Array, controls: Array | None) -> Array:
    """Costs with the same expectation and less spread.

    Each world's slope is fitted on the other worlds alone, which leaves the mean unbiased.
    """
    if controls is None:
        return costs
    x, y = controls - controls.mean(), costs - costs.mean()
    own = len(x) / (len(x) - 1)
    covariance, variance = x @ y - own * x * y, x @ x - own * x * x
    varies = variance > 1e-9 * max(x @ x, 1e-9 * (costs @ costs))
    slopes = np.divide(covariance, variance, out=np.zeros(len(x)), where=varies)
    return costs - slopes.clip(0, _STEEPEST_SLOPE) * controls
