"""Prices the policy that a stopped search leaves, in the time that remains."""

from typing import NamedTuple, cast

from cdp_baselines.auto import best_heuristic
from cdp_baselines.common.region import SURVEY_EDGES
from cdp_baselines.exact.solver import Solver
from cdp_baselines.scoring.result import Score
from cdp_baselines.scoring.score import score
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.kernels.clock import DeadlineError, now
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy

_EPISODES, _MOST_NODES = 2000, 1_000_000
# With fewer episodes, an estimate says too little of a policy. On a large graph episodes are slow
# and the best heuristic saves most, so a rough price will do.
_LEAST_EPISODES, _LEAST_LARGE_EPISODES = 10, 3
# Less time than this, and than this for each edge, does not buy those episodes of a slow policy.
_LEAST_SECONDS, _SECONDS_PER_EDGE = 0.2, 1e-5
_LAST_RESORT_SECONDS, _KEPT_FOR_LAST_RESORTS = 0.2, 0.5
# A small tree has at most so many nodes, and so many nodes times the graph's edges.
_SMALL_TREE_NODES, _SMALL_TREE_WORK = 5000, 20_000_000


class Priced(NamedTuple):
    policy: Policy
    score: Score


def best_priced(solver: Solver, seconds: float) -> Priced:
    """The best policy whose cost can be found in about so long, with what the solver has proved."""
    graph, max_tests = solver.graph, solver.max_tests

    def priced(name: str, until: float, least_episodes: int) -> Priced | None:
        policy = solver.policy(fallback=cast(Policy, make_policy(name, graph)))
        return price(policy, max_tests, until, least_episodes)

    size = problem_size(graph)
    kept = min(_KEPT_FOR_LAST_RESORTS, seconds / 2, _SECONDS_PER_EDGE * size)
    deadline, found = now() + seconds - kept, None
    if seconds >= _LEAST_SECONDS + _SECONDS_PER_EDGE * size:
        least = _LEAST_LARGE_EPISODES if size > SURVEY_EDGES else _LEAST_EPISODES
        found = priced(best_heuristic(graph), deadline, least)
    deadline = max(deadline, now() + _LAST_RESORT_SECONDS)
    found = found or priced("weighted", deadline, 2) or price_at_once(graph, max_tests)
    if max_tests < graph.num_edges and found.score.exact:
        # No heuristic knows of the limit, under which it may be best to spend it on cheap edges.
        cheap = priced("greedy-static", max(deadline, now() + _LAST_RESORT_SECONDS), 2)
        if cheap is None or not cheap.score.exact:
            nodes = max(1, min(_SMALL_TREE_NODES, _SMALL_TREE_WORK // graph.num_edges))
            cheap = price_at_once(graph, max_tests, nodes)
        if cheap.score.exact and cheap.score.cost < found.score.cost:
            return cheap
    return found


def price(policy: Policy, max_tests: int, deadline: float, least_episodes: int) -> Priced | None:
    """Its exact cost if time allows, else an estimate, or None if too few episodes end in time."""
    try:
        found = score(
            policy.graph, policy, episodes=_EPISODES, max_tests=max_tests, max_nodes=_MOST_NODES,
            deadline=deadline, least_episodes=least_episodes,
        )  # fmt: skip
    except DeadlineError:
        return None
    return Priced(policy, found)


def price_at_once(graph: UncertainGraph, max_tests: int, max_nodes: int = 0) -> Priced:
    """The last resort, with no clock: the one policy whose episodes take next to no time."""
    policy = cast(Policy, make_policy("greedy-static", graph))
    episodes = min(_EPISODES, 3 + 1_000_000 // graph.num_edges)
    found = score(
        graph, policy, episodes=episodes, max_tests=max_tests, max_nodes=max_nodes, least_episodes=2
    )
    return Priced(policy, found)
