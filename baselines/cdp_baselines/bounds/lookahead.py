"""The slack that no policy can avoid, which lifts the optimum above the pivot or the tilt bound."""

import math
from typing import NamedTuple

import numpy as np

from cdp_baselines.bounds.budget import Budget
from cdp_baselines.bounds.kernels.lookahead import (
    IDLE,
    MOST_IDLE,
    SIZE,
    SPENT,
    Effort,
    best_edge,
    empty_tree,
    grow,
    settle,
)
from cdp_baselines.bounds.kernels.node_slacks import Problem
from cdp_baselines.bounds.survey import PivotEstimator, Survey, draw_keys
from cdp_baselines.bounds.tilt import Tilts
from cdp_gym.kernels.adjacency import PRESENT, UNTESTED
from cdp_gym.support.arrays import Array

# Two searches compete, so each one's margin leaves half of the 5%.
STANDARD_ERRORS = 2.05
_LEAST_WORLDS = 80
# The root gets this many edges' share of the worlds. A wider tree must spread them more thinly.
_ROOT_EDGES, _MOST_ROOT_SHARE = 1.5, 0.15
# A node cannot be interrupted, so its worlds have at most this many edges in all.
_MOST_NODE_WORK = 8_000_000
_MOST_LISTED_EDGES = 15_000_000  # in one tree, at 28 bytes each
_MOST_ROOT_WORLDS = 4096
# An edge is cheap below both of these shares: of the bound, and of the typical cost.
_CHEAP_OF_BOUND, _CHEAP_OF_TYPICAL = 0.035, 0.45
_LEAST_CHEAP_EDGES = 4
_DRAWS, _TRIAL_DRAWS, _PLAIN_SHARE = 64, 12, 0.15


class Gain(NamedTuple):
    """An estimate, biased low, of the least expected sum of slacks."""

    mean: float
    stderr: float
    states: int
    shown_edges: int = 0

    @property
    def low(self) -> float:
        return self.mean - STANDARD_ERRORS * self.stderr


NO_GAIN = Gain(0.0, 0.0, 0)


class Lookahead:
    """One tree, to be grown with about `worlds` worlds. It lists `width` edges of each state."""

    def __init__(
        self, root: Survey, rng: np.random.Generator, worlds: float, shown: Array | None = None,
        width: int | None = None, credit: float = 0.0, least_worlds: int | None = None,
        tilts: Tilts | None = None,
    ) -> None:  # fmt: skip
        estimator, edges = root.estimator, len(root.slack)
        start = np.where(estimator.region.untested, UNTESTED, PRESENT).astype(np.int8)
        shown = np.full(edges, UNTESTED, np.int8) if shown is None else shown
        split = np.tile(estimator.cost, (2, 1)), np.empty((0, edges)), np.empty((2, 0))
        if tilts is not None:
            split = tilts.rest * estimator.space.unit, tilts.round.chances[1:], tilts.weights
        self.problem = Problem(
            estimator.region.adjacency, estimator.p, estimator.cost, estimator.space.unit, start,
            shown, root.saved_share, credit, *split,
        )  # fmt: skip
        width = min(edges, width or edges)
        nodes = int(min(4 * worlds / _LEAST_WORLDS + 64, _MOST_LISTED_EDGES / width))
        self.tree, self._stream = empty_tree(nodes, width), draw_keys(rng, 1)
        root_worlds = min(
            worlds * min(_MOST_ROOT_SHARE, _ROOT_EDGES / width), _MOST_NODE_WORK / edges
        )
        self._effort = Effort(least_worlds or _LEAST_WORLDS, int(root_worlds))

    @property
    def finished(self) -> bool:
        """Whether it has nothing left to expand, or no room."""
        counters = self.tree.counters
        return bool(counters[IDLE] >= MOST_IDLE or counters[SIZE] == len(self.tree.nodes))

    def grow(self, budget: Budget, until: float) -> Gain:
        counters = self.tree.counters
        while not self.finished and (worlds := budget.burst(len(self.problem.p), until)):
            before = int(counters[SPENT])
            grow(self.problem, self.tree, self._effort, self._stream, before + worlds)
            budget.spent += int(counters[SPENT]) - before
        mean, variance = settle(self.tree, self.problem.p) if counters[SIZE] else (0.0, 0.0)
        return Gain(mean, math.sqrt(variance) * self.problem.unit, int(counters[SIZE]))

    def best_edge(self) -> int:
        """After `grow` has expanded the root: the best of the region's edges."""
        return int(best_edge(self.tree, self.problem.p))


def survey_root(
    estimator: PivotEstimator, rng: np.random.Generator, budget: Budget, worlds: int
) -> tuple[Survey, float]:
    """A survey of up to so many worlds, and how many like them the whole budget would buy."""
    mark, count = budget.mark(), min(_MOST_ROOT_WORLDS, worlds)
    survey = estimator.survey(draw_keys(rng, 1)[0], count)
    budget.spent += count
    return survey, budget.worlds_since(mark)


def unavoidable_slack(
    root: Survey, rng: np.random.Generator, budget: Budget, worlds: float, until: float
) -> Gain:
    """The better of a plain search and one that is shown the cheap edges' answers.

    Cheap edges have little slack, so a plain search wears itself out on their many orders.
    """
    share, estimator = max(0.0, until - budget.used()), root.estimator
    limit = min(_CHEAP_OF_BOUND * root.bound, _CHEAP_OF_TYPICAL * root.typical_cost)
    cheap = estimator.region.untested & (estimator.cost < limit)
    if cheap.sum() < _LEAST_CHEAP_EDGES or worlds * share < 4 * _DRAWS * _LEAST_WORLDS:
        return Lookahead(root, rng, worlds * share).grow(budget, until)
    plain = Lookahead(root, rng, worlds * share / 2)
    gain = plain.grow(budget, budget.used() + _PLAIN_SHARE * share)
    if plain.finished:
        return gain
    draws: list[Gain] = []
    while len(draws) < _DRAWS:
        if len(draws) == _TRIAL_DRAWS and np.mean([each.mean for each in draws]) < gain.mean:
            return plain.grow(budget, until)
        own = max(0.0, until - budget.used()) / (_DRAWS - len(draws))
        shown = np.where(cheap, rng.random(len(cheap)) < estimator.p, UNTESTED).astype(np.int8)
        draws.append(Lookahead(root, rng, worlds * own, shown).grow(budget, budget.used() + own))
    means = np.array([each.mean for each in draws])
    # The second term allows for a kind of draw that is too rare to have been seen.
    spread = (means / root.bound).std(ddof=1) * root.bound
    stderr = math.hypot(spread / math.sqrt(_DRAWS), 1.5 * means.mean() / _DRAWS)
    informed = Gain(means.mean(), stderr, sum(each.states for each in draws), int(cheap.sum()))
    return max(gain, informed, key=lambda each: each.low)
