"""A policy as a decision tree, and the chance that the answer is yes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.evaluation import Estimate, TreeTooLargeError
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.estimate import corrected_estimate, exact_estimate, share_estimate
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.kernels.adjacency import with_helpers
from cdp_gym.kernels.frontier import frontier_chance, narrowest_order
from cdp_gym.kernels.relevance import residual
from cdp_gym.kernels.reliability import connected_worlds, factor
from cdp_gym.kernels.rules import work_for
from cdp_gym.network import ids_of
from cdp_gym.policy import AnyPolicy, policy_at_work, policy_name
from cdp_gym.state import (
    ABSENT,
    PRESENT,
    certificate,
    check_state,
    initial_state,
    verdict,
    with_answer,
)
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, most_tests

__all__ = ["decision_tree", "reliability"]

TREE_FORMAT, TREE_VERSION = "cdp-gym-tree", 1
# Edge visits that the exact reliability may take, and the sample too: a few seconds.
_EFFORT, _EFFORT_PER_SECOND = 200_000_000, 60_000_000
_MOST_EDGES_TO_FACTOR = 20_000
# A verdict that fewer of the sampled worlds have is too rare for the sample to measure.
_FEW_WORLDS = 25
_ROUNDING = 1e-12


@policy_at_work()
def decision_tree(
    graph: UncertainGraph, policy: AnyPolicy, max_tests: int | None = None, max_nodes: int = 200_000
) -> dict[str, Any]:
    """Write out what a policy does after every sequence of answers.

    Args:
        graph: The graph to test.
        policy: A policy for that graph.
        max_tests: Stop each branch after this many tests, decided or not.
        max_nodes: The largest tree to build. A graph of over 1,000 edges may allow fewer.

    Returns:
        A dict that is ready for JSON, with the `expected_cost`, the `edges`, their `edge_names` and
        `edge_ids`, and the tree's `nodes`, the root first. Every node has `chance`, that of
        reaching it. A test has `edge`, and in `present` and `absent` the numbers of the next nodes.
        A leaf has `connected` (None if the tests ran out) and `certificate`.

    Raises:
        TreeTooLargeError: If the tree has too many nodes.
    """
    checked, tests = CheckedPolicy(graph, policy), most_tests(max_tests, graph.num_edges)
    limit = most_tree_nodes(graph, check_count("max_nodes", max_nodes))
    nodes: list[dict[str, Any]] = [{"chance": 1.0}]
    stack = [(nodes[0], initial_state(graph), 0)]
    while stack:
        node, state, depth = stack.pop()
        connected = verdict(graph, state)
        if connected is not None or depth == tests:
            proof = [] if connected is None else np.flatnonzero(certificate(graph, state)).tolist()
            node |= {"connected": connected, "certificate": proof}
            continue
        if len(nodes) + 2 > limit:
            raise TreeTooLargeError(
                f"the decision tree has more than {limit:,} nodes; limit it with max_tests, "
                "or follow the policy one test at a time with probe"
            )
        node["edge"] = edge = checked.choose(state)
        p = float(graph.p[edge])
        for name, answer, chance in (("present", PRESENT, p), ("absent", ABSENT, 1 - p)):
            node[name] = len(nodes)
            nodes.append({"chance": node["chance"] * chance})
            stack.append((nodes[-1], with_answer(state, edge, answer), depth + 1))
    cost = sum(node["chance"] * graph.cost[node["edge"]] for node in nodes if "edge" in node)
    return {
        "format": TREE_FORMAT,
        "version": TREE_VERSION,
        "graph": graph.name,
        "policy": policy_name(policy),
        "expected_cost": float(cost),
        "edges": [[str(tail), str(head), p, price] for tail, head, p, price in graph.edges],
        "edge_names": list(map(graph.edge_name, range(graph.num_edges))),
        "edge_ids": ids_of(graph, range(graph.num_edges)),
        "nodes": nodes,
    }


def most_tree_nodes(graph: UncertainGraph, max_nodes: int) -> int:
    return min(max_nodes, 200_000_000 // problem_size(graph))


def reliability(
    graph: UncertainGraph, episodes: int = 20_000, seed: int = 0, *, state: ArrayLike | None = None
) -> Estimate:
    """Find the chance that s reaches t: exactly if that is quick, and otherwise by sampling.

    It is quick on a narrow graph of any length, such as a grid of up to 10 nodes across. If nearly
    all sampled worlds have one verdict, it also sums the likeliest states exactly. That
    gives a range which surely holds the chance, and which it returns if that is the narrower.

    Args:
        graph: The uncertain graph.
        episodes: How many worlds to sample. A large graph gets fewer, down to 100.
        seed: The seed of those worlds.
        state: The answers so far, on which the chance is then conditioned.

    Returns:
        An estimate whose `mean` is the chance. If it is exact, `stderr` and `episodes` are 0.
    """
    return reliability_within(graph, math.inf, episodes, seed, state)


def reliability_within(
    graph: UncertainGraph, seconds: float, episodes: int = 20_000, seed: int = 0,
    state: ArrayLike | None = None,
) -> Estimate:  # fmt: skip
    """`reliability`, with less effort if the whole of it would take longer than about this."""
    effort = int(min(_EFFORT, _EFFORT_PER_SECOND * seconds))
    whole, start = flat(graph), initial_state(graph) if state is None else check_state(graph, state)
    if (connected := verdict(graph, start)) is not None:
        return exact_estimate(float(connected))
    adjacency, edges = residual(whole.adjacency, wide := with_helpers(whole.adjacency, start))
    p, work = np.where(wide[edges] == PRESENT, 1.0, whole.p[edges]), work_for(adjacency)
    if not math.isnan(exact := _by_frontier(adjacency, p, effort)):
        return exact_estimate(exact)
    steps = effort // (len(p) + 50) // 4 if len(p) <= _MOST_EDGES_TO_FACTOR else 0
    exact, _, steps_left = factor(adjacency, work, p, steps, 0.0)
    if steps_left:
        return exact_estimate(float(exact))
    count = min(check_count("episodes", episodes), max(100, effort // len(p)))
    joined = connected_worlds(adjacency, work, p, world_keys(seed, count))
    found = share_estimate(joined)
    if min(joined.sum(), count - joined.sum()) >= _FEW_WORLDS:
        return found
    low, width = _proved_range(adjacency, work, p, steps)
    if width / 2 >= found.margin:
        return found
    middle = np.full(count, low + width / 2)
    return corrected_estimate(joined, middle, width / 2 + _ROUNDING)


def _by_frontier(adjacency: Array, p: Array, effort: int) -> float:
    """The exact chance, along the narrowest of a few orders of the edges, or else NaN."""
    order, widths = narrowest_order(adjacency)
    if not len(order):
        return math.nan
    return float(frontier_chance(adjacency, p, order, widths, effort))


def _proved_range(adjacency: Array, work: Array, p: Array, steps: int) -> tuple[float, float]:
    """The least that the chance can be, and how much more, from the likeliest states alone."""
    low, width, least_chance = 0.0, 1.0, 1e-3
    while steps and width > _ROUNDING:
        connected, left_open, steps = factor(adjacency, work, p, steps, least_chance)
        if steps:
            low, width, least_chance = float(connected), float(left_open), least_chance / 30
    return low, width
