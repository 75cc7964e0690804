"""Asks a policy for its choices, checks them, and times them."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from cdp_gym.evaluation.profile import Endings
from cdp_gym.graph import UncertainGraph, same_problem
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.policy import AnyPolicy, Policy, PolicyError, policy_name
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array

# Bounds the memory of one batch of states on a large graph.
_MOST_CELLS = 2_000_000


class CheckedPolicy:
    """The evaluators' only way to a policy, which gets copies of states and nothing else."""

    def __init__(self, graph: UncertainGraph, policy: AnyPolicy) -> None:
        if not callable(policy):
            raise ValueError(f"a policy is a callable, not {policy!r}; see make_policy")
        if isinstance(policy, Policy) and not same_problem(policy.graph, graph):
            raise ValueError(f"policy {policy_name(policy)!r} was made for another graph")
        self.graph, self.policy = graph, policy
        claim = getattr(policy, "deterministic", None)
        self.claims_determinism = None if claim is None else bool(claim)
        self.deterministic = bool(claim)
        fitting = _MOST_CELLS // max(graph.num_edges, graph.num_nodes)
        self.batch_size = max(1, min(getattr(policy, "batch_size", 1), fitting))
        # A test of a sampled world counts even if its decision was remembered.
        self.decisions = self.tests = 0
        self.seconds = 0.0
        # Whoever wants more than the costs puts a collector here.
        self.endings: Endings | None = None

    def choose(self, state: Array) -> int:
        """The policy's edge in an open state."""
        check_deadline()
        choose = self.policy.choose if isinstance(self.policy, Policy) else self.policy
        copy, started = state.copy(), time.perf_counter()
        choice = choose(copy)
        self.count(1, started)
        return self._valid_edge(state, choice)

    def while_present(self, state: Array) -> Iterator[int]:
        """The policy's edges from `state` on. The caller enters each as present before the next."""
        if not (isinstance(self.policy, Policy) and "while_present" in vars(type(self.policy))):
            return
        started = time.perf_counter()
        for choice in self.policy.while_present(state.copy()):
            self.count(1, started)
            yield self._valid_edge(state, choice)
            check_deadline()
            started = time.perf_counter()
        self.count(0, started)

    def choose_batch(self, states: Array) -> Array:
        """The policy's edge in each of some open states."""
        if self.batch_size == 1 or not isinstance(self.policy, Policy):
            return np.array([self.choose(state) for state in states], np.int64)
        check_deadline()
        started = time.perf_counter()
        choices = np.asarray(self.policy.choose_batch(states.copy()))
        self.count(len(states), started)
        if choices.shape != (len(states),):
            raise self._error(f"gave choices of shape {choices.shape} for {len(states)} states")
        in_range = choices.dtype.kind in "iu" and 0 <= choices.min() <= choices.max() < len(
            states.T
        )
        if not in_range or (states[np.arange(len(states)), choices] != UNTESTED).any():
            for state, choice in zip(states, choices, strict=True):
                self._valid_edge(state, choice)
        return choices.astype(np.int64)

    def count(self, decisions: int, started: float) -> None:
        self.seconds += time.perf_counter() - started
        self.decisions += decisions

    def _valid_edge(self, state: Array, choice: Any) -> int:
        if isinstance(choice, bool | np.bool_) or not hasattr(choice, "__index__"):
            raise self._error(f"returned {choice!r}, which is not an edge index")
        try:
            edge = int(choice.__index__())
        except TypeError:
            raise self._error(f"returned {choice!r}, which is not an edge index") from None
        if not 0 <= edge < len(state):
            raise self._error(f"returned {edge}, but the edges run from 0 to {len(state) - 1}")
        if state[edge] != UNTESTED:
            raise self._error(f"repeated edge {edge}, which was already tested")
        return edge

    def _error(self, fault: str) -> PolicyError:
        return PolicyError(f"policy {policy_name(self.policy)!r} {fault}")
