"""`solve`: runs the solver, and if that stops early, prices a fallback and samples a bound."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

from cdp_baselines.bounds.sampled import SampledBound, bound_above
from cdp_baselines.common.kernels.lists import MOST_EDGES
from cdp_baselines.exact.engine import DEFAULT_MEMORY_LIMIT, TooLargeError
from cdp_baselines.exact.policy import Optimal
from cdp_baselines.exact.solution import Solution
from cdp_baselines.exact.solver import HEAD_START_SECONDS, Solver
from cdp_baselines.scoring.pricing import Priced, best_priced, price, price_at_once
from cdp_baselines.scoring.reference import SAMPLED_BOUND, Reference
from cdp_baselines.scoring.result import EXACT, Score
from cdp_gym.evaluation.estimate import exact_estimate
from cdp_gym.evaluation.profile import CostProfile
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.kernels.clock import now
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import tests_allowed
from cdp_gym.support.checks import check_positive

# The policy of a stopped search is priced for so long at most, and at least, and after Ctrl-C.
_PRICING_SECONDS, _LEAST_PRICING_SECONDS, _HURRIED_PRICING_SECONDS = 12.0, 0.15, 1.0
# A search leaves the pricing this share of the time limit, up to so many seconds.
_PRICING_SHARE, _KEPT_FOR_PRICING = 0.25, 3.0
# The sampled bound gets this much at most, and a search leaves it this share of the time limit.
_BOUND_SECONDS, _BOUND_SHARE, _LEAST_BOUND_SECONDS = 4.0, 0.1, 0.05
# A bound needs some tens of worlds, each of which takes time in proportion to the edges.
_BOUND_SECONDS_PER_EDGE = 3e-6
_CONTROL_WORK_PER_SECOND = 5e6
_PROFILE_SECONDS = 6.0
NOT_SEARCHED = "not searched"


def solve(
    graph: UncertainGraph,
    time_limit: float | None = None,
    *,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    max_tests: int | None = None,
    on_bounds: Callable[[float, float], None] | None = None,
    profile: bool = False,
) -> Solution:
    """Find the policy of least expected cost.

    Args:
        graph: The graph to test.
        time_limit: The seconds that it may take, besides compiling. By default there is no limit.
        memory_limit: The bytes that the search's table may take, by default 3.5 GB.
        max_tests: Solve the problem that ends after this many tests, decided or not.
        on_bounds: Called with the lower and the upper bound whenever one of them moves.
        profile: Also play an optimal policy, for up to 6 s, to find the spread of its cost.

    Returns:
        The optimal policy and its cost. At a limit, at Ctrl-C, or on a graph beyond the search, the
        result has a heuristic policy, a proved lower bound, a sampled one, and `optimal` false.
    """
    seconds = math.inf if time_limit is None else check_positive("time_limit", time_limit)
    run = _Run(graph, seconds, max_tests, on_bounds)
    spared = run.can_sample * min(_BOUND_SECONDS, _BOUND_SHARE * seconds)
    spared += min(_KEPT_FOR_PRICING, _PRICING_SHARE * seconds)
    memory_limit = check_positive("memory_limit", memory_limit)
    stopped = run.solver.run(memory_limit, spared, run.report, run.price_weighted)
    if run.best is None or stopped != "solved":
        return run.solution(stopped, *run.wind_up(stopped, partial(best_priced, run.solver)))
    solution = run.solution(stopped, run.best)
    return replace(solution, profile=run.optimal_profile()) if profile else solution


def appraise(policy: Policy, seconds: float, max_tests: int | None) -> Solution:
    """What a stopped `solve` would say of this policy. The cost is NaN if it is too slow."""
    run = _Run(policy.graph, seconds, max_tests, None)
    run.best = unpriced = Priced(policy, Score(exact_estimate(math.nan), EXACT))

    def priced(seconds: float) -> Priced:
        return price(policy, run.max_tests, now() + seconds, 2) or unpriced

    if problem_size(policy.graph) > MOST_EDGES:
        run.solver.bound_roughly()
    return run.solution(NOT_SEARCHED, *run.wind_up(NOT_SEARCHED, priced))


class _Run:
    """The best policy of one call so far, which must outlive whatever stops the call."""

    def __init__(
        self, graph: UncertainGraph, seconds: float, max_tests: int | None,
        on_bounds: Callable[[float, float], None] | None,
    ) -> None:  # fmt: skip
        self._began, self._asked_tests = time.monotonic(), max_tests
        self.graph, self.max_tests = graph, tests_allowed(graph, max_tests)
        self.solver, self.on_bounds = Solver(graph, self.max_tests, seconds), on_bounds
        self.deadline = self.solver.started + seconds
        self.can_sample = self.max_tests == graph.num_edges
        self.best: Priced | None = None

    def solution(self, stopped: str, best: Priced, bound: SampledBound | None = None) -> Solution:
        found, lower, engine = best.score, self.solver.lower, self.solver.engine
        if found.cost < lower and not found.exact:  # the truth is no lower, so this is nearer
            found = replace(found, estimate=replace(found.estimate, mean=lower))
        gap, margin = (None, None) if found.gap is None else (found.gap.mean, found.gap.margin)
        return Solution(
            found.cost, lower, stopped == "solved", best.policy,
            None if found.exact else found.estimate, stopped, time.monotonic() - self._began,
            0 if engine is None else engine.states(), self._asked_tests, engine, bound,
            gap, margin, found.profile,
        )  # fmt: skip

    def optimal_profile(self) -> CostProfile | None:
        """None if there is no time for it. Playing the policy may take more search."""
        engine = self.solver.engine
        assert engine is not None
        seconds = min(_PROFILE_SECONDS, max(_LEAST_PRICING_SECONDS, self.deadline - now()))
        until, found = now() + seconds, None
        engine.deadline = until + _LEAST_PRICING_SECONDS  # so that the episodes stop first
        with suppress(KeyboardInterrupt, TimeoutError, TooLargeError):
            found = price(Optimal(engine), self.max_tests, until, 2)
        engine.deadline = math.inf
        return found and found.score.profile

    def report(self) -> None:
        lower, engine = self.solver.lower, self.solver.engine
        if self.solver.is_solved and engine is not None:
            self.best = Priced(Optimal(engine), Score(exact_estimate(lower), EXACT))
        if self.on_bounds is not None:
            self.on_bounds(lower, math.inf if self.best is None else self.best.score.cost)

    def price_weighted(self) -> None:
        """Give whoever watches a slow search an upper bound."""
        if self.on_bounds is not None:
            until = now() + min(HEAD_START_SECONDS, self.solver.seconds / 10)
            self.best = price(
                cast(Policy, make_policy("weighted", self.graph)), self.max_tests, until, 2
            )
            self.best = self.best or price_at_once(self.graph, self.max_tests)
            self.report()

    def wind_up(
        self, stopped: str, priced_in: Callable[[float], Priced]
    ) -> tuple[Priced, SampledBound | None]:
        """The policy that `priced_in` finds in the seconds that are left, and a sampled bound."""
        bound = None
        with suppress(KeyboardInterrupt):
            if problem_size(self.graph) <= MOST_EDGES:
                self.solver.bound_roughly()
            left = self.deadline - now()
            left -= self.can_sample * min(_BOUND_SECONDS, 0.3 * left)
            seconds = min(_PRICING_SECONDS, max(_LEAST_PRICING_SECONDS, left))
            if stopped == "interrupted":
                seconds = _HURRIED_PRICING_SECONDS
            self.best = priced_in(seconds)
            self.report()
            if seconds := self._seconds_for_bound(stopped):
                bound = bound_above(self.graph, self.solver.lower, 0.8 * seconds)
                self.best = self._against(self.best, bound, seconds * _CONTROL_WORK_PER_SECOND)
        return self.best or price_at_once(self.graph, self.max_tests), bound

    def _seconds_for_bound(self, stopped: str) -> float:
        """0 if there is to be no sampled bound."""
        left = 0.0 if stopped == "interrupted" else self.deadline - now()
        needed = _BOUND_SECONDS_PER_EDGE * problem_size(self.graph)
        seconds = max(_LEAST_BOUND_SECONDS, min(left, max(_BOUND_SECONDS, 5 * needed)))
        return seconds if self.can_sample and seconds >= needed else 0.0

    def _against(self, best: Priced, bound: SampledBound, work: float) -> Priced:
        """With its gap, and with a control variate if that takes no more than so much work."""
        reference = Reference(bound.value, SAMPLED_BOUND, self.solver.lower, bound.method)
        if episodes := best.score.estimate.episodes:
            reference = reference.with_controls(self.graph, episodes, 0, work)
        return best._replace(score=best.score.against(reference))
