"""The exact expected cost of a policy, from a walk of its decision tree."""

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.agent import Agent
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.agent_costs import Tally, walk_agent
from cdp_gym.evaluation.agent_player import refuse_start
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.errors import TreeTooLargeError
from cdp_gym.evaluation.sampled import as_player, estimate_cost
from cdp_gym.evaluation.steering import Player
from cdp_gym.evaluation.worlds import own_worlds
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.kernels import rules
from cdp_gym.policy import AnyPolicy, policy_name
from cdp_gym.state import check_state, initial_state, verdicts, with_both_answers
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, most_tests


def default_max_nodes(graph: UncertainGraph) -> int:
    """A million, or fewer past 50 edges, as each decision then takes longer."""
    return max(100, min(1_000_000, 50_000_000 // problem_size(graph)))


def expected_cost(
    graph: UncertainGraph,
    policy: AnyPolicy | Agent,
    *,
    max_tests: int | None = None,
    max_nodes: int | None = None,
    start: ArrayLike | None = None,
    worlds: Worlds | None = None,
) -> float:
    """The exact expected cost of following `policy` until the question is decided.

    A policy that chooses at random is asked once in each state, so the result is the exact cost
    of one draw of its strategy; `estimate_cost` gives its mean.

    Args:
        graph: The graph to test.
        policy: A policy for that graph, or an `Agent`.
        max_tests: Stop after this many tests, decided or not.
        max_nodes: The most decisions to walk. The default is a million, or 50 million divided by
            the number of edges if that is less.
        start: The state to start from. Its tests are already paid for.
        worlds: An array or a file of equally likely worlds, in place of independent ones. Each is
            played once. An agent's default is what its environment was given.

    Returns:
        The cost of the tests, averaged over all worlds by their probabilities.

    Raises:
        TreeTooLargeError: If the policy's decision tree has more than `max_nodes` decisions.
        PolicyError: If the policy chooses anything but an untested edge, or the agent chooses at
            random.
    """
    state = initial_state(graph) if start is None else check_state(graph, start)
    limit = default_max_nodes(graph) if max_nodes is None else check_count("max_nodes", max_nodes)
    tests = most_tests(max_tests, graph.num_edges)
    worlds = own_worlds(policy) if worlds is None else worlds
    if callable(worlds):
        raise ValueError("a sampler of worlds has no exact cost; use estimate_cost")
    if worlds is not None:
        return estimate_cost(graph, policy, max_tests=max_tests, start=start, worlds=worlds).mean
    if isinstance(policy, Agent):
        refuse_start(start)
    with as_player(graph, policy, tests) as player:
        return walk(player, state, tests, limit).cost


def walk(player: Player, start: Array, max_tests: int, max_nodes: int) -> Tally:
    """The exact means of a policy or an agent."""
    if isinstance(player, CheckedPolicy):
        return Tally(float(walk_trees(player, start[None], max_tests, max_nodes)[0]))
    return walk_agent(player, max_nodes)


def walk_trees(checked: CheckedPolicy, starts: Array, max_tests: int, max_nodes: int) -> Array:
    """The expected cost from each start. Goes depth first, a batch of states at a time."""
    p, cost = checked.graph.p, checked.graph.cost
    width = max(checked.batch_size, min(256, 100_000 // len(p) + 1))
    totals, nodes = np.zeros(len(starts)), 0
    # Each entry: states, their chances, the start that each comes from, and their depth.
    stack = [(starts, np.ones(len(starts)), np.arange(len(starts)), 0)]
    while stack:
        states, chances, roots, depth = stack.pop()
        if len(states) > width:
            stack.append((states[width:], chances[width:], roots[width:], depth))
            states, chances, roots = states[:width], chances[:width], roots[:width]
        live = (verdicts(checked.graph, states) == rules.OPEN) & (chances > 0) & (depth < max_tests)
        if checked.endings is not None:
            checked.endings.add(states[~live], chances[~live])
        if not live.any():
            continue
        states, chances, roots = states[live], chances[live], roots[live]
        nodes += len(states)
        if nodes > max_nodes:
            raise TreeTooLargeError(
                f"the decision tree of policy {policy_name(checked.policy)!r} has more than "
                f"{max_nodes:,} nodes; use estimate_cost, or raise max_nodes"
            )
        edges = checked.choose_batch(states)
        np.add.at(totals, roots, chances * cost[edges])
        if depth + 1 < max_tests or checked.endings is not None:
            children = with_both_answers(states, edges)
            chances = np.concatenate([chances * p[edges], chances * (1 - p[edges])])
            stack.append((children, chances, np.tile(roots, 2), depth + 1))
    return totals
