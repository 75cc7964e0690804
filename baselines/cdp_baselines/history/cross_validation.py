"""Chooses the planner's constants, and judges its fallback, by playing held-out past days."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from cdp_baselines.history.dependence import fill_gaps
from cdp_baselines.history.forecast import Past
from cdp_baselines.history.marginals import Marginals
from cdp_baselines.history.planner import Constants, Planner
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.estimate import Estimate, plain_estimate, student_margin
from cdp_gym.evaluation.sampled import play_worlds
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array

_FOLDS = 5
_ALTERNATIVES = {
    "redrawn": (0.05, 0.7),
    "cost_weight": (0.15, 0.8),
    "cut_chance": (0.05, 0.7),
    "ridge": (0.0,),
    "doubt": (0.3,),
}
# Counts and not clocks limit the effort, so that every machine chooses alike. One setting of the
# constants gets this many decisions, or fewer where they would visit more edges than this.
_MOST_DECISIONS, _MOST_EDGE_VISITS = 2000, 8_000_000
_LEAST_DAYS, _DAYS_TO_GIVE_UP = 3, 8
# The fallback's decisions take several times as long.
_FALLBACK_SHARE = 0.5

Maker = Callable[[Past], Policy]


class CrossValidation:
    """Every policy plays the same days, each time with a past that lacks the day's fold.

    Attributes:
        constants: the best so far.
        costs: what they cost on each day that the budget allows.
    """

    def __init__(
        self, graph: UncertainGraph, days: Array, marginals: Marginals, rng: np.random.Generator
    ) -> None:
        self._graph, self._days, self._marginals = graph, days, marginals
        self._folds = np.array_split(rng.permutation(len(days)), min(_FOLDS, len(days)))
        # A day with gaps can be played only once they are filled.
        self._worlds = draw_days(days, marginals.chances(days), rng)
        self._pasts: dict[int, Past] = {}
        self._budget = max(1, min(_MOST_DECISIONS, _MOST_EDGE_VISITS // graph.num_edges))
        self.constants = Constants()
        self.costs = list(self._play(self._planner(self.constants), self._budget))

    @property
    def has_enough_days(self) -> bool:
        return len(self.costs) >= _LEAST_DAYS

    def tune(self) -> None:
        """Change one constant at a time, and only for a gain of more than a standard error."""
        for name, values in _ALTERNATIVES.items():
            for value in values:
                trial = replace(self.constants, **{name: value})
                costs = self._race(self._planner(trial), 2 * self._budget)
                if len(costs) == len(self.costs):
                    extra = self._extra(costs)
                    if extra.mean < -extra.stderr:
                        self.constants, self.costs = trial, costs

    def gain_over(self, make: Maker) -> Estimate | None:
        """What the planner saves against a rival, if the budget lets that play enough days."""
        costs = self._race(make, int(_FALLBACK_SHARE * self._budget))
        return self._extra(costs) if len(costs) >= _LEAST_DAYS else None

    def _planner(self, constants: Constants) -> Maker:
        return lambda past: Planner(self._graph, past, constants)

    def _extra(self, costs: list[float]) -> Estimate:
        return plain_estimate(np.subtract(costs, self.costs[: len(costs)]))

    def _race(self, make: Maker, decisions: int) -> list[float]:
        """The costs of a rival, which gives up once it is clearly behind."""
        costs = []
        for cost in islice(self._play(make, decisions), len(self.costs)):
            costs.append(cost)
            if len(costs) % _DAYS_TO_GIVE_UP == 0:
                extra = self._extra(costs)
                if extra.mean > student_margin(extra):
                    break
        return costs

    def _play(self, make: Maker, decisions: int) -> Iterator[float]:
        start = initial_state(self._graph)
        for number, fold in enumerate(self._folds):
            if number not in self._pasts:
                others = np.delete(self._days, fold, axis=0)
                self._pasts[number] = Past(self._graph, others, self._marginals.chances(others))
            policy = make(self._pasts[number])
            checked = CheckedPolicy(policy.graph, policy)
            for (cost,) in play_worlds(checked, start, self._worlds[fold], self._budget):
                yield cost
                if checked.decisions >= decisions:
                    return
            decisions -= checked.decisions


def draw_days(days: Array, chances: Array, rng: np.random.Generator) -> Array:
    """The days as whole worlds, with each gap drawn by its chance."""
    return (rng.random(days.shape, np.float32) < fill_gaps(days, chances)).view(np.int8)
