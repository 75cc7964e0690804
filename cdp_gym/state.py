"""The temporary state, one of ABSENT, PRESENT and UNTESTED for each edge, and what it settles."""

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels import relevance, rules
from cdp_gym.kernels.adjacency import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array

__all__ = [
    "ABSENT",
    "PRESENT",
    "UNTESTED",
    "certificate",
    "initial_state",
    "relevant_edges",
    "verdict",
]


def initial_state(graph: UncertainGraph) -> Array:
    """Make the state in which nothing has been tested.

    Args:
        graph: The graph to test.

    Returns:
        An int8 array with `UNTESTED` for each edge.
    """
    return np.full(len(flat(graph).p), UNTESTED, np.int8)


def check_state(graph: UncertainGraph, state: ArrayLike) -> Array:
    """A copy of `state` that is safe to hand to a kernel."""
    given = np.asarray(state)
    if given.shape != (graph.num_edges,):
        raise ValueError(
            f"a state of this graph has shape ({graph.num_edges},), but this has {given.shape}"
        )
    if given.dtype == np.int8:
        checked = given.copy()
        if rules.first_invalid(checked) < 0:
            return checked
    elif given.dtype.kind in "iuf" and np.isin(given, (ABSENT, PRESENT, UNTESTED)).all():
        return given.astype(np.int8)
    raise ValueError("a state holds only ABSENT (0), PRESENT (1) and UNTESTED (2)")


def with_answer(state: Array, edge: int, answer: int) -> Array:
    """A copy of `state` after one more test."""
    after = state.copy()
    after[edge] = answer
    return after


def follows(state: Array, earlier: Array) -> bool:
    """Whether `state` keeps every answer of `earlier`, so that more tests could have led to it."""
    return bool(((state == earlier) | (earlier == UNTESTED)).all())


def verdict(graph: UncertainGraph, state: ArrayLike) -> bool | None:
    """Say whether the answers so far decide the question.

    Args:
        graph: The graph being tested.
        state: `ABSENT`, `PRESENT` or `UNTESTED` for each edge.

    Returns:
        True if the present edges hold a path, False if the absent ones hold a cut, and else None.
    """
    work = rules.empty_work(graph.num_nodes, 0)
    outcome = rules.verdict(flat(graph).adjacency, work, check_state(graph, state))
    return None if outcome == rules.OPEN else outcome == rules.CONNECTED


def certificate(graph: UncertainGraph, state: ArrayLike) -> Array:
    """Find the edges that prove a decided state's verdict.

    Args:
        graph: The graph being tested.
        state: A decided state.

    Returns:
        A bool for each edge, true along one simple path or across one minimal cut.

    Raises:
        ValueError: If the state is not decided.
    """
    connected = verdict(graph, state)
    if connected is None:
        raise ValueError("the state is not decided yet, so it has no certificate")
    marks = np.zeros(graph.num_edges, np.bool_)
    work = rules.empty_work(graph.num_nodes, 0)
    outcome = rules.CONNECTED if connected else rules.CUT
    rules.mark_certificate(flat(graph).adjacency, work, check_state(graph, state), outcome, marks)
    return marks


def relevant_edges(graph: UncertainGraph, state: ArrayLike) -> Array:
    """Find the untested edges whose answer can still matter.

    This is exact for undirected graphs. For directed ones, where the question is NP-hard, it may
    keep an edge that cannot matter, but never hides one that can.

    Args:
        graph: The graph being tested.
        state: `ABSENT`, `PRESENT` or `UNTESTED` for each edge.

    Returns:
        A bool for each edge.
    """
    return relevance.relevant(flat(graph).adjacency, check_state(graph, state), not graph.directed)
