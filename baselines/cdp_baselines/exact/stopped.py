"""The policy that a stopped search leaves: optimal where it finished, and else a heuristic."""

import time
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.bounds.upper import Priced, price, price_at_once
from cdp_baselines.exact.engine import Engine
from cdp_baselines.heuristics.best import best_heuristic
from cdp_gym.evaluation.exact import TreeTooLargeError, expected_cost
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.compile import seconds_compiling
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array

# With fewer episodes, an estimate says too little of a policy.
_LEAST_EPISODES = 10
# Less time than this, and than this for each edge, does not buy those episodes of a slow policy.
_LEAST_SECONDS, _SECONDS_PER_EDGE = 0.2, 1e-5
_LAST_RESORT_SECONDS = 0.2
# A small tree has at most so many nodes, and so many nodes times the graph's edges.
_SMALL_TREE_NODES, _SMALL_TREE_WORK = 5000, 20_000_000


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


def best_priced(
    graph: UncertainGraph, engine: Engine | None, max_tests: int, seconds: float
) -> Priced:
    """The best policy whose cost can be found in about so long."""

    def priced(name: str, until: float, least_episodes: int) -> Priced | None:
        policy = cast(Policy, make_policy(name, graph))
        if engine is not None and engine.states():
            policy = PartlyOptimal(engine, policy)
        return price(policy, max_tests, until, least_episodes)

    deadline, found = time.monotonic() + seconds, None
    if seconds >= _LEAST_SECONDS + _SECONDS_PER_EDGE * graph.num_edges:
        name, compiled = best_heuristic(graph), seconds_compiling()
        make_policy(name, graph)(initial_state(graph))
        deadline += seconds_compiling() - compiled
        found = priced(name, deadline, _LEAST_EPISODES)
    deadline = max(deadline, time.monotonic() + _LAST_RESORT_SECONDS)
    found = found or priced("weighted", deadline, 2) or price_at_once(graph, max_tests)
    if max_tests < graph.num_edges and found.estimate is None:
        # No heuristic knows of the limit, under which it may be best to spend it on cheap edges.
        cheap = priced("greedy-static", max(deadline, time.monotonic() + _LAST_RESORT_SECONDS), 2)
        if cheap is None or cheap.estimate is not None:
            cheap = _cheapest_first(graph, max_tests)
        if cheap is not None and cheap.cost < found.cost:
            return cheap
    return found


def _cheapest_first(graph: UncertainGraph, max_tests: int) -> Priced | None:
    """`greedy-static` with its exact cost, if its tree is small enough to walk with no clock."""
    policy = cast(Policy, make_policy("greedy-static", graph))
    nodes = max(1, min(_SMALL_TREE_NODES, _SMALL_TREE_WORK // graph.num_edges))
    try:
        cost = expected_cost(graph, policy, max_tests=max_tests, max_nodes=nodes)
    except TreeTooLargeError:
        return None
    return Priced(policy, cost, None)
