"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.bounds.sampled import SampledBound
from cdp_baselines.exact.engine import DEFAULT_MEMORY_LIMIT, Engine
from cdp_baselines.exact.full import FullEngine
from cdp_baselines.exact.policy import make_engine
from cdp_gym.evaluation import Estimate
from cdp_gym.evaluation.profile import CostProfile
from cdp_gym.policy import Policy
from cdp_gym.state import UNTESTED, check_state, tests_allowed, verdict
from cdp_gym.support.arrays import Array


@dataclass(frozen=True)
class Solution:
    """What `solve` found.

    Attributes:
        cost: The expected cost of `policy`.
        lower_bound: A cost that, provably, no policy can beat. It equals `cost` if `optimal`.
        optimal: Whether `policy` is proved to be the cheapest. Under `max_tests` that need not
            be one that ever reaches a verdict.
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
        profile: What to budget for under `policy`, and its chance of a verdict. A solved problem
            has it only on request, and if there was time.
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
    profile: CostProfile | None = None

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
        if (tests := tests_allowed(graph, self.max_tests)) < graph.num_edges:
            return make_engine(graph, tests, DEFAULT_MEMORY_LIMIT)
        return FullEngine.of(graph, state)

    @cached_property
    def _own_engine(self) -> Engine:
        """More search must not change the policy whose cost was reported."""
        assert self._engine is not None
        return self._engine.fork()
