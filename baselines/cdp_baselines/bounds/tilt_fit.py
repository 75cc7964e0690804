"""Finds tilts that give a high bound, by gradient ascent on fresh worlds at every step."""

import numpy as np

from cdp_baselines.bounds.budget import Budget
from cdp_baselines.bounds.kernels.tilts import PRICED, measure_round
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys
from cdp_baselines.bounds.tilt import TiltEstimator, Tilts, divergence
from cdp_baselines.common.kernels.influence import WORLDS
from cdp_gym.support.arrays import Array

ROUNDS_PER_STEP = 2
# For each verdict: the roots of the shares of a cost that go to the certificate, to a tilt away
# from that verdict, and to one toward it. A tilt's sign says whether it raises the edge's chance.
_FIRST_ROOTS = np.array([[0.45, 0.77, -0.45], [0.45, -0.77, 0.45]])
_LEAST_ROOT = 0.02  # at 0, the certificate's share would have no gradient to bring it back
_RATE, _WEIGHT_RATE, _MEMORY = 0.3, 0.3, 0.9
# Weights and ratios multiply the sampling noise, which the ascent would otherwise chase.
_MOST_WEIGHT, _MOST_RATIO = 20.0, 64.0
_MOST_SHIFT, _LEAST_CHANCE = 8.0, 1e-9
_SIGNS = np.array([-1.0, 1.0])[:, None, None]  # of a covariance with each verdict


class TiltFit:
    """Each edge's cost is split, for each verdict, by the squares of a unit vector."""

    def __init__(self, estimator: PivotEstimator, rng: np.random.Generator, budget: Budget) -> None:
        self._estimator, self._rng, self._budget = estimator, rng, budget
        self._cost, p = estimator.cost / estimator.space.unit, estimator.p
        self._movable = (np.minimum(p, 1 - p) > _LEAST_CHANCE) & (self._cost > 0)
        self._p = np.where(self._movable, p, 0.5)
        self._roots = np.repeat(_FIRST_ROOTS[..., None], len(p), axis=2)
        self._sizes, self._steps = np.zeros((2, 1, len(p))), 0
        self._weights = np.ones((2, _FIRST_ROOTS.shape[1] - 1))
        # The usual size of a weight: what it would cost to settle the verdict in small steps.
        shares, blocking, _ = self._measure(
            Tilts(estimator, np.tile(p, (2, 0, 1)), np.ones((2, 0)))
        )
        pull = np.sqrt(self._cost * self._p / (1 - self._p)) * self._movable @ blocking[0]
        self._scale = max(1.0, pull**2 / (shares[0] * (1 - shares[0]) + 1e-3))
        self._weights *= self._scale

    def improve(self, until: float) -> TiltEstimator:
        """Ascend in ever shorter steps, until this share of the budget is used."""
        begun = self._budget.used()
        while (used := self._budget.used()) < until:
            self._step((until - used) / (until - begun))
        shares, _, paid = self._measure(tilts := self.tilts())
        true, _, ratios = _verdict_chances(shares)
        return TiltEstimator(tilts, ratios, paid.sum(axis=1) / np.maximum(true[:, 0], 1 / PRICED))

    def _step(self, length: float) -> None:
        shares, blocking, paid = self._measure(tilts := self.tilts())
        (true, tilted, ratios), p, q = _verdict_chances(shares), tilts.p, tilts.q
        covariance = _SIGNS * p * blocking[0]
        slope = covariance - ratios[..., None] * _SIGNS * q * blocking[1:].reshape(q.shape)
        # What a little more of an edge's cost would add to the bound, in each of its uses.
        gains = np.divide(slope, q - p, out=np.zeros_like(q), where=q != p)
        use = np.divide(paid, tilts.rest, out=np.zeros_like(paid), where=tilts.rest > 0)
        gradient = np.concatenate([use[:, None], gains], axis=1) * self._roots
        self._steps += 1
        size = np.linalg.norm(gradient, axis=1, keepdims=True)
        self._sizes += (size - self._sizes) * max(1 - _MEMORY, 1 / self._steps)
        self._roots += _RATE * length * gradient / (self._sizes + 1e-3)
        self._roots[:, 0] = np.maximum(self._roots[:, 0], _LEAST_ROOT)
        self._roots /= np.linalg.norm(self._roots, axis=1, keepdims=True)

        # A greater weight earns the information once more, but affords only smaller tilts.
        information = true * (1 + np.log(ratios)) - ratios * tilted
        information += (tilts.shifts * covariance).sum(axis=2)
        loss = (gains * divergence(p, q)).sum(axis=2)
        trend = 2 * (information - loss) / (abs(information) + abs(loss) + 1e-12)
        self._weights *= np.exp(_WEIGHT_RATE * length * trend.clip(-1, 1))
        self._weights = self._weights.clip(1e-6 * self._scale, _MOST_WEIGHT * self._scale)

    def tilts(self) -> Tilts:
        roots = self._roots[:, 1:]
        q = _tilted(self._p, self._cost * roots**2 / self._weights[..., None], roots >= 0)
        q = np.where(self._movable, q, self._estimator.p)
        return Tilts(self._estimator, q, self._weights.copy())

    def _measure(self, tilts: Tilts) -> tuple[Array, Array, Array]:
        """The means of what `measure_round` adds up."""
        rows, edges = tilts.round.chances.shape
        shares, blocking, paid = np.zeros(rows), np.zeros((rows, edges)), np.zeros((2, edges))
        for key in draw_keys(self._rng, ROUNDS_PER_STEP):
            measure_round(tilts.round, key, shares, blocking, paid)
        self._budget.spent += (priced := ROUNDS_PER_STEP * PRICED)
        return shares / ROUNDS_PER_STEP, blocking / ROUNDS_PER_STEP, paid / priced


def _verdict_chances(shares: Array) -> tuple[Array, Array, Array]:
    """By verdict and tilt: P, Q, and a guess of P / Q."""
    true, tilted = np.array([[1 - shares[0]], [shares[0]]]), shares[1:].reshape(2, -1).copy()
    tilted[0] = 1 - tilted[0]
    return true, tilted, np.minimum((true + 0.5 / WORLDS) / (tilted + 0.5 / WORLDS), _MOST_RATIO)


def _tilted(p: Array, wanted: Array, upward: Array) -> Array:
    """The q above or below p at which KL(p, q) is as wanted, by Newton's method on its log-odds."""
    signs = np.where(upward, 1.0, -1.0)
    shift = np.sqrt(2 * wanted / (p * (1 - p)))
    for _ in range(6):
        shift = shift.clip(1e-4, _MOST_SHIFT)
        growth = p * np.expm1(signs * shift)
        excess = np.log1p(growth) - p * signs * shift - wanted
        shift = shift - excess * (1 + growth) / abs(growth * (1 - p))
    growth = p * np.expm1(signs * shift.clip(0, _MOST_SHIFT))
    return (p + growth) / (1 + growth)
