"""`solve`: the optimum if the limits allow it, and otherwise a bound and a usable policy."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.bounds.sampled import SampledBound, bound_above
from cdp_baselines.exact.engine import DEFAULT_MEMORY_LIMIT, Engine, MemoryLimitError, TooLargeError
from cdp_baselines.exact.full import FullEngine
from cdp_baselines.exact.policy import Optimal, make_engine
from cdp_baselines.exact.stopped import Priced, best_priced, price, price_at_once
from cdp_baselines.kernels.lists import MOST_EDGES
from cdp_baselines.scoring.reference import SAMPLED_BOUND, Reference
from cdp_baselines.scoring.result import EXACT, Score
from cdp_gym.evaluation import Estimate
from cdp_gym.evaluation.estimate import exact_estimate
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import now
from cdp_gym.kernels.interpreter import interpreting
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import UNTESTED, check_state, initial_state, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_positive, most_tests

_HEAD_START_SECONDS = 1.0
# The flows of the proved bound get this share of the time limit at most.
_PROVING_SHARE = 0.25
# The policy of a stopped search is priced for so long at most, and at least, and after Ctrl-C.
_PRICING_SECONDS, _LEAST_PRICING_SECONDS, _HURRIED_PRICING_SECONDS = 12.0, 0.15, 1.0
# A search leaves the pricing this share of the time limit, up to so many seconds.
_PRICING_SHARE, _KEPT_FOR_PRICING = 0.25, 3.0
# Finding the relevant edges cannot be interrupted, so on a huge graph it must fit the limit.
_SURVEY_SECONDS_PER_EDGE = 1e-6
# The sampled bound gets this much at most, and a search leaves it this share of the time limit.
_BOUND_SECONDS, _BOUND_SHARE, _LEAST_BOUND_SECONDS = 4.0, 0.1, 0.05
# A bound needs some tens of worlds, each of which takes time in proportion to the edges.
_BOUND_SECONDS_PER_EDGE = 3e-6
_CONTROL_WORK_PER_SECOND = 5e6


@dataclass(frozen=True)
class Solution:
    """What `solve` found.

    Attributes:
        cost: The expected cost of `policy`.
        lower_bound: A cost that, provably, no policy can beat. It equals `cost` if `optimal`.
        optimal: Whether `policy` is proved to be the best.
        policy: The optimal policy. Otherwise it is the best heuristic that could be priced in the
            time, which gives way to the search wherever that has finished.
        estimate: The sample behind `cost`, or None when `cost` is exact.
        stopped: `solved`, `time limit`, `memory limit`, `interrupted` or `too large`.
        seconds: How long the call took.
        states: How many states the search stored.
        max_tests: The limit on the number of tests that was asked for, if any.
        sampled_bound: A far higher bound that is likely, and not proved. It is None for a solved
            problem, under `max_tests`, and if the time left is too short for the graph's size.
        gap: How far `cost` is above the sampled bound, as a share of it, or None without one.
        gap_margin: Half of that gap's 95% interval, which is 0 if `cost` is exact.
    """

    cost: float
    lower_bound: float
    optimal: bool
    policy: Policy
    estimate: Estimate | None
    stopped: str
    seconds: float
    states: int
    max_tests: int | None
    _engine: Engine | None = field(repr=False)
    sampled_bound: SampledBound | None = None
    gap: float | None = None
    gap_margin: float | None = None

    def value(self, state: ArrayLike) -> float:
        """Find what a state is still going to cost. This searches as needed, with no time limit.

        Args:
            state: Any state of the graph.

        Returns:
            The least expected cost still to pay.
        """
        checked = check_state(self.policy.graph, state)
        decided = verdict(self.policy.graph, checked) is not None
        return 0.0 if decided else self._engine_for(checked).value(checked)

    def q_values(self, state: ArrayLike) -> Array:
        """Price every next test exactly. This searches as needed, with no time limit.

        Args:
            state: Any state of the graph.

        Returns:
            For each edge, the expected cost of testing it and going on optimally. Tested edges get
            infinity.
        """
        graph = self.policy.graph
        checked = check_state(graph, state)
        if verdict(graph, checked) is not None:
            return np.where(checked == UNTESTED, graph.cost, np.inf)
        return self._engine_for(checked).q_values(checked)

    def _engine_for(self, state: Array) -> Engine:
        graph = self.policy.graph
        if self._engine is not None and self.stopped != "memory limit":
            return self._engine if self.optimal else self._own_engine
        if (tests := most_tests(self.max_tests, graph.num_edges)) < graph.num_edges:
            return make_engine(graph, tests, DEFAULT_MEMORY_LIMIT)
        return FullEngine.of(graph, state)

    @cached_property
    def _own_engine(self) -> Engine:
        """More search must not change the policy whose cost was reported."""
        assert self._engine is not None
        return self._engine.fork()


def solve(
    graph: UncertainGraph,
    time_limit: float | None = None,
    *,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    max_tests: int | None = None,
    on_bounds: Callable[[float, float], None] | None = None,
) -> Solution:
    """Find the policy of least expected cost.

    Args:
        graph: The graph to test.
        time_limit: The seconds that it may take, besides compiling. By default there is no limit.
        memory_limit: The bytes that the search's table may take, by default 3.5 GB.
        max_tests: Solve the problem that ends after this many tests, decided or not.
        on_bounds: Called with the lower and the upper bound whenever one of them moves.

    Returns:
        The optimal policy and its cost. At a limit, at Ctrl-C, or on a graph beyond the search, the
        result has a heuristic policy, a proved lower bound, a sampled one, and `optimal` false.
    """
    seconds = math.inf if time_limit is None else check_positive("time_limit", time_limit)
    started = time.monotonic()
    run = _Run(graph, most_tests(max_tests, len(initial_state(graph))), seconds, on_bounds)
    try:
        run.search(check_positive("memory_limit", memory_limit))
        stopped = "solved"
    except TimeoutError:
        stopped = "time limit"
    except TooLargeError as error:
        stopped = "memory limit" if isinstance(error, MemoryLimitError) else "too large"
    except KeyboardInterrupt:
        stopped = "interrupted"
    if run.engine is not None:
        run.engine.deadline = math.inf
    best, bound = run.best, None
    if best is None or stopped != "solved":
        with interpreting(0):
            best, bound = run.wind_up(stopped)
    states = 0 if run.engine is None else run.engine.states()
    found = best.score
    if found.cost < run.lower and not found.exact:  # the truth is no lower, so this is nearer
        found = replace(found, estimate=replace(found.estimate, mean=run.lower))
    gap = (None, None) if found.gap is None else (found.gap.mean, found.gap.margin)
    return Solution(
        found.cost, run.lower, stopped == "solved", best.policy,
        None if found.exact else found.estimate, stopped, time.monotonic() - started, states,
        max_tests, run.engine, bound, *gap,
    )  # fmt: skip


class _Run:
    """The progress of one call, which must outlive whatever stops it."""

    def __init__(
        self,
        graph: UncertainGraph,
        max_tests: int,
        seconds: float,
        on_bounds: Callable[[float, float], None] | None,
    ) -> None:
        self.graph, self.max_tests, self.seconds = graph, max_tests, seconds
        self.on_bounds = on_bounds
        self.started = now()
        self.deadline = self.started + seconds
        self.can_sample = max_tests == graph.num_edges
        self.lower = float(graph.cost.min())
        self.engine: Engine | None = None
        self.best: Priced | None = None

    def search(self, memory_limit: float) -> None:
        if self.graph.num_edges > MOST_EDGES:  # a smaller problem mostly ends without it
            self._bound_roughly()
        if self.seconds < _SURVEY_SECONDS_PER_EDGE * (self.graph.num_edges - 100_000):
            raise TimeoutError
        listing_deadline = self.started + 0.75 * self.seconds
        self.engine = make_engine(self.graph, self.max_tests, memory_limit, listing_deadline)
        try:  # most problems end before a heuristic could be priced
            self._close_gap(self.engine, min(_HEAD_START_SECONDS, self.seconds / 2))
        except TimeoutError:
            if self.on_bounds is not None:
                with interpreting(0):
                    until = now() + min(_HEAD_START_SECONDS, self.seconds / 10)
                    policy = cast(Policy, make_policy("weighted", self.graph))
                    self.best = price(policy, self.max_tests, until, 2)
                    self.best = self.best or price_at_once(self.graph, self.max_tests)
                self._report()
            kept = self.can_sample * min(_BOUND_SECONDS, _BOUND_SHARE * self.seconds)
            kept += min(_KEPT_FOR_PRICING, _PRICING_SHARE * self.seconds)
            self._close_gap(self.engine, self.seconds - kept)

    def wind_up(self, stopped: str) -> tuple[Priced, SampledBound | None]:
        """The best policy that there is time to price, and a sampled bound."""
        bound = None
        try:
            if self.graph.num_edges <= MOST_EDGES:
                self._bound_roughly()
            left = self.deadline - now()
            left -= self.can_sample * min(_BOUND_SECONDS, 0.3 * left)
            seconds = min(_PRICING_SECONDS, max(_LEAST_PRICING_SECONDS, left))
            if stopped == "interrupted":
                seconds = _HURRIED_PRICING_SECONDS
            self.best = best_priced(self.graph, self.engine, self.max_tests, seconds)
            self._report()
            if seconds := self.seconds_for_bound(stopped):
                bound = bound_above(self.graph, self.lower, 0.8 * seconds)
                self.best = self._against(self.best, bound, seconds * _CONTROL_WORK_PER_SECOND)
        except KeyboardInterrupt:
            pass
        return self.best or price_at_once(self.graph, self.max_tests), bound

    def seconds_for_bound(self, stopped: str) -> float:
        """0 if there is to be no sampled bound."""
        left = 0.0 if stopped == "interrupted" else self.deadline - now()
        needed = _BOUND_SECONDS_PER_EDGE * self.graph.num_edges
        seconds = max(_LEAST_BOUND_SECONDS, min(left, max(_BOUND_SECONDS, 5 * needed)))
        return seconds if self.can_sample and seconds >= needed else 0.0

    def _against(self, best: Priced, bound: SampledBound, work: float) -> Priced:
        """With its gap, and with a control variate if that takes no more than so much work."""
        reference = Reference(bound.value, SAMPLED_BOUND, self.lower, bound.method)
        if episodes := best.score.estimate.episodes:
            reference = reference.with_controls(self.graph, episodes, 0, work)
        return best._replace(score=best.score.against(reference))

    def _bound_roughly(self) -> None:
        until = now() + _PROVING_SHARE * self.seconds
        rough = lower_bound(self.graph, self.max_tests, deadline=until)
        self.lower = max(self.lower, rough)

    def _close_gap(self, engine: Engine, until: float) -> None:
        """Search until so many seconds of the call have passed."""
        start, exact = initial_state(self.graph), False
        engine.deadline = self.started + until
        while not exact:
            if now() > engine.deadline:
                raise TimeoutError
            self.lower, exact = engine.bound(start, self.lower * engine.growth)
            if exact:
                self.best = Priced(Optimal(engine), Score(exact_estimate(self.lower), EXACT))
            self._report()

    def _report(self) -> None:
        if self.on_bounds is not None:
            self.on_bounds(self.lower, math.inf if self.best is None else self.best.score.cost)
