"""A bound above the optimum: a heuristic, with its exact or estimated cost."""

import time
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from cdp_baselines.bounds.controls import controlled, draw_controls
from cdp_baselines.heuristics.weighted import Weighted
from cdp_baselines.paper.sorts import greedy_static
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.exact import TreeTooLargeError, default_max_nodes, walk_trees
from cdp_gym.evaluation.sampled import Estimate, play_worlds
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.state import initial_state

_EPISODES = 2000
# With longer episodes than this, a decision tree is seldom small enough to walk.
_MOST_TESTS_TO_WALK = 64


class Priced(NamedTuple):
    """A policy and its cost. `estimate` is None when the cost is exact."""

    policy: Policy
    cost: float
    estimate: Estimate | None


def price_heuristic(graph: UncertainGraph, max_tests: int, deadline: float) -> Priced:
    """`weighted`, which is quick to price, or else the last resort."""
    policy = Weighted(graph)
    policy.name = "weighted"
    return price(policy, max_tests, deadline, 2) or price_at_once(graph, max_tests)


def price(policy: Policy, max_tests: int, deadline: float, least_episodes: int) -> Priced | None:
    """Its exact cost if time allows, else an estimate, or None if too few episodes end in time."""
    graph, costs = policy.graph, list[float]()
    start, player = initial_state(graph), CheckedPolicy(graph, policy, deadline)
    player.batch_size = 1  # a batch that is cut short gives nothing
    episodes = chain.from_iterable(play_worlds(player, start, world_keys(0, _EPISODES), max_tests))
    with suppress(TimeoutError):
        costs.extend(islice(episodes, least_episodes))
        with suppress(TimeoutError, TreeTooLargeError):
            walker = CheckedPolicy(graph, policy, (time.monotonic() + deadline) / 2)
            if min(max_tests, player.decisions / least_episodes) <= _MOST_TESTS_TO_WALK:
                cost = walk_trees(walker, start[None], max_tests, default_max_nodes(graph))[0]
                return Priced(policy, float(cost), None)
        for cost in episodes:
            costs.append(cost)
    return _sampled(policy, costs) if len(costs) >= least_episodes else None


def price_at_once(graph: UncertainGraph, max_tests: int) -> Priced:
    """The last resort, with no time left: the one policy whose episodes take next to no time."""
    policy = greedy_static(graph)
    policy.name = "greedy-static"
    keys = world_keys(0, min(_EPISODES, 3 + 1_000_000 // graph.num_edges))
    batches = play_worlds(CheckedPolicy(graph, policy), initial_state(graph), keys, max_tests)
    return _sampled(policy, np.concatenate(list(batches)).tolist())


def sharpened(priced: Priced, work: float) -> Priced:
    """The same estimate with a control variate, if that takes no more than so much work."""
    if priced.estimate is None:
        return priced
    controls = draw_controls(priced.policy.graph, world_keys(0, priced.estimate.episodes), 0, work)
    return _sampled(priced.policy, controlled(priced.estimate.costs, controls).tolist())


def _sampled(policy: Policy, costs: list[float]) -> Priced:
    estimate = Estimate.of(costs)
    return Priced(policy, estimate.mean, estimate)
