"""What can be said of a problem that is not solved: a lower bound, and a heuristic's cost."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cdp_baselines.meeting import surprise
from cdp_baselines.sorts import greedy_static
from cdp_baselines.weighted import Weighted
from cdp_gym.arrays import Array
from cdp_gym.evaluation.asker import Asker
from cdp_gym.evaluation.exact import TreeTooLargeError, default_max_nodes, walk_trees
from cdp_gym.evaluation.sampled import Estimate, play_worlds, world_keys
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router, whole_weights
from cdp_gym.policy import Policy
from cdp_gym.state import initial_state

_EPISODES = 2000


class Priced(NamedTuple):
    """A policy and its cost. `estimate` is None when the cost is exact."""

    policy: Policy
    cost: float
    estimate: Estimate | None


def lower_bound(graph: UncertainGraph, max_tests: int) -> float:
    """A bound for any size: a path must be paid for if s reaches t, and a cut if it does not."""
    path, cut = _least_path(graph, graph.cost), _least_cut(graph, graph.cost)
    if max_tests < graph.num_edges:
        return min(path, cut, float(np.sort(graph.cost)[:max_tests].sum()))
    # The likelier of the two outcomes is unknown, but each is as likely as its best certificate.
    if path > cut:
        return cut + (path - cut) * _chance(_least_path(graph, surprise(graph.p)))
    return path + (cut - path) * likeliest_cut_chance(graph)


def likeliest_cut_chance(graph: UncertainGraph) -> float:
    return _chance(_least_cut(graph, surprise(1 - graph.p)))


def price_heuristic(graph: UncertainGraph, max_tests: int, deadline: float) -> Priced:
    """`weighted` with its exact cost if time allows, else with an estimate."""
    policy: Policy = Weighted(graph)
    policy.name = "weighted"
    start, halfway = initial_state(graph), (time.monotonic() + deadline) / 2
    with suppress(TimeoutError, TreeTooLargeError):
        asker = Asker(graph, policy, halfway)
        cost = walk_trees(asker, start[None], max_tests, default_max_nodes(graph))[0]
        return Priced(policy, float(cost), None)
    costs: list[float] = []
    with suppress(TimeoutError):
        keys = world_keys(0, _EPISODES)
        for batch in play_worlds(Asker(graph, policy, deadline), start, keys, max_tests):
            costs.extend(batch)
    return _sampled(policy, costs) if len(costs) > 1 else price_at_once(graph, max_tests)


def price_at_once(graph: UncertainGraph, max_tests: int) -> Priced:
    """The last resort, with no time left: the one policy whose episodes take next to no time."""
    policy = greedy_static(graph)
    policy.name = "greedy-static"
    keys = world_keys(0, min(_EPISODES, 3 + 1_000_000 // graph.num_edges))
    batches = play_worlds(Asker(graph, policy), initial_state(graph), keys, max_tests)
    return _sampled(policy, np.concatenate(list(batches)).tolist())


def _sampled(policy: Policy, costs: list[float]) -> Priced:
    estimate = Estimate.of(costs)
    return Priced(policy, estimate.mean, estimate)


def _chance(least_surprise: float) -> float:
    """The chance of a certificate, rounded down; `surprise` caps what one edge can add."""
    return math.exp(-least_surprise - 1e-6) if least_surprise < 20 else 0.0


def _least_path(graph: UncertainGraph, weights: Array) -> float:
    whole = whole_weights(weights)
    path = Router(flat(graph).net, whole).shortest_path(initial_state(graph))
    return _rounded_down(int(whole[path].sum()), whole, weights)


def _least_cut(graph: UncertainGraph, weights: Array) -> float:
    whole = whole_weights(weights)
    return _rounded_down(
        Flow(flat(graph).net, whole).maximise(initial_state(graph)), whole, weights
    )


def _rounded_down(total: int, whole: Array, weights: Array) -> float:
    """Each whole weight may have been rounded up by one unit."""
    unit = float(weights.max() / (whole.max() + 1))
    return max((total - len(whole)) * unit, float(weights.min()))
