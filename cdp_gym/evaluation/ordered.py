"""Policies that test in an order fixed beforehand, which evaluators can play very fast."""

from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.evaluation.ordered_kernels import first_in_order, relevant_at_turn, tests_until_decided
from cdp_gym.graph import UncertainGraph, flat, problem_size, reduction_of
from cdp_gym.kernels.adjacency import with_helpers
from cdp_gym.policy import Policy
from cdp_gym.state import UNTESTED, initial_state, relevant_edges, tests_made
from cdp_gym.support.arrays import Array

__all__ = ["OrderedPolicy"]

# Finding the blocks again after every test makes an episode quadratic in the edges.
MOST_EDGES_FOR_BLOCKS = 2_000


class OrderedPolicy(Policy):
    """Tests the edges in an order that is fixed beforehand.

    Args:
        graph: The graph to test.
        key: A number for each edge. The lowest is tested first, and ties go by index.
        skip: Whether to pass over the edges that can no longer matter.
    """

    batch_size = 4096

    def __init__(self, graph: UncertainGraph, key: ArrayLike, skip: bool = True) -> None:
        super().__init__(graph)
        if np.shape(key) != (graph.num_edges,):
            raise ValueError(f"key must hold one number for each of the {graph.num_edges} edges")
        self._order = np.argsort(key, kind="stable")
        self._skip = bool(skip)
        self._blocks = self._skip and not graph.directed
        if self._blocks and problem_size(graph) > MOST_EDGES_FOR_BLOCKS:
            self._blocks = False
            self._order = self._order[relevant_edges(graph, initial_state(graph))[self._order]]
            self.method = "relevance by blocks at the start, then by reachability alone"

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    def choose_batch(self, states: Array) -> Array:
        if self._blocks and (reduction := reduction_of(self.graph)) is not None:
            return self._order[reduction.relevant(states)[:, self._order].argmax(axis=1)]
        if len(self._order) < self.graph.num_edges:
            listed = np.zeros(self.graph.num_edges, np.int8)
            listed[self._order] = 1
            states = states * listed  # edges that never matter count as absent
        adjacency = flat(self.graph).adjacency
        wide = with_helpers(adjacency, states)
        return first_in_order(adjacency, wide, self._order, self._skip, self._blocks)


def has_shortcut(policy: object, start: Array) -> TypeGuard[OrderedPolicy]:
    """Whether `edges_tested` applies. A subclass may choose otherwise, so it does not count."""
    if type(policy) is not OrderedPolicy or policy._blocks:
        return False
    return not policy._skip or not tests_made(policy.graph, start)


def edges_tested(policy: OrderedPolicy, start: Array, world: Array) -> Array:
    """The tests of a whole episode from an open state, in time linear in the graph."""
    adjacency, order = flat(policy.graph).adjacency, policy._order
    if policy._skip:
        return order[relevant_at_turn(adjacency, order, with_helpers(adjacency, world), len(world))]
    order, world = order[start[order] == UNTESTED], np.where(start == UNTESTED, world, start)
    return order[: tests_until_decided(adjacency, order, with_helpers(adjacency, world))]
