"""What a policy is: any callable from a state to an edge, with an optional base class."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels import rules
from cdp_gym.state import check_state
from cdp_gym.support.arrays import Array

__all__ = ["Policy", "PolicyError"]

AnyPolicy = Callable[[Array], int]

# Scores whose relative difference is this small are tied, so that rounding does not decide.
TIE_TOLERANCE = 1e-12


class PolicyError(ValueError):
    """A policy chose something other than an untested edge."""


class Policy:
    """A strategy for one graph. Subclasses implement `choose`.

    Attributes:
        name: what tables and errors call the policy.
        method: what its choices rest on, where the name leaves that open.
        deterministic: one state always gets one edge, so evaluators may reuse a choice.
        batch_size: how many states evaluators should hand to `choose_batch` at once.
    """

    name = ""
    method = ""
    deterministic = True
    batch_size = 1

    def __init__(self, graph: UncertainGraph) -> None:
        self.graph = graph
        self._flat = flat(graph)
        self._work = rules.empty_work(graph.num_nodes, 0)

    def __call__(self, state: ArrayLike) -> int:
        """The edge to test next."""
        return self.choose(open_state(self, state))

    def choose(self, state: Array) -> int:
        """The edge to test in a state that is already known to be valid and undecided."""
        raise NotImplementedError

    def choose_batch(self, states: Array) -> ArrayLike:
        """`choose` for each row."""
        return [self.choose(state) for state in states]


class ScoringPolicy(Policy):
    """A policy that ranks the edges. Subclasses implement `score`."""

    def scores(self, state: ArrayLike) -> Array:
        """A score for each edge, higher for better; -inf for edges that it would never test."""
        return self.score(open_state(self, state))

    def score(self, state: Array) -> Array:
        """`scores` for a state that is already known to be valid and undecided."""
        raise NotImplementedError

    def choose(self, state: Array) -> int:
        return first_best(self.score(state))


def open_state(policy: Policy, state: ArrayLike) -> Array:
    """A checked copy of a state, which must leave the policy something to test."""
    checked = check_state(policy.graph, state)
    if rules.verdict(policy._flat.adjacency, policy._work, checked) != rules.OPEN:
        raise ValueError("the state is already decided, so there is no edge to test")
    return checked


def first_best(scores: Array, tolerance: float = TIE_TOLERANCE) -> int:
    """The lowest index among the highest scores."""
    best = float(scores.max())
    return int(np.argmax(scores >= (best - tolerance * abs(best) if np.isfinite(best) else best)))


def policy_name(policy: AnyPolicy) -> str:
    name = getattr(policy, "name", "") or getattr(policy, "__name__", "")
    return str(name or type(policy).__name__)
