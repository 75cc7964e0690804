"""Plain implementations, on networkx or by brute force, that the kernels are held against."""

import itertools
from functools import cache

import networkx as nx
import numpy as np

from cdp_gym import ABSENT, PRESENT, UNTESTED, UncertainGraph, initial_state, verdict


def messy_graph(seed, nodes=5, edges=8, directed=None, extreme=False):
    """Has cycles, parallel edges and self-loops; `extreme` adds p of 0 and 1, ties, wild costs."""
    rng = np.random.default_rng(seed)
    directed = bool(seed % 2) if directed is None else directed
    p, cost = rng.uniform(0.05, 0.95, edges), rng.uniform(1, 10, edges)
    if extreme:
        p = rng.choice([0, 1, 0.5, 0.5, 0.3, 0.999], edges)
        cost = rng.choice([[1.0] * 4, [1e-6, 1, 1e3, 1e9]][seed // 2 % 2], edges)
    while True:
        tails, heads = rng.integers(nodes, size=(2, edges))
        try:
            return UncertainGraph(range(nodes), tails, heads, p, cost, 0, 1, directed)
        except ValueError:
            continue


def subgraph(graph, mask):
    result = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    result.add_nodes_from(graph.nodes)
    for edge in np.flatnonzero(mask).tolist():
        result.add_edge(*graph.edge(edge)[:2], key=edge)
    return result


def joins(graph, mask):
    return nx.has_path(subgraph(graph, mask), graph.source, graph.target)


def plain_verdict(graph, state):
    if joins(graph, state == PRESENT):
        return True
    return None if joins(graph, state != ABSENT) else False


def simple_paths(graph, mask=None):
    whole = subgraph(graph, np.ones(graph.num_edges) if mask is None else mask)
    paths = nx.all_simple_edge_paths(whole, graph.source, graph.target)
    return {frozenset(key for _, _, key in path) for path in paths}


def minimal(sets):
    return {each for each in sets if not any(other < each for other in sets)}


def minimal_cuts(graph):
    paths, edges = simple_paths(graph), range(graph.num_edges)
    subsets = (c for size in edges for c in itertools.combinations(edges, size + 1))
    return minimal({frozenset(c) for c in subsets if all(path & set(c) for path in paths)})


def left_over(certificates, state, broken_by):
    """The minimal sets of untested edges that would complete a certificate."""
    whole = [each for each in certificates if all(state[edge] != broken_by for edge in each)]
    return minimal({frozenset(edge for edge in each if state[edge] == UNTESTED) for each in whole})


def random_states(graph, count, seed=0):
    return (
        np.random.default_rng(seed)
        .choice(3, (count, graph.num_edges), p=[0.2, 0.2, 0.6])
        .astype(np.int8)
    )


def open_states(graph, count, seed=0):
    states = [initial_state(graph), *random_states(graph, count, seed)]
    return [state for state in states if verdict(graph, state) is None]


def play(graph, policy, world):
    """The edges that a policy tests in one world."""
    state, tested = initial_state(graph), []
    while verdict(graph, state) is None:
        tested.append(policy(state))
        state[tested[-1]] = world[tested[-1]]
    return tested


def worlds_with_chances(graph):
    for world in itertools.product((False, True), repeat=graph.num_edges):
        yield np.array(world), np.where(world, graph.p, 1 - graph.p).prod()


def limited_value(graph, max_tests):
    """The Bellman equation with a limit on tests, as a function of a state's tuple."""

    @cache
    def value(state):
        untested = [edge for edge, each in enumerate(state) if each == UNTESTED]
        if len(state) - len(untested) >= max_tests or verdict(graph, state) is not None:
            return 0.0
        return min(
            graph.cost[e]
            + graph.p[e] * value((*state[:e], PRESENT, *state[e + 1 :]))
            + (1 - graph.p[e]) * value((*state[:e], ABSENT, *state[e + 1 :]))
            for e in untested
        )

    return value
