"""What a policy is: any callable from a state to an edge, with an optional base class."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels import rules
from cdp_gym.kernels.adjacency import with_helpers
from cdp_gym.state import check_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

__all__ = ["Policy", "PolicyError", "ScoringPolicy"]

AnyPolicy = Callable[[Array], int]

# Scores whose relative difference is this small are tied, so that rounding does not decide.
TIE_TOLERANCE = 1e-12
OWN_PACKAGES = ("cdp_gym", "cdp_baselines", "cdp_agents", "cdp_cli")

_depth = ContextVar("policies_at_work", default=0)


class PolicyError(ValueError):
    """A policy chose something other than an untested edge."""


class Policy:
    """The base class of the built-in policies. Subclasses implement `choose`.

    Any callable from a state to an edge is a policy. This class adds checks of the state, and lets
    the evaluators reuse choices and ask for many at once.

    Args:
        graph: The graph to test.

    Attributes:
        name: What tables and errors call the policy.
        method: What its choices rest on, where the name leaves that open.
        note: What a reader of its score should know, for a benchmark's row.
        deterministic: Whether one state always gets one edge, so that a choice may be reused.
        batch_size: How many states evaluators should hand to `choose_batch` at once.
    """

    name = ""
    method = ""
    note = ""
    deterministic = True
    batch_size = 1

    def __init__(self, graph: UncertainGraph) -> None:
        self.graph = graph
        self._flat = flat(graph)
        self._work = rules.work_for(self._flat.adjacency)

    def __call__(self, state: ArrayLike) -> int:
        """Choose the next test.

        Args:
            state: A state of the policy's graph that is not decided yet.

        Returns:
            The index of an untested edge.
        """
        return self.choose(open_state(self, state))

    def choose(self, state: Array) -> int:
        """Choose the next test, without checking the state.

        Args:
            state: An int8 state that is known to be valid and undecided.

        Returns:
            The index of an untested edge.
        """
        raise NotImplementedError

    def choose_batch(self, states: Array) -> ArrayLike:
        """Choose in many states at once. Override this where that is faster.

        Args:
            states: A matrix with one valid, undecided state in each row.

        Returns:
            An edge's index for each row.
        """
        return [self.choose(state) for state in states]

    def while_present(self, state: Array) -> Iterator[int]:
        """Name the tests ahead, for as long as each edge turns out present.

        Evaluators ask after a long run of present edges, and then need not hand over a state at
        each step. They ask only a class that itself defines this method, as a subclass may choose
        otherwise than its base.

        Args:
            state: An int8 state that is known to be valid and undecided. The policy may change it.

        Returns:
            The edges that `choose` would give, one by one. It may stop at any point, or at once.
        """
        return iter(())

    @exclusive
    def _is_open(self, state: Array) -> bool:
        adjacency = self._flat.adjacency
        return rules.verdict(adjacency, self._work, with_helpers(adjacency, state)) == rules.OPEN


class ScoringPolicy(Policy):
    """A policy that scores the edges and tests the best. Subclasses implement `score`.

    Args:
        graph: The graph to test.
    """

    def scores(self, state: ArrayLike) -> Array:
        """Score every edge.

        Args:
            state: A state of the policy's graph that is not decided yet.

        Returns:
            A score for each edge, higher for better, and -inf for edges that it would never test.
        """
        return self.score(open_state(self, state))

    def score(self, state: Array) -> Array:
        """Score every edge, without checking the state.

        Args:
            state: An int8 state that is known to be valid and undecided.

        Returns:
            A score for each edge, higher for better. Tested edges must get -inf.
        """
        raise NotImplementedError

    def choose(self, state: Array) -> int:
        return first_best(self.score(state))


class _Function(Policy):
    def __init__(self, graph: UncertainGraph, function: AnyPolicy) -> None:
        super().__init__(graph)
        self._function, self.name = function, policy_name(function)
        self.deterministic = getattr(function, "deterministic", None)  # type: ignore[assignment]

    def choose(self, state: Array) -> int:
        return self._function(state)


def as_policy(graph: UncertainGraph, policy: AnyPolicy) -> Policy:
    """Any callable, with the attributes of a `Policy`."""
    return policy if isinstance(policy, Policy) else _Function(graph, policy)


def open_state(policy: Policy, state: ArrayLike) -> Array:
    """A checked copy of a state, which must leave the policy something to test."""
    checked = check_state(policy.graph, state)
    if not policy._is_open(checked):
        raise ValueError("the state is already decided, so there is no edge to test")
    return checked


def first_best(scores: Array, tolerance: float = TIE_TOLERANCE) -> int:
    """The lowest index among the highest scores."""
    best = float(scores.max())
    return int(np.argmax(scores >= (best - tolerance * abs(best) if np.isfinite(best) else best)))


def policy_name(policy: AnyPolicy) -> str:
    name = getattr(policy, "name", "") or getattr(policy, "__name__", "")
    return str(name or type(policy).__name__)


def is_built_in(thing: object) -> bool:
    """Whether a policy, a factory or a class is one of this project's."""
    thing = thing.func if isinstance(thing, partial) else thing
    return str(getattr(thing, "__module__", "")).partition(".")[0] in OWN_PACKAGES


@contextmanager
def policy_at_work() -> Iterator[None]:
    """Marks the making or the playing of a policy, in which seeds give other worlds than outside.

    So no seed that it is handed, or that it picks, shows it the worlds that it is scored on.
    """
    token = _depth.set(_depth.get() + 1)
    try:
        yield
    finally:
        _depth.reset(token)


def policies_at_work() -> int:
    """How deep this thread is in policies that score other policies."""
    return _depth.get()
