"""Runs a compiled search in short bursts, so that limits and Ctrl-C take effect between them."""

import math
from collections.abc import Callable
from copy import copy, deepcopy
from typing import Self

import numpy as np

from cdp_baselines.exact.kernels.table import BYTES_PER_SLOT, DECIDED, FILLED, STEPS_LEFT, Table
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import now
from cdp_gym.policy import TIE_TOLERANCE
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, with_answer
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

DEFAULT_MEMORY_LIMIT = 3_500_000_000
# A burst starts again from the root, so it must have more steps than the search is deep.
_LEAST_BURST = 256
_LONGEST_BURST_SECONDS = 3.0


class TooLargeError(ValueError):
    """A problem is beyond an exact method."""


class MemoryLimitError(TooLargeError):
    """The search's table is as large as it may get."""


class Engine:
    """Values, Q-values and best edges. Subclasses say how to search one state."""

    keys_per_state = 1
    burst_seconds = 0.05
    # Each round of `solve` proves this much more than the last, which raises the lower bound.
    growth = 1.003

    def __init__(self, graph: UncertainGraph, memory_limit: float) -> None:
        self.graph, self.memory_limit = graph, memory_limit
        self.table, self.prices = Table(), graph.cost
        self.deadline = math.inf
        self._burst, self._too_long = _LEAST_BURST, math.inf

    def searcher(self, state: Array) -> Callable[[float], float]:
        """A function from a budget to the state's table entry, or to NaN if it is cut short."""
        raise NotImplementedError

    def candidates(self, state: Array) -> Array:
        """Some edges, in rising order, among which is a best one."""
        raise NotImplementedError

    @exclusive
    def bound(self, state: Array, budget: float) -> tuple[float, bool]:
        """The state's value and True, or a lower bound of at least `budget` and False."""
        entry = self.run(self.searcher(state), budget)
        return (0.0 if entry == DECIDED else abs(entry)), entry < 0

    def run(self, search: Callable[[float], float], budget: float) -> float:
        """Call a searcher until it is no longer cut short."""
        while True:
            self._make_room()
            self.table.counters[STEPS_LEFT] = min(self._burst, self.table.room() // 2 - 200)
            started = now()
            entry = search(budget)
            if not math.isnan(entry):
                return entry
            ended = now()
            if ended > self.deadline:
                raise TimeoutError("the search ran out of time")
            self._resize_burst(ended - started, self.deadline - ended)

    def _resize_burst(self, taken: float, left: float) -> None:
        # A burst first retraces the last. Where that takes most of its time, it must be longer.
        if taken > 0.8 * self._too_long:
            self.burst_seconds = max(self.burst_seconds, min(2 * taken, _LONGEST_BURST_SECONDS))
        may_grow = taken < min(self.burst_seconds, left / 2)
        self._too_long = math.inf if may_grow else taken
        self._burst = min(2**20, max(_LEAST_BURST, int(self._burst * (2 if may_grow else 0.5))))

    def states(self) -> int:
        return int(self.table.counters[FILLED]) // self.keys_per_state

    def value(self, state: Array) -> float:
        return self.bound(state, math.inf)[0]

    def q_value(self, state: Array, edge: int, budget: float = math.inf) -> float:
        """The expected cost of testing `edge` next, or infinity if that reaches `budget`."""
        p, total = float(self.graph.p[edge]), float(self.prices[edge])
        children = [
            (chance, with_answer(state, edge, answer))
            for chance, answer in ((p, PRESENT), (1 - p, ABSENT))
            if chance > 0
        ]
        lower_bounds = [chance * self.bound(child, 0.0)[0] for chance, child in children[1:]]
        for (chance, child), later in zip(children, [*lower_bounds, 0.0], strict=True):
            value, exact = self.bound(child, (budget - total - later) / chance)
            if not exact:
                return math.inf
            total += chance * value
        return total if total < budget else math.inf

    def q_values(self, state: Array) -> Array:
        values = np.full(len(state), np.inf)
        for edge in np.flatnonzero(state == UNTESTED).tolist():
            values[edge] = self.q_value(state, edge)
        return values

    def best_edge(self, state: Array) -> int:
        """The lowest candidate whose Q-value is the state's value, up to rounding."""
        value, candidates = self.value(state), self.candidates(state)
        for edge in candidates:
            if self.q_value(state, edge, value * (1 + TIE_TOLERANCE)) < math.inf:
                return int(edge)
        # Rounding can refute every edge when an answer is nearly impossible.
        return int(min(candidates, key=lambda edge: self.q_value(state, edge)))

    def finished_edge(self, state: Array) -> int | None:
        """A best edge of an open state, if that is known without any more search."""
        return None

    @exclusive
    def fork(self) -> Self:
        """An engine that knows as much, and whose searches leave this one as it is.

        The two share their scratch space, and so their lock.
        """
        twin = copy(self)
        twin.table = deepcopy(self.table)
        return twin

    def _make_room(self) -> None:
        slots = len(self.table.keys)
        if self.table.room() >= slots // 16 + 1000:
            return
        for factor in (4, 2) if slots < 2**22 else (2,):
            if (1 + factor) * slots * BYTES_PER_SLOT <= self.memory_limit:
                self.table.grow(factor)
                return
        raise MemoryLimitError(
            f"the exact search reached its memory limit of {self.memory_limit / 1e6:,.0f} MB; "
            "use the policy 'auto', or solve() for a bound and a heuristic"
        )
