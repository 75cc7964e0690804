"""The tilt bound for given tilts. It holds whatever they are; docs/bounds.md has the proof."""

import numpy as np

from cdp_baselines.bounds.kernels.pivots import IN_CUT, ON_PATH, new_workspace, set_prices
from cdp_baselines.bounds.kernels.tilts import PRICED_EVERY, Round, Terms, price_round
from cdp_baselines.bounds.survey import PivotEstimator
from cdp_baselines.common.kernels.influence import WORDS, new_worlds
from cdp_gym.support.arrays import Array


def divergence(p: Array, q: Array) -> Array:
    """KL(p, q) for each edge. An edge whose p is 0 or 1 must keep it."""
    moved = np.broadcast_to(q != p, q.shape)
    p, q = np.where(moved, p, 0.5), np.where(moved, q, 0.5)
    return np.maximum(0, -p * np.log1p((q - p) / p) - (1 - p) * np.log1p((p - q) / (1 - p)))


def log_odds_shift(p: Array, q: Array) -> Array:
    moved = np.broadcast_to(q != p, q.shape)
    p, q = np.where(moved, p, 0.5), np.where(moved, q, 0.5)
    return np.log1p((q - p) / p) - np.log1p((p - q) / (1 - p))


class Tilts:
    """Other chances `q`, by verdict, tilt and edge, with a weight for each tilt.

    Costs, weights and values count in the estimator's unit of price. An edge whose cost cannot pay
    for a verdict's tilts is left out of them.

    Attributes:
        rest: By verdict, what the tilts leave of each cost.
    """

    def __init__(self, estimator: PivotEstimator, q: Array, weights: Array) -> None:
        p, space = estimator.p, estimator.space
        cost, charges = estimator.cost / space.unit, weights[..., None] * divergence(p, q)
        affordable = charges.sum(axis=1) <= cost
        self.unit = space.unit
        self.p, self.q, self.weights = p, np.where(affordable[:, None], q, p), weights
        self.rest = cost - affordable * charges.sum(axis=1)
        self.shifts = log_odds_shift(p, self.q)
        own = new_workspace(space.adjacency, p, self.rest[IN_CUT], 1.0)
        set_prices(own.prices, ON_PATH, p, self.rest[ON_PATH], 1.0)
        own = own._replace(most_visits=space.most_visits)
        chances = np.vstack([p, *self.q])
        present = np.empty((*chances.shape, WORDS), np.int64)
        self.round = Round(new_worlds(space.adjacency), own, chances, present)


class TiltEstimator:
    """Prices fresh worlds without bias, with a tangent from below in place of P log(P / Q).

    That is P (1 + log r) - r Q, which touches where P / Q is r.

    Args:
        tilts: The tilts.
        ratios: For each tilt, a guess of P / Q.
        usual_value: For each verdict, a guess of its worlds' mean value.

    Attributes:
        floor: No world's number can be less.
    """

    def __init__(self, tilts: Tilts, ratios: Array, usual_value: Array) -> None:
        weights, (verdicts, each) = tilts.weights, ratios.shape
        by_verdict = np.zeros((1 + ratios.size, verdicts))
        by_verdict[0] = (weights * (1 + np.log(ratios))).sum(axis=1)
        tilted = 1 + np.arange(ratios.size), np.arange(verdicts).repeat(each)
        by_verdict[tilted] = -(weights * ratios).ravel()
        # An edge's covariance with a connection is p times the chance that it blocks a world.
        cut, connected = (weights[..., None] * tilts.shifts).sum(axis=1)
        if_blocking = tilts.p * (connected - cut)
        self.tilts, self._terms = tilts, Terms(by_verdict, if_blocking, usual_value)
        self.floor = tilts.unit * float(
            by_verdict.min(axis=1).sum()
            + if_blocking.clip(max=0).sum()
            - PRICED_EVERY * usual_value.max()
        )

    def values(self, key: np.uint64) -> Array:
        """A number for each world of the round that `key` names, in the unit of cost."""
        return self.tilts.unit * price_round(self.tilts.round, self._terms, key)
