"""The exact search of the problem that ends after `max_tests` tests."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cdp_baselines.exact.engine import Engine, MemoryLimitError, TooLargeError
from cdp_baselines.exact.kernels.limited_lists import Problem, live_entries
from cdp_baselines.exact.kernels.limited_search import limited_search
from cdp_baselines.exact.kernels.table import DECIDED, STEPS_LEFT
from cdp_baselines.exact.short_certificates import short_paths, small_cuts
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.bits import mix
from cdp_gym.kernels.clock import now
from cdp_gym.policy import TIE_TOLERANCE
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, initial_state, tests_made, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

MOST_TESTS = 64
# The listed paths and cuts may hold this many edges in all, padding included.
_MOST_LISTED_EDGES = 16_000_000
# Cuts are listed far more slowly than paths.
_MOST_CUTS = 200_000


class LimitedEngine(Engine):
    """Every tested edge of a state counts toward the limit, but no known one does."""

    # Each burst and each round goes through all the edges of the first state again.
    burst_seconds, growth = 0.5, 1.06

    def __init__(
        self, graph: UncertainGraph, max_tests: int, memory_limit: float, deadline: float = math.inf
    ) -> None:
        super().__init__(graph, memory_limit)
        if max_tests > MOST_TESTS:
            raise TooLargeError(f"the exact search takes max_tests up to {MOST_TESTS}; use 'auto'")
        self.max_tests = max_tests
        table = list_short(graph, max_tests, deadline)
        # The search sees only the edges that it could use, under new numbers.
        cheapest = _cheapest(graph, initial_state(graph), 2 * max_tests)
        used = np.zeros(graph.num_edges + 1, bool)  # the last place takes the padding
        used[table[:, 1:]] = used[cheapest] = True
        self._edges = np.flatnonzero(used[:-1])
        table[:, 1:] = np.append(np.cumsum(used[:-1]) - 1, -1).astype(np.int32)[table[:, 1:]]
        self._rows = table
        cost = graph.cost[self._edges]
        self._arrays = table, graph.p[self._edges], cost, np.argsort(cost, kind="stable")

    def searcher(self, state: Array, choosing: bool = False) -> Callable[[float], float]:
        left = self._left(state)
        if left <= 0 or verdict(self.graph, state) is not None:
            return lambda budget: DECIDED
        own = state[self._edges]
        live, tested = live_entries(self._rows, own, UNTESTED, left), own != UNTESTED
        # Tests of edges outside the search count too, so the key includes their number.
        outside = self.max_tests - left - int(tested.sum())
        key = np.uint64((sum(int(mix(edge)) for edge in np.flatnonzero(tested)) + outside) % 2**64)
        problem = Problem(*self._arrays, tested)
        return lambda budget: limited_search(
            live, left, float(budget), int(choosing), key, problem, self.table.arrays
        )

    @exclusive
    def candidates(self, state: Array) -> Array:
        if (left := self._left(state)) <= 0:
            raise ValueError(f"all {self.max_tests} tests are used, so there is no edge to test")
        cheapest = _cheapest(self.graph, state, left)
        # Rounding can refute every edge when an answer is nearly impossible.
        for tolerance in (TIE_TOLERANCE, 1e-9, 1e-6):
            budget = self.value(state) * (1 + tolerance)
            if (place := self.run(self.searcher(state, choosing=True), budget)) >= 0:
                return np.union1d(cheapest, self._edges[int(place)])
        return np.sort(cheapest)

    @exclusive
    def finished_edge(self, state: Array) -> int | None:
        self.table.counters[STEPS_LEFT] = 0  # so that it only looks the state up
        if self._left(state) <= 0 or not self.searcher(state)(0.0) < 0:
            return None
        # Choosing among its edges adds to the table, which must not change what is finished.
        try:
            return self._chooser.best_edge(state)
        except MemoryLimitError:
            return None

    @cached_property
    def _chooser(self) -> "LimitedEngine":
        return self.fork()

    def _left(self, state: Array) -> int:
        return self.max_tests - tests_made(self.graph, state)


def _cheapest(graph: UncertainGraph, state: Array, count: int) -> Array:
    untested = np.flatnonzero(state == UNTESTED)
    return untested[np.argsort(graph.cost[untested], kind="stable")[:count]]


def list_short(graph: UncertainGraph, max_tests: int, deadline: float) -> Array:
    """A row for each certificate of fewer than `max_tests` edges, as `limited_lists` has them."""
    adjacency, tables = flat(graph).adjacency, list[Array]()
    most_paths = max(_MOST_CUTS, _MOST_LISTED_EDGES // max_tests)
    for answer, search, most, kind in (
        (PRESENT, short_paths, most_paths, "paths"),
        (ABSENT, small_cuts, _MOST_CUTS, "cuts"),
    ):
        count = 0
        for rows in search(adjacency, initial_state(graph), max_tests - 1):
            if len(rows) or not tables:
                tables.append(np.insert(rows, 0, answer, axis=1))
            if (count := count + len(rows)) > most:
                raise TooLargeError(
                    f"{graph.name} has over {most:,} {kind} of fewer than {max_tests} edges; "
                    "lower max_tests, or use the policy 'auto'"
                )
            if now() > deadline:
                raise TimeoutError("listing the short paths and cuts ran out of time")
    return np.concatenate(tables)
