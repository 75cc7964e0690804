"""The solver: raises a proved lower bound until it is the optimum, or something stops it."""

import math
from collections.abc import Callable

from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.common.kernels.lists import MOST_EDGES
from cdp_baselines.exact.engine import Engine, MemoryLimitError, TooLargeError
from cdp_baselines.exact.policy import PartlyOptimal, make_engine
from cdp_gym.graph import UncertainGraph, positive_costs, problem_size
from cdp_gym.kernels.clock import now
from cdp_gym.policy import Policy
from cdp_gym.state import initial_state, verdict

HEAD_START_SECONDS = 1.0
# The flows of the proved bound get this share of the time limit at most.
_PROVING_SHARE = 0.25
# Finding the relevant edges cannot be interrupted, so on a huge graph it must fit the limit.
_SURVEY_SECONDS_PER_EDGE = 1e-6


class Solver:
    """One search. What it has proved outlives whatever stops it.

    Attributes:
        lower: The highest cost that is proved to be unbeatable so far.
        is_solved: Whether that is the optimum.
        engine: The search, unless the problem was too large to begin one.
    """

    def __init__(self, graph: UncertainGraph, max_tests: int, seconds: float) -> None:
        self.graph, self.max_tests, self.seconds = graph, max_tests, seconds
        self.started, self.lower, self.is_solved = now(), 0.0, False
        if verdict(graph, initial_state(graph)) is None:
            self.lower = float(positive_costs(graph).min())
        self.engine: Engine | None = None

    def run(
        self, memory_limit: float, spared: float, on_bound: Callable[[], None],
        on_slow: Callable[[], None],
    ) -> str:  # fmt: skip
        """Search, leave `spared` seconds of the limit to the caller, and say why it stopped.

        `on_bound` is called when the bound rises, and `on_slow` once the head start is over.
        """
        try:
            if (size := problem_size(self.graph)) > MOST_EDGES:  # less mostly ends without it
                self.bound_roughly()
            if self.seconds < _SURVEY_SECONDS_PER_EDGE * (size - 100_000):
                raise TimeoutError
            listing_deadline = self.started + 0.75 * self.seconds
            self.engine = make_engine(self.graph, self.max_tests, memory_limit, listing_deadline)
            try:
                self._close_gap(self.engine, min(HEAD_START_SECONDS, self.seconds / 2), on_bound)
            except TimeoutError:
                on_slow()
                self._close_gap(self.engine, self.seconds - spared, on_bound)
        except TimeoutError:
            return "time limit"
        except TooLargeError as error:
            return "memory limit" if isinstance(error, MemoryLimitError) else "too large"
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            if self.engine is not None:
                self.engine.deadline = math.inf
        return "solved"

    def policy(self, fallback: Policy) -> Policy:
        """Optimal in the states that the search has solved, and the fallback in all others."""
        if self.engine is None or not self.engine.states():
            return fallback
        return PartlyOptimal(self.engine, fallback)

    def bound_roughly(self) -> None:
        until = now() + _PROVING_SHARE * self.seconds
        self.lower = max(self.lower, lower_bound(self.graph, self.max_tests, deadline=until))

    def _close_gap(self, engine: Engine, until: float, on_bound: Callable[[], None]) -> None:
        """Search until so many seconds have passed since the start."""
        start, engine.deadline = initial_state(self.graph), self.started + until
        while not self.is_solved:
            if now() > engine.deadline:
                raise TimeoutError
            self.lower, self.is_solved = engine.bound(start, self.lower * engine.growth)
            on_bound()
