"""The policy `optimal`, and the one that a stopped search leaves."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.exact.engine import DEFAULT_MEMORY_LIMIT, Engine, TooLargeError
from cdp_baselines.exact.full import FullEngine
from cdp_baselines.exact.limited import LimitedEngine
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import now
from cdp_gym.policy import Policy
from cdp_gym.state import initial_state, tests_allowed, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_positive

# Past this, only problems with very few certificates, such as long chains, are ever finished.
_MOST_EDGES_UNASKED = 32
_FEW_CERTIFICATES = 100


class Optimal(Policy):
    """Tests the best edge by the Bellman equation."""

    name = "optimal"
    method = "branch and bound"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine.graph)
        self.engine = engine

    def choose(self, state: Array) -> int:
        return self.engine.best_edge(state)


class PartlyOptimal(Policy):
    """Tests a best edge in each state that a search has solved, and asks a heuristic in the rest.

    The solved states lead only to solved ones, so it never costs more than the heuristic alone.
    """

    def __init__(self, engine: Engine, heuristic: Policy) -> None:
        super().__init__(engine.graph)
        self.engine, self.heuristic = engine, heuristic
        self.name, self.batch_size = heuristic.name, heuristic.batch_size
        self.method = "optimal in the states that a stopped search had solved"

    def choose(self, state: Array) -> int:
        edge = self.engine.finished_edge(state)
        return self.heuristic.choose(state) if edge is None else edge

    def choose_batch(self, states: Array) -> ArrayLike:
        known = (self.engine.finished_edge(state) for state in states)
        edges = np.array([-1 if edge is None else edge for edge in known])
        if (unsolved := edges < 0).any():
            edges[unsolved] = self.heuristic.choose_batch(states[unsolved])
        return edges


def make_engine(
    graph: UncertainGraph, max_tests: int, memory_limit: float, deadline: float = math.inf
) -> Engine:
    if max_tests < graph.num_edges and verdict(graph, initial_state(graph)) is None:
        return LimitedEngine(graph, max_tests, memory_limit, deadline)
    return FullEngine.of(graph, initial_state(graph), memory_limit)


def optimal(
    graph: UncertainGraph, max_tests: int | None = None, time_limit: float | None = None
) -> Optimal:
    """The optimal policy, or `TooLargeError`: it never stands in a heuristic."""
    seconds = math.inf if time_limit is None else check_positive("time_limit", time_limit)
    deadline, advice = now() + seconds, "use the policy 'auto', or solve() for bounds"
    try:
        tests = tests_allowed(graph, max_tests)
        engine = make_engine(graph, tests, DEFAULT_MEMORY_LIMIT, deadline)
        if isinstance(engine, FullEngine) and time_limit is None:
            size, listed = len(engine.root.live()), len(engine.root.paths) + len(engine.root.cuts)
            if size > _MOST_EDGES_UNASKED and listed > _FEW_CERTIFICATES:
                raise TooLargeError(
                    f"{graph.name} is too large for 'optimal', with {size} relevant edges; {advice}"
                )
        engine.deadline = deadline
        engine.value(initial_state(graph))
    except TimeoutError:
        raise TooLargeError(f"{graph.name} was not solved in {seconds:g} s; {advice}") from None
    engine.deadline = math.inf
    return Optimal(engine)
