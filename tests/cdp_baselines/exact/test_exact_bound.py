import networkx as nx
import numpy as np
import pytest

from cdp_baselines import Algorithm1, solve
from cdp_baselines.exact import diagram, full
from cdp_baselines.exact.full import FullEngine
from cdp_baselines.exact.kernels.edge_tables import PRICE, byte_tables, describe_edges
from cdp_baselines.exact.kernels.pivot_bound import sort_by_price
from cdp_baselines.exact.policy import PartlyOptimal
from cdp_baselines.exact.short_certificates import short_paths
from cdp_baselines.scoring.pricing import price
from cdp_gym import (
    UNTESTED,
    apply_recipe,
    builtin_graph,
    draw_pairs,
    expected_cost,
    initial_state,
    load_dataset,
    load_suite,
    make_policy,
)
from cdp_gym.data.datasets import TWITTER
from cdp_gym.generators import erdos_renyi, family_graph
from cdp_gym.graph import flat
from reference import (
    joins,
    limited_value,
    messy_graph,
    minimal_cuts,
    open_states,
    simple_paths,
    subgraph,
    worlds_with_chances,
)


@pytest.fixture(params=["sums", "diagram"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(full, "_LEAST_FOR_A_DIAGRAM", 0 if request.param == "diagram" else np.inf)


def plain_bound(graph, state):
    """The pivot bound by its definition, a world at a time."""
    paths, cuts, total = simple_paths(graph), minimal_cuts(graph), 0.0
    known = graph.replace(p=np.where(state == UNTESTED, graph.p, state))
    for world, chance in worlds_with_chances(known):
        if chance:
            held = [each for each in paths if world[list(each)].all()]
            odds = graph.p if held else 1 - graph.p
            held = held or [each for each in cuts if not world[list(each)].any()]
            prices = graph.cost / odds
            pivotal = list(frozenset.intersection(*held))
            prices[pivotal] = graph.cost[pivotal]
            total += chance * min((prices * (state == UNTESTED))[list(each)].sum() for each in held)
    return total


@pytest.mark.slow
@pytest.mark.parametrize("family", ["digraph", "mesh"])
@pytest.mark.parametrize("seed", range(3))
def test_a_states_first_bound_is_its_pivot_bound(family, seed, either_way):
    graph = family_graph(family, 10, "wide", seed)
    for state in open_states(graph, 8, seed):
        first = FullEngine.of(graph, initial_state(graph)).bound(state, 0.0)[0]
        plain = plain_bound(graph, state)
        assert 0.995 * plain <= first <= plain * (1 + 1e-12)  # unlikely worlds are only bounded


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_with_a_diagram_the_solver_agrees_with_algorithm_1(seed, monkeypatch):
    monkeypatch.setattr(full, "_LEAST_FOR_A_DIAGRAM", 0)
    wild = messy_graph(seed, edges=9, extreme=seed % 2)
    graph = family_graph("mesh", 9, seed=seed).replace(p=wild.p, cost=wild.cost)
    reference, solution = Algorithm1(graph), solve(graph)
    for state in open_states(graph, 15, seed):
        assert solution.q_values(state) == pytest.approx(reference.q_values(state), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_first_bound_exceeds_the_value_with_extreme_numbers(seed, either_way):
    rng = np.random.default_rng(seed)
    p = rng.choice([0, 1e-12, 1e-7, 0.3, 0.5, 1 - 1e-7, 1 - 1e-12, 1], 9)
    graph = family_graph("mesh", 9, seed=seed).replace(p=p, cost=10.0 ** rng.uniform(-9, 9, 9))
    reference = Algorithm1(graph)
    for state in open_states(graph, 15, seed):
        engine = FullEngine.of(graph, initial_state(graph))
        assert 0 < engine.bound(state, 0.0)[0] <= reference.value(state) * (1 + 1e-12)
        assert engine.value(state) == pytest.approx(reference.value(state), rel=1e-9)


@pytest.mark.parametrize("family", ["digraph", "mesh"])
def test_the_diagram_gives_each_worlds_verdict(family, monkeypatch):
    graph = family_graph(family, 22, seed=3)
    root = FullEngine.of(graph, initial_state(graph)).root
    rows = diagram.build_diagram(graph, root, np.inf)
    for world in np.random.default_rng(0).random((200, 22)) < 0.5:
        node = len(rows) - 1
        while node > 1:
            node = rows[node, int(world[root.edges[rows[node, 2]]])]
        assert node == joins(graph, world)
    monkeypatch.setattr(diagram, "_MOST_NODES", 10)
    assert not len(diagram.build_diagram(graph, root, np.inf))


@pytest.mark.parametrize("count", [1, 2, 63, 64, 300])
def test_masks_are_sorted_by_price(count):
    rng = np.random.default_rng(count)
    edges, masks = describe_edges(rng.random(20), rng.random(20)), rng.integers(1, 2**20, count)
    before = sorted(masks)
    sort_by_price(masks, 1, byte_tables(edges), np.empty(count, np.int64), np.empty((4, count)))
    prices = (masks[:, None] >> np.arange(20) & 1) @ edges[PRICE + 1]
    assert sorted(masks) == before
    assert (np.diff(prices) > -1e-12).all()


@pytest.mark.slow
def test_every_optimum_of_edges24_and_the_quick_ones_of_edges28():
    largest = load_suite("edges28")
    assert [each.graph.num_edges for each in largest] == [28] * 16
    assert all("optimal" in each.expected_cost for each in largest)
    for each in load_suite("edges24") + [each for each in largest if each.graph.directed]:
        assert solve(each.graph).cost == pytest.approx(each.expected_cost["optimal"], rel=1e-8)


def test_a_stopped_search_improves_on_its_heuristic_and_more_search_leaves_it_so():
    graph = builtin_graph("mesh-wide-16-0")
    start, best = initial_state(graph), solve(graph).cost
    engine, heuristic = FullEngine.of(graph, start), make_policy("intsort", graph)
    costs = [expected_cost(graph, heuristic)]
    for share in (0.9999, 1.1):
        engine.bound(start, share * best)
        stored = engine.states()
        costs.append(expected_cost(graph, PartlyOptimal(engine, heuristic)))
        assert engine.states() == stored
    assert costs[0] > costs[1] > costs[2] == pytest.approx(best, rel=1e-12)


def stop_at_the_third_report():
    calls = iter([False, False, True])

    def on_bounds(lower, upper):
        if next(calls, False):
            raise KeyboardInterrupt

    return on_bounds


@pytest.mark.slow
def test_a_stopped_search_returns_gnn_and_its_policy_stays_as_priced():
    graph = builtin_graph("mesh-wide-16-0")
    solution = solve(graph, memory_limit=1e5)
    assert (solution.stopped, solution.policy.name) == ("memory limit", "gnn")
    assert solution.cost <= expected_cost(graph, make_policy("gnn", graph)) * (1 + 1e-12)
    solution = solve(graph, on_bounds=stop_at_the_third_report())
    before = expected_cost(graph, solution.policy)
    assert solution.value(initial_state(graph)) < before == expected_cost(graph, solution.policy)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("most", [0, 1, 2, 4])
def test_short_paths_are_those_of_networkx(directed, most, monkeypatch):
    monkeypatch.setattr("cdp_baselines.exact.short_certificates._BATCH_ROWS", 3)
    graph = messy_graph(4, nodes=7, edges=30, directed=directed)
    whole = subgraph(graph, np.ones(30))
    expected = nx.all_simple_edge_paths(whole, graph.source, graph.target, most) if most else []
    rows = np.concatenate(
        list(short_paths(flat(graph).adjacency, initial_state(graph), most))
    ).tolist()
    assert sorted([edge for edge in row if edge >= 0] for row in rows) == sorted(
        [key for _, _, key in path] for path in expected
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_dense_graph_under_a_limit_matches_brute_force_with_ties(seed):
    graph = erdos_renyi(5, 13, seed=seed).replace(cost=np.ones(13))
    value, solution = limited_value(graph, 4), solve(graph, max_tests=4)
    best = value(tuple(initial_state(graph)))
    assert solution.cost == pytest.approx(best, rel=1e-9)
    assert expected_cost(graph, solution.policy, max_tests=4) == pytest.approx(best, rel=1e-9)


@pytest.mark.slow
def test_five_tests_are_proved_on_the_largest_twitter_network(data):
    network = apply_recipe(load_dataset(TWITTER[-1], data), neighbourhood="closed")
    graph = network.graph(*draw_pairs(network, 1)[0])
    for each in (graph, graph.replace(cost=np.ones(17_930))):
        solution = solve(each, max_tests=5)
        assert solution.optimal
        assert expected_cost(each, solution.policy, max_tests=5) == pytest.approx(solution.cost)


@pytest.mark.parametrize("options", [{"memory_limit": 1e5}, {"time_limit": 1e-4}])
def test_a_stopped_search_under_a_limit_is_no_worse_than_the_cheapest_edges(options):
    graph = builtin_graph("mesh-wide-16-0")
    solution = solve(graph, max_tests=9, **options)
    cheapest = expected_cost(graph, make_policy("greedy-static", graph), max_tests=9)
    assert not solution.optimal
    if solution.estimate is None:
        assert solution.cost <= cheapest * (1 + 1e-12)
        assert solution.cost == pytest.approx(expected_cost(graph, solution.policy, max_tests=9))
    assert solution.lower_bound <= cheapest


def test_a_pause_while_the_cheapest_edges_are_priced_does_not_rule_them_out(monkeypatch):
    def paused(policy, max_tests, deadline, least_episodes):
        deadline = 0.0 if policy.name == "greedy-static" else np.inf
        return price(policy, max_tests, deadline, least_episodes)

    monkeypatch.setattr("cdp_baselines.scoring.pricing.price", paused)
    graph = builtin_graph("mesh-wide-16-0")
    solution = solve(graph, 1e-4, max_tests=9)
    assert (solution.policy.name, solution.estimate) == ("greedy-static", None)
    assert solution.cost == pytest.approx(expected_cost(graph, solution.policy, max_tests=9))
