"""The policy `history`."""

from dataclasses import asdict
from functools import cached_property
from typing import cast

import numpy as np

from cdp_baselines.history.cross_validation import CrossValidation
from cdp_baselines.history.dependence import fail_together
from cdp_baselines.history.forecast import Past
from cdp_baselines.history.marginals import Marginals
from cdp_baselines.history.planner import Planner
from cdp_gym.evaluation.estimate import student_margin
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

# Time and memory grow with the days that today is compared with, so only the latest are.
MOST_DAYS = 2000
# Where the history contradicts p: the chance that p is the right one, and when to act on p alone.
_STALE_AT_FIRST, _SURELY_STALE = 0.5, 0.8
# The mean difference in the edges' chances that counts as a contradiction in full.
_CONTRADICTION = 0.05
_LEAST_CHANCE = 0.02
_FEW_DAYS = 25


class History(Policy):
    """Tests by what happened on the past days that agree with today's answers so far.

    Those days give each edge a chance. It takes the likeliest cheap path, and tests the edge most
    likely to fail for its cost, or where a cut is likely, one that lies on the likeliest cheap cut
    too. Cross-validation on the history sets its constants.

    It falls back on `auto`, the best policy without a history, if the history does not show that
    edges fail together or if cross-validation shows no gain over `auto`. The history then only
    corrects p, as far as its evidence goes. It also falls back within an episode whose answers fit
    p much better than they fit the history.

    Args:
        graph: The graph to test, from `with_history`.
        seed: The seed of the cross-validation.
    """

    def __init__(self, graph: UncertainGraph, seed: int = 0) -> None:
        super().__init__(graph)
        rng = np.random.default_rng(check_count("seed", seed, least=0))
        self._bare, self._chances = graph.with_history(None), graph.p
        self._planner: Planner | None = None
        self._stale_at_first = 0.0
        if graph.history is None:
            self._fall_back("there is no history", graph.p)
            return
        days, in_doubt = graph.history[-MOST_DAYS:], graph.cost > 0
        marginals = Marginals(graph.p, graph.history, in_doubt)
        self._chances = marginals.chances(graph.history)
        corrected = graph.p if marginals.p_stands else self._chances
        if marginals.p_is_own and not marginals.p_stands:
            difference = np.abs(graph.p - self._chances)[in_doubt].mean()
            self._stale_at_first = _STALE_AT_FIRST * min(1, difference / _CONTRADICTION)
        if not fail_together(days[:, in_doubt], rng):
            says_nothing = marginals.is_flat and marginals.p_is_own
            reason = "the history does not show that edges fail together"
            self._fall_back(reason, graph.p if says_nothing else corrected)
            return
        trials = CrossValidation(self._bare, days, marginals, rng)
        if trials.has_enough_days:
            trials.tune()
            if self._fallback_wins(trials, days, marginals.p_is_own):
                self._fall_back("cross-validation shows no clear gain over it", corrected)
                return
        self._planner = Planner(self._bare, Past(graph, days, self._chances), trials.constants)
        basis = f"cross-validated on {len(trials.costs)}" if trials.has_enough_days else "untuned"
        values = ", ".join(f"{name}={value:g}" for name, value in asdict(trials.constants).items())
        self.method = f"likeness to past days: {len(days):,} days, {basis} ({values})"

    def choose(self, state: Array) -> int:
        if self._planner is None:
            is_stale = self._stale_chance(state, 0.0) > _SURELY_STALE
            return (self._plain if is_stale else self._fallback).choose(state)
        forecast = self._planner.forecast(state)
        stale = self._stale_chance(state, forecast.evidence)
        if stale > _SURELY_STALE:
            return self._plain.choose(state)
        chances = (1 - stale) * forecast.chances + stale * self.graph.p
        hedged = forecast._replace(chances=chances, trust=(1 - stale) * forecast.trust)
        return self._planner.edge(state, hedged)

    def _fallback_wins(self, trials: CrossValidation, days: Array, p_is_own: bool) -> bool:
        if not p_is_own and (days[:, self.graph.cost > 0] == UNTESTED).mean() > 0.5:
            return False  # the days' gaps are drawn one by one, which would hand it the race
        gain = trials.gain_over(lambda past: self._auto_with(past.chances))
        # A few days flatter the planner, and are seldom worth more than a p of the user's own.
        burden = min(1, _FEW_DAYS / len(days)) * p_is_own
        return gain is not None and gain.mean < burden * student_margin(gain)

    def _fall_back(self, reason: str, p: Array) -> None:
        changed = p is not self.graph.p
        self._fallback = self._auto_with(p) if changed else self._plain
        self._stale_at_first *= changed
        self.method = f"falls back on auto{' with a corrected p' * changed}: {reason}"

    def _auto_with(self, p: Array) -> Policy:
        return _auto(self._bare.replace(p=np.where(self.graph.cost > 0, p, self.graph.p)))

    @cached_property
    def _plain(self) -> Policy:
        return _auto(self._bare)

    def _stale_chance(self, state: Array, evidence: float) -> float:
        """The chance, after today's answers, that p is right and the history is out of date."""
        from scipy.special import expit, logit

        if not self._stale_at_first:
            return 0.0
        tested = np.flatnonzero((state != UNTESTED) & (self.graph.cost > 0))
        by_p, by_history = (
            np.log(np.maximum(np.abs(1 - state[tested] - p[tested]), _LEAST_CHANCE)).sum()
            for p in (self.graph.p, self._chances)
        )
        return float(expit(by_p - by_history - max(evidence, 0) + logit(self._stale_at_first)))


def _auto(graph: UncertainGraph) -> Policy:
    """By name, as `auto` stands above the methods that it chooses among."""
    return cast(Policy, make_policy("auto", graph))
