"""The policy `decisive`, which is the likeliest to reach a verdict within `max_tests` tests."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from cdp_baselines.exact.engine import DEFAULT_MEMORY_LIMIT, Engine, TooLargeError
from cdp_baselines.exact.kernels.decisive_search import decisive_search, undecided_bounds
from cdp_baselines.exact.kernels.limited_lists import Problem, live_entries
from cdp_baselines.exact.kernels.table import DECIDED
from cdp_baselines.exact.limited import MOST_TESTS, list_short
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.kernels.clock import now
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import UNTESTED, follows, initial_state, tests_allowed, tests_made, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_positive
from cdp_gym.support.locks import exclusive

# Chances of no verdict that differ by this share, or by this much, are tied.
_TIED_SHARE, _TIED_CHANCE = 1e-8, 1e-11
# Where the whole search fails, the last tests of a graph of up to so many edges are searched.
_END_GAME_TESTS, _MOST_END_GAME_EDGES = 6, 5000


class Decisive(Policy):
    """Makes the chance of a verdict within `max_tests` tests as great as it can be.

    It takes the edge that `auto` would wherever that loses none of the chance, so it is thrifty,
    but not proved to be the cheapest such policy. If its search does not end in time it is a
    heuristic, as its `method` and its `note` then say: `auto`, with a search of the last six tests.

    Args:
        graph: The graph to test.
        max_tests: How many tests there are. Every tested edge of a state counts, but no known one.
        time_limit: The seconds that the search may take, at the start and at each decision.

    Attributes:
        chance: The greatest chance of a verdict, or None if the search did not end.
    """

    name = "decisive"

    def __init__(
        self, graph: UncertainGraph, max_tests: int | None = None, time_limit: float = 5.0
    ) -> None:
        super().__init__(graph)
        self.max_tests, self.time_limit = max_tests, check_positive("time_limit", time_limit)
        self.chance: float | None = 1.0
        self.method = "auto, as the tests cannot run out"
        self._tests, start = tests_allowed(graph, max_tests), initial_state(graph)
        self._engine: _DecisiveEngine | None = None
        self._most_searched = 0
        if self._tests < graph.num_edges and verdict(graph, start) is None:
            self.method, self._most_searched = "exact search", self._tests
            engine = self._engine_for(start)
            self.chance = None if engine is None else 1 - engine.value(start)

    @exclusive
    def choose(self, state: Array) -> int:
        thrifty = self._auto.choose(state)
        if (engine := self._engine_for(state)) is None:
            return thrifty
        engine.deadline = now() + self.time_limit
        try:
            return engine.best_edge_like(state, thrifty)
        except (TimeoutError, TooLargeError):
            self._give_up(state)
            return thrifty

    def _engine_for(self, state: Array) -> "_DecisiveEngine | None":
        if self._engine is not None and follows(state, initial_state(self._engine.graph)):
            return self._engine
        if not 0 < (left := self._tests - tests_made(self.graph, state)) <= self._most_searched:
            return None
        try:
            rest = self.graph if left == self._tests else self.graph.with_known(state)
            self._engine = _DecisiveEngine(rest, left, now() + self.time_limit)
            self._engine.value(state)
        except (TimeoutError, TooLargeError):
            self._give_up(state)
        return self._engine

    def _give_up(self, state: Array) -> None:
        left = self._tests - tests_made(self.graph, state)
        is_small = problem_size(self.graph) <= _MOST_END_GAME_EDGES
        self._engine, self._most_searched = None, min(left - 1, _END_GAME_TESTS) * is_small
        self.method = "heuristic (auto), with a search of the last tests at most"
        self.note = (
            "the search for the plan that is likeliest to decide was too large for "
            f"{self.time_limit:.3g} s, so a heuristic stands in"
        )

    @cached_property
    def _auto(self) -> Policy:
        return cast(Policy, make_policy("auto", self.graph))


class _DecisiveEngine(Engine):
    """A state's value is the least chance of ending with no verdict."""

    def __init__(self, graph: UncertainGraph, max_tests: int, deadline: float) -> None:
        super().__init__(graph, DEFAULT_MEMORY_LIMIT)
        if max_tests >= MOST_TESTS:
            raise TooLargeError(f"the search takes fewer than {MOST_TESTS} tests")
        self.max_tests, self.deadline, self.prices = max_tests, deadline, np.zeros(graph.num_edges)
        self._rows = rows = list_short(graph, max_tests + 1, deadline)
        # The search sees only the edges of those certificates, under new numbers.
        self._edges = np.setdiff1d(rows[:, 1:], [-1])
        rows[:, 1:] = np.searchsorted(self._edges, rows[:, 1:], side="right") - 1

    def searcher(self, state: Array) -> Callable[[float], float]:
        if verdict(self.graph, state) is not None:
            return lambda budget: DECIDED
        live, left, problem = self._lists(state)
        return lambda budget: decisive_search(live, left, problem, self.table.arrays)

    def candidates(self, state: Array) -> Array:
        """The most promising for their cost come first."""
        _, places, _, promise = undecided_bounds(*self._lists(state))
        edges = self._edges[places]
        return edges[np.lexsort((edges, -promise / self.graph.cost[edges]))]

    def best_edge_like(self, state: Array, favourite: int) -> int:
        """The favourite, unless another edge is better."""
        if (value := self.value(state)) >= 1:
            return favourite
        budget, edges = value * (1 + _TIED_SHARE) + _TIED_CHANCE, self.candidates(state).tolist()
        for edge in [favourite, *edges]:
            if self.q_value(state, edge, budget) < math.inf:
                return edge
        return min(edges, key=lambda edge: self.q_value(state, edge))  # rounding refuted them all

    def _lists(self, state: Array) -> tuple[Array, int, Problem]:
        own, left = state[self._edges], max(1, self.max_tests + 1 - tests_made(self.graph, state))
        ones, order = np.ones(len(own)), np.arange(len(own))
        problem = Problem(self._rows, self.graph.p[self._edges], ones, order, own != UNTESTED)
        return live_entries(self._rows, own, UNTESTED, left), left, problem
