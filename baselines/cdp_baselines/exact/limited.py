"""The exact search of the problem that ends after `max_tests` tests."""

import math
import time
from collections.abc import Callable

import numpy as np

from cdp_baselines.exact.engine import Engine, TooLargeError
from cdp_baselines.exact.short_certificates import short_paths, small_cuts
from cdp_baselines.kernels.limited_search import HELPED_BY, SIZE_BITS, limited_search
from cdp_baselines.kernels.search import DECIDED
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.bits import mix
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, verdict
from cdp_gym.support.arrays import Array

MOST_TESTS = 64
MOST_CERTIFICATES = 200_000


class LimitedEngine(Engine):
    """Every tested edge of a state counts toward the limit."""

    def __init__(
        self, graph: UncertainGraph, max_tests: int, memory_limit: float, deadline: float = math.inf
    ) -> None:
        super().__init__(graph, memory_limit)
        if max_tests > MOST_TESTS:
            raise TooLargeError(f"the exact search takes max_tests up to {MOST_TESTS}; use 'auto'")
        self.max_tests = max_tests
        adjacency, rows = flat(graph).adjacency, []
        for answer, search in ((PRESENT, short_paths), (ABSENT, small_cuts)):
            for edges in search(adjacency, max_tests - 1):
                if edges:
                    rows.append((answer, *edges, *[-1] * (max_tests - len(edges))))
                if len(rows) > MOST_CERTIFICATES:
                    raise TooLargeError(
                        f"{graph.name} has over {MOST_CERTIFICATES:,} paths and cuts of fewer than "
                        f"{max_tests} edges; lower max_tests, or use the policy 'auto'"
                    )
                if time.monotonic() > deadline:
                    raise TimeoutError("listing the short paths and cuts ran out of time")
        table = np.array(rows, np.int64).reshape(-1, max_tests + 1)
        # The search sees only the edges that it could use, under new numbers.
        cheapest = np.argsort(graph.cost, kind="stable")[: 2 * max_tests]
        self._edges = np.union1d(table[:, 1:][table[:, 1:] >= 0], cheapest)
        table[:, 1:] = np.where(table[:, 1:] < 0, -1, np.searchsorted(self._edges, table[:, 1:]))
        self._rows = table
        cost = graph.cost[self._edges]
        self._arrays = table, graph.p[self._edges], cost, np.argsort(cost, kind="stable")

    def searcher(self, state: Array) -> Callable[[float], float]:
        left = self.max_tests - int((state != UNTESTED).sum())
        if left <= 0 or verdict(self.graph, state) is not None:
            return lambda budget: DECIDED
        live, tested = self._live(state, left), state[self._edges] != UNTESTED
        # Tests of edges outside the search count too, so the key includes their number.
        outside = self.max_tests - left - int(tested.sum())
        key = np.uint64((sum(int(mix(edge)) for edge in np.flatnonzero(tested)) + outside) % 2**64)
        return lambda budget: limited_search(
            live, left, float(budget), key, tested, *self._arrays, *self.table.arrays
        )

    def candidates(self, state: Array) -> Array:
        left = self.max_tests - int((state != UNTESTED).sum())
        if left <= 0:
            raise ValueError(f"all {self.max_tests} tests are used, so there is no edge to test")
        useful = self._rows[self._live(state, left) >> SIZE_BITS, 1:]
        untested = np.flatnonzero(state == UNTESTED)
        cheapest = untested[np.argsort(self.graph.cost[untested], kind="stable")[:left]]
        return np.intersect1d(np.union1d(self._edges[useful[useful >= 0]], cheapest), untested)

    def _live(self, state: Array, left: int) -> Array:
        members, helped_by = self._rows[:, 1:], self._rows[:, [HELPED_BY]]
        states = np.where(members < 0, helped_by, state[self._edges][members])
        missing = (states == UNTESTED).sum(axis=1)
        rows = np.flatnonzero((states != 1 - helped_by).all(axis=1) & (missing < left))
        return rows << SIZE_BITS | missing[rows]
