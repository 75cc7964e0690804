"""The temporary state, one of ABSENT, PRESENT and UNTESTED for each edge, and what it settles."""

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph, as_stated, flat, reduction_of
from cdp_gym.kernels import relevance, rules
from cdp_gym.kernels.adjacency import ABSENT, PRESENT, UNTESTED, with_helpers
from cdp_gym.reduction import known_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import most_tests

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
        An int8 array with `UNTESTED` for each edge, apart from those that are known.
    """
    if reduction_of(graph) is None:
        return np.full(graph.num_edges, UNTESTED, np.int8)
    return known_state(graph.p, graph.cost)


def check_state(graph: UncertainGraph, state: ArrayLike) -> Array:
    """A copy of `state` in int8, with the known edges filled in where it leaves them untested."""
    given = np.asarray(state)
    if given.shape != (graph.num_edges,):
        raise ValueError(
            f"a state of this graph has shape ({graph.num_edges},), but this has {given.shape}"
        )
    if given.dtype == np.int8:
        is_valid = rules.first_invalid(given := given.copy()) < 0
    else:
        is_valid = given.dtype.kind in "iuf" and bool(np.isin(given, range(UNTESTED + 1)).all())
    if not is_valid:
        raise ValueError("a state holds only ABSENT (0), PRESENT (1) and UNTESTED (2)")
    state = given.astype(np.int8, copy=False)
    if reduction_of(graph) is None:
        return state
    refuse_contradictions(graph, state, "the state")
    return known_first(graph, state)


def known_first(graph: UncertainGraph, states: Array) -> Array:
    """States or past days, with what the graph knows today in the place of what they say."""
    start = initial_state(graph)
    return np.where(start == UNTESTED, states, start).astype(np.int8, copy=False)


def refuse_contradictions(graph: UncertainGraph, states: Array, subject: str) -> None:
    """A state, a world or several of them must agree with what the graph says is known."""
    if reduction_of(graph) is None:
        return
    known = np.flatnonzero(graph.cost == 0)
    if (differ := np.atleast_2d(states)[:, known] == 1 - graph.p[known]).any():
        row, place = divmod(int(differ.argmax()), len(known))
        edge, where = int(known[place]), f" in row {row}" * (states.ndim == 2)
        raise ValueError(
            f"{subject} contradicts the graph{where}: {graph.edge_name(edge)} (edge {edge}) is "
            f"known to be {'up' if graph.p[edge] else 'down'}"
        )


def tests_made(graph: UncertainGraph, state: Array) -> int:
    """The answers in a state that had to be paid for."""
    return int(np.count_nonzero(graph.cost[state != UNTESTED]))


def open_costs(graph: UncertainGraph) -> Array:
    """The costs of the edges that are not known, the least first."""
    return np.sort(graph.cost[graph.cost > 0])


def tests_allowed(graph: UncertainGraph, max_tests: int | None) -> int:
    """`most_tests`, where a limit that no episode can pass is the same as none."""
    tests = most_tests(max_tests, len(initial_state(graph)))
    return tests if tests < np.count_nonzero(graph.cost) else graph.num_edges


def with_answer(state: Array, edge: int, answer: int) -> Array:
    """A copy of `state` after one more test."""
    after = state.copy()
    after[edge] = answer
    return after


def with_both_answers(states: Array, edges: Array) -> Array:
    """Each row with its edge present, and then each row with it absent."""
    children = np.stack([states, states])
    children[:, np.arange(len(states)), edges] = [[PRESENT], [ABSENT]]
    return children.reshape(-1, states.shape[1])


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
    adjacency = flat(graph).adjacency
    wide = with_helpers(adjacency, check_state(graph, state))
    outcome = rules.verdict(adjacency, rules.work_for(adjacency), wide)
    return None if outcome == rules.OPEN else outcome == rules.CONNECTED


def verdicts(graph: UncertainGraph, states: Array) -> Array:
    """`rules.OPEN`, `CONNECTED` or `CUT` for each of some valid states."""
    adjacency, found = flat(graph).adjacency, np.empty(len(states), np.int8)
    rules.verdicts(adjacency, rules.work_for(adjacency), with_helpers(adjacency, states), found)
    return found


def refuse_decided(graph: UncertainGraph, user: str) -> None:
    """For whatever has no meaning without a test."""
    if reduction_of(graph) and (connected := verdict(graph, initial_state(graph))) is not None:
        raise ValueError(
            f"the known links of {graph.name} already hold a {'path' if connected else 'cut'}, so "
            f"{user} has nothing to test"
        )


def certificate(graph: UncertainGraph, state: ArrayLike) -> Array:
    """Find the edges that prove a decided state's verdict.

    Args:
        graph: The graph being tested.
        state: A decided state.

    Returns:
        A bool for each edge, true along one simple path or across one minimal cut. A path holds
        the sites on it, and either may hold known edges.
    Raises:
        ValueError: If the state is not decided.
    """
    connected = verdict(graph, state)
    if connected is None:
        raise ValueError("the state is not decided yet, so it has no certificate")
    adjacency = as_stated(graph).adjacency
    wide = with_helpers(adjacency, check_state(graph, state))
    marks, outcome = np.zeros(len(wide), np.bool_), rules.CONNECTED if connected else rules.CUT
    rules.mark_certificate(adjacency, rules.work_for(adjacency), wide, outcome, marks)
    return marks[: graph.num_edges]


def relevant_edges(graph: UncertainGraph, state: ArrayLike) -> Array:
    """Find the untested edges whose answer can still matter.

    This is exact for undirected graphs. With one-way links or failing sites the question is
    NP-hard, and it may keep an edge that cannot matter, but never hides one that can.

    Args:
        graph: The graph being tested.
        state: `ABSENT`, `PRESENT` or `UNTESTED` for each edge.

    Returns:
        A bool for each edge.
    """
    if (reduction := reduction_of(graph)) is not None:
        return reduction.relevant(check_state(graph, state)[None])[0]
    return relevance.relevant(flat(graph).adjacency, check_state(graph, state), not graph.directed)
