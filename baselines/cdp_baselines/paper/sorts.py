"""Greedy, OpSort and PeSort: test the least c, c / p or c / (1 - p).

The adaptive forms skip edges that can no longer matter; the static forms skip nothing.
"""

import numpy as np

from cdp_gym.evaluation.ordered import OrderedPolicy
from cdp_gym.graph import UncertainGraph, positive_costs
from cdp_gym.support.arrays import Array


def greedy(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, graph.cost)


def opsort(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, _cost_per(graph, graph.p))


def pesort(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, _cost_per(graph, 1 - graph.p))


def greedy_static(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, graph.cost, skip=False)


def opsort_static(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, _cost_per(graph, graph.p), skip=False)


def pesort_static(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, _cost_per(graph, 1 - graph.p), skip=False)


def _cost_per(graph: UncertainGraph, chance: Array) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return positive_costs(graph) / chance
