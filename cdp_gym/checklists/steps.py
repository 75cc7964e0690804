"""Follows a policy through every answer, and gives equal subplans one step."""

import hashlib
from collections import deque
from typing import NamedTuple

from cdp_gym.evaluation import TreeTooLargeError
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.tree_size import exceeds, too_large
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.kernels.adjacency import ends_of, with_helpers
from cdp_gym.kernels.relevance import residual
from cdp_gym.state import ABSENT, PRESENT, initial_state, verdict, with_answer
from cdp_gym.support.arrays import Array

# The decisions that a checklist may take: so many, and on a huge graph as many as this work allows.
_MOST_DECISIONS, _MOST_WORK = 10_000, 500_000_000
# The size of a tree is only foretold, so its walk may run over by this factor.
_HEADROOM = 4
# With more problems waiting than this, or than this work allows, merging has little hope.
_MOST_WAITING, _WAITING_WORK = 300, 2_000_000


class Step(NamedTuple):
    """A test, or an end if `edge` is None.

    Attributes:
        edge: The edge to test.
        present: The number of the step to go to if it works. Steps count from 1.
        absent: That of the step to go to if it does not.
        connected: At an end, the verdict, or None if there is none yet.
    """

    edge: int | None
    present: int = 0
    absent: int = 0
    connected: bool | None = None


_ENDS = [Step(None, connected=connected) for connected in (True, False, None)]


def find_steps(checked: CheckedPolicy, depth: int) -> tuple[list[Step], bool]:
    """The steps, and whether answers that leave the same problem had to be taken as one."""
    most = _most_decisions(checked.graph)
    merges = exceeds(checked, depth, most)
    return _numbered(_walk(checked, depth, merges, most * (1 if merges else _HEADROOM))), merges


def foresee_steps(stand_in: CheckedPolicy, depth: int, allowance: int) -> None:
    """Refuse if a quicker policy's plan is too large even with this much more room."""
    most = _most_decisions(stand_in.graph)
    if exceeds(stand_in, depth, allowance * most):
        _walk(stand_in, depth, True, most)


def _too_large(graph: UncertainGraph) -> TreeTooLargeError:
    return too_large(graph, "a checklist", _most_decisions(graph))


def _most_decisions(graph: UncertainGraph) -> int:
    return max(1, min(_MOST_DECISIONS, _MOST_WORK // problem_size(graph)))


def _walk(checked: CheckedPolicy, depth: int, merges: bool, most: int) -> list[Step]:
    """The ends, and then the tests from the first on. They point to places in this list."""
    graph, steps = checked.graph, list(_ENDS)
    waiting, places = deque[tuple[Array, int]](), dict[tuple[bytes, int], int]()
    most_waiting = min(_MOST_WAITING, 10 + _WAITING_WORK // problem_size(graph)) if merges else most

    def place_of(state: Array, made: int) -> int:
        if (connected := verdict(graph, state)) is not None or made == depth:
            return _ENDS.index(Step(None, connected=connected))
        place = len(steps) + len(waiting) + bool(made)  # the test that leads here is not yet listed
        if merges:
            key = _problem(graph, state)[0], made * (depth < graph.num_edges)
            if places.setdefault(key, place) != place:
                return places[key]
        waiting.append((state, made))
        return place

    if (first := place_of(initial_state(graph), 0)) < len(_ENDS):
        return [_ENDS[first]]
    while waiting:
        if len(steps) + len(waiting) > most + len(_ENDS) or len(waiting) > most_waiting:
            raise _too_large(graph)
        state, made = waiting.popleft()
        edge = checked.choose(state)
        # Other answers that leave this problem may have tested an edge that is no part of it.
        if merges and edge not in _problem(graph, state)[1]:
            raise _too_large(graph)
        after = [place_of(with_answer(state, edge, each), made + 1) for each in (PRESENT, ABSENT)]
        steps.append(Step(edge, after[0], after[1]))
    return steps


def _problem(graph: UncertainGraph, state: Array) -> tuple[bytes, Array]:
    """A digest of what is left to find out, and the edges that play a part in it."""
    adjacency = flat(graph).adjacency
    small, edges = residual(adjacency, wide := with_helpers(adjacency, state))
    parts = (each.tobytes() for each in (edges, ends_of(small), wide[edges]))
    return hashlib.sha256(b"".join(parts)).digest(), edges


def _numbered(steps: list[Step]) -> list[Step]:
    """Equal subplans once, in an order in which every jump goes forward, and the ends last."""
    import networkx as nx

    if len(steps) == 1:
        return steps

    # Each step is visited after all that follow it, so those have their stand-ins in `same`.
    root, same, distinct = len(_ENDS), dict[int, int](), dict[Step, int]()
    jumps = [(at, to) for at, step in enumerate(steps) for to in (step.absent, step.present)]
    for at in nx.dfs_postorder_nodes(nx.DiGraph(jumps[2 * root :]), root):
        step = steps[at]
        if at >= root:
            step = Step(step.edge, same[step.present], same[step.absent])
        same[at] = distinct.setdefault(step, at)
    tests = [step for step in reversed(distinct) if step.edge is not None]
    ends = [step for step in _ENDS if step in distinct]
    number = {distinct[step]: n for n, step in enumerate(tests + ends, start=1)}
    return [Step(s.edge, number[s.present], number[s.absent]) for s in tests] + ends
