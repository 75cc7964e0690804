"""AdaSub past 63 nodes, on graphs whose shares can be counted by other means."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from cdp_baselines import AdaSub, Coverage
from cdp_gym import ABSENT, PRESENT, UNTESTED, UncertainGraph, initial_state, sample_world, verdict
from cdp_gym.generators import erdos_renyi, large_graph, lattice, strip
from plain_networks import random_network
from reference import messy_graph, minimal_cuts, open_states, simple_paths


def graph_of(ends, source, target, directed):
    rng = np.random.default_rng(0)
    edges = [(*each, rng.uniform(0.1, 0.9), rng.uniform(30, 70)) for each in ends]
    return UncertainGraph.from_edges(edges, source, target, directed=directed)


def gains(graph, on_paths, on_cuts):
    return (graph.p * on_cuts + (1 - graph.p) * on_paths) / graph.cost


def assert_on_target(policy, state, exact):
    is_open = state == UNTESTED
    assert abs(policy.scores(state) - exact)[is_open].sum() <= 0.15 * exact[is_open].sum()
    assert exact[policy(state)] >= 0.9 * exact[is_open].max()


def episode(policy, count):
    """The first states of an episode, and then the policy's edge in each."""
    graph, found = policy.graph, []
    state, world = initial_state(graph), sample_world(graph)
    while len(found) < count and verdict(graph, state) is None:
        found.append((state.copy(), edge := policy(state)))
        state[edge] = world[edge]
    return found


@pytest.mark.parametrize("directed", [False, True])
def test_blocks_in_series_multiply_their_paths_and_add_their_cuts(directed):
    parts = [messy_graph(seed, nodes=6, edges=10, directed=directed) for seed in range(40)]
    ends = [
        tuple(number + node if node < 2 else (number, node) for node in part.edge(edge)[:2])
        for number, part in enumerate(parts)
        for edge in range(10)
    ]
    graph = graph_of(ends, 0, len(parts), directed)
    listed = [(simple_paths(part), minimal_cuts(part)) for part in parts]
    policy = AdaSub(graph)
    assert (policy.coverage, policy.method) == (None, "exact counts: block by block")
    # In the last state present edges cross some blocks, and only one path is left of others.
    late, rng = initial_state(graph), np.random.default_rng(1)
    for number, (paths, _) in enumerate(listed[1:], 1):
        own, path = late[10 * number :][:10], list(min(paths, key=sorted))
        own[:] = rng.integers(3, size=10)
        own[path] = rng.integers(PRESENT, UNTESTED + 1, len(path))
    for state in [*(state for state, _ in episode(policy, 4)), late]:
        through, counts = np.zeros((2, len(parts), 10)), np.zeros((2, len(parts), 1))
        for number, kind in itertools.product(range(len(parts)), (ABSENT, PRESENT)):
            for each in listed[number][kind]:
                if all(state[10 * number + edge] != kind for edge in each):
                    through[kind, number, list(each)] += 1
                    counts[kind, number] += 1
        exact = gains(graph, (through[0] / counts[0]).ravel(), through[1].ravel() / counts[1].sum())
        assert policy.scores(state)[state == UNTESTED] == pytest.approx(exact[state == UNTESTED])
    assert policy.effective_samples == math.inf


def clique_shares(inner, ends, directed, lost):
    """The shares in a clique on 0, 1 and so many other nodes, and its number of cuts.

    The arcs from 0 to the `lost` nodes are absent. Any split of the nodes is a minimal cut.
    """
    orders = [math.perm(inner - 1, more) for more in range(inner)]
    paths = 1 + (inner - len(lost)) * sum(orders)
    # For one first node: the paths in which a given other node is second, and those with a given
    # arc further on or a given other node last.
    second = sum(math.perm(inner - 2, more) for more in range(inner - 1))
    further = sum((more + 1) * math.perm(inner - 3, more) for more in range(inner - 2))

    def on_paths(tail, head):
        if head == 0 or tail == 1 or (tail == 0 and head in lost):
            return 0
        if tail == 0:
            return 1 if head == 1 else sum(orders)
        firsts = inner - len(lost) - (tail not in lost)
        if head == 1:
            return (tail not in lost) + firsts * second
        return (tail not in lost) * second + (firsts - (head not in lost)) * further

    def on_cuts(tail, head):
        return {0: 1, 1: 0}.get(tail, 0.5) * {0: 0, 1: 1}.get(head, 0.5)

    both = 0 if directed else 1
    return np.array(
        [
            (
                float(Fraction(on_paths(*each) + both * on_paths(*each[::-1]), paths)),
                on_cuts(*each) + both * on_cuts(*each[::-1]),
            )
            for each in ends
        ]
    ).T


def clique(inner, directed):
    return list(
        (itertools.permutations if directed else itertools.combinations)(range(inner + 2), 2)
    )


@pytest.mark.parametrize("directed", [False, True])
def test_the_formulas_for_a_clique_agree_with_the_listing(directed):
    graph = graph_of(ends := clique(5, directed), 0, 1, directed)
    state = initial_state(graph)
    state[ends.index((0, 3))] = ABSENT
    exact = gains(graph, *clique_shares(5, ends, directed, {3}))
    assert AdaSub(graph).scores(state)[state == UNTESTED] == pytest.approx(exact[state == UNTESTED])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("sizes", [(68,), (33, 35)])
def test_dense_blocks_are_sampled_to_the_target(sizes, directed):
    parts = [clique(inner, directed) for inner in sizes]
    ends = [
        tuple(number + node if node < 2 else (number, node) for node in each)
        for number, part in enumerate(parts)
        for each in part
    ]
    policy = AdaSub(graph := graph_of(ends, 0, len(sizes), directed), "sampled")
    weights = np.exp2(sizes) / np.exp2(sizes).sum()
    for lost in (set(), set(range(4, 30))):
        state = initial_state(graph)
        state[[ends.index((0, (0, node))) for node in lost]] = ABSENT
        shares = [
            clique_shares(inner, part, directed, lost if number == 0 else ()) * [[1], [weight]]
            for number, (inner, part, weight) in enumerate(zip(sizes, parts, weights, strict=True))
        ]
        assert_on_target(policy, state, gains(graph, *np.hstack(shares)))
    assert policy.method.startswith("sampled: ")
    assert policy.method.endswith(" paths and cuts over the whole graph")


def grid(rows, columns, directed):
    ends = list(nx.grid_2d_graph(rows, columns).edges)
    ends += [each[::-1] for number, each in enumerate(ends) if directed and number % 7]
    return graph_of(ends, (0, 0), (rows - 1, columns - 1), directed)


@pytest.mark.parametrize(
    "make",
    [
        lambda: grid(8, 9, False),
        lambda: grid(6, 33, False),
        lambda: grid(6, 12, True),
        lambda: large_graph("layered", 200, seed=0),
    ],
)
def test_graphs_too_wide_to_count_quickly_are_sampled_to_the_target(make):
    policy, exact = AdaSub(graph := make()), AdaSub(graph, "exact")
    assert 64 <= graph.num_nodes <= 200
    for state, _ in episode(policy, 21)[::10]:
        assert_on_target(policy, state, np.maximum(exact.scores(state), 0))
    assert policy.method.startswith("sampled: ")
    assert exact.method == "exact counts: block by block"


@pytest.mark.parametrize("seed", range(12))
def test_the_whole_graphs_counts_are_the_listed_ones(seed):
    graph = messy_graph(seed, nodes=9, edges=18)
    for state in open_states(graph, 8):
        assert AdaSub(graph, "whole").scores(state) == pytest.approx(AdaSub(graph).scores(state))


def test_sites_and_one_way_links_are_counted_as_they_are_listed():
    graph = lattice(4, seed=0)
    graph = graph.replace(one_way=[5, 9], sites=dict.fromkeys(graph.nodes[3:9], (0.8, 30.0)))
    whole, listed = AdaSub(graph, "whole"), AdaSub(graph, "exact")
    assert listed.coverage.num_cuts == Coverage.of(graph).num_cuts > 100
    for state in open_states(graph, 12):
        assert whole.scores(state) == pytest.approx(listed.scores(state))


@pytest.mark.parametrize("seed", range(1, 8))
def test_any_stated_network_gets_an_untested_edge(seed):
    policy = AdaSub(random_network(seed, is_open=True).graph(), "whole", samples=1)
    assert all(state[edge] == UNTESTED for state, edge in episode(policy, 99))


def test_a_state_gets_the_same_scores_whatever_was_asked_before():
    graph = large_graph("sparse", 300, seed=0)
    policy, other = (AdaSub(graph, "whole", 64, seed) for seed in (0, 1))
    for state, _ in episode(policy, 6)[::-2]:
        fresh = AdaSub(graph, "whole", 64).scores(state)
        assert policy.scores(state).tolist() == fresh.tolist() != other.scores(state).tolist()


def test_the_method_says_what_was_done():
    ladders = strip(256, 2, seed=0), strip(257, 2, seed=0)
    assert AdaSub(ladders[0], "sampled").method == "exact counts: block by block"
    assert AdaSub(ladders[1], "whole").method == "exact counts: block by block"
    regional = "regional: 64 paths and cuts sampled in a region of 96 edges"
    assert AdaSub(ladders[1], "sampled").method == AdaSub(ladders[0], "region").method == regional
    assert AdaSub(lattice(4, seed=0), "sampled").method == "sampled: 512 paths and cuts"


@pytest.mark.parametrize(
    ("side", "options", "kind"),
    [(8, {}, "sampled"), (12, {"samples": 4}, "sampled"), (12, {"mode": "region"}, "regional")],
)
def test_the_method_warns_of_too_few_effective_samples(side, options, kind):
    episode(policy := AdaSub(lattice(side, seed=1), **options), 12)
    assert policy.effective_samples < 20
    assert policy.method.startswith(f"{kind}, with too few effective samples to trust: ")
    assert policy.method.endswith(f"worth only {int(policy.effective_samples)} at worst")


def test_the_effective_samples_are_about_what_the_errors_show():
    graph = grid(8, 9, False).replace(p=np.full(127, 0.5), cost=np.ones(127))
    state, exact = initial_state(graph), AdaSub(graph, "exact")
    shares = np.concatenate([each.shares(state).shares for each in exact._whole])
    policies = [AdaSub(graph, "sampled", 128, seed) for seed in range(10)]
    # A gain is the mean of two shares, whose errors are independent.
    noise = 4 * np.mean([np.square(p.scores(state) - exact.scores(state)).sum() for p in policies])
    claimed = np.median([policy.effective_samples for policy in policies])
    assert 0.5 < claimed / ((shares * (1 - shares)).sum() / noise) < 2


@pytest.mark.parametrize(
    ("make", "mode", "released"),
    [
        (lambda: lattice(8, seed=1), "auto", [25, 98, 24, 82, 95, 77, 68, 37, 47, 107, 45, 110]),
        (lambda: large_graph("layered", 170, seed=1), "auto", [153, 159, 2, 3, 152, 76, 109, 99]),
        (lambda: lattice(12, seed=1), "region", [24, 246, 92, 248, 95, 25, 132, 26, 238, 188]),
    ],
)
def test_up_to_63_nodes_and_in_a_region_the_choices_are_those_of_13fb3fe(make, mode, released):
    assert [edge for _, edge in episode(AdaSub(make(), mode, seed=3), len(released))] == released


def test_what_cannot_be_done_is_refused():
    with pytest.raises(ValueError, match="too many paths or cuts to list, and is too wide"):
        AdaSub(erdos_renyi(100, 1500, seed=0), "exact")
    with pytest.raises(ValueError, match=r"5,000 nodes that can matter.*at most 4,096"):
        AdaSub(strip(2500, 2, seed=0), "whole")
    with pytest.raises(ValueError, match=r"mode must be one of 'auto', .* not 'regional'"):
        AdaSub(lattice(4, seed=0), "regional")
