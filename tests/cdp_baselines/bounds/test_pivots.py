import itertools
from functools import cache

import networkx as nx
import numpy as np
import pytest

from cdp_baselines import solve
from cdp_baselines.bounds.kernels import pivots, slacks
from cdp_baselines.bounds.kernels.node_slacks import Problem, estimate_slacks
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_gym import (
    PRESENT,
    UNTESTED,
    UncertainGraph,
    expected_cost,
    initial_state,
    make_policy,
    sample_world,
    verdict,
)
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.generators import LARGE_FAMILIES, large_graph
from cdp_gym.graph import flat
from cdp_gym.state import with_answer
from plain_pivots import PlainPivots
from reference import joins, messy_graph, open_states


@cache
def every_world(edges):
    return np.array(list(itertools.product((0, 1), repeat=edges)), np.int8)


def world_value(estimator, world, savings=True):
    estimator.space.present[:] = world
    return pivots.world_value(estimator.space, savings)


def exact_bound(graph, state):
    """The kernel's value, summed over all worlds."""
    if verdict(graph, state) is not None:
        return 0.0
    estimator = PivotEstimator.of(graph, state)
    worlds = every_world(len(estimator.p))
    chances = np.where(worlds, estimator.p, 1 - estimator.p).prod(axis=1)
    possible = np.flatnonzero(chances)
    return chances[possible] @ [world_value(estimator, worlds[row], False)[0] for row in possible]


def exact_slack(graph, state, edge):
    absent, present = (exact_bound(graph, with_answer(state, edge, answer)) for answer in (0, 1))
    p = graph.p[edge]
    return graph.cost[edge] + p * present + (1 - p) * absent - exact_bound(graph, state)


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_summed_over_all_worlds_the_bound_is_at_most_the_optimum(part):
    shares = []
    for seed in range(750 * part, 750 * (part + 1)):
        rng = np.random.default_rng(seed)
        graph = messy_graph(
            seed, int(rng.integers(2, 6)), int(rng.integers(3, 9)), None, seed % 3 == 0
        )
        if seed % 3 == 1:
            size = graph.num_edges
            graph = graph.replace(p=rng.beta(0.3, 0.3, size), cost=1000 ** rng.random(size))
        solution = solve(graph)
        for state in open_states(graph, 1, seed):
            shares.append(exact_bound(graph, state) / solution.value(state))
    assert max(shares) <= 1 + 1e-9
    assert 0.97 < np.mean(shares) < 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_values_pivots_and_savings_follow_the_definition(seed):
    graph = messy_graph(seed, 6, 11, extreme=seed % 8 > 5)
    plain, rng, rounding = PlainPivots(graph), np.random.default_rng(seed), 1e-10 * graph.cost.sum()
    for state in open_states(graph, 3, seed):
        estimator = PivotEstimator.of(graph, state)
        edges = estimator.region.edges
        for _ in range(12):
            world = np.where(state == UNTESTED, rng.random(11) < 0.45, state == PRESENT)
            value, side = world_value(estimator, world[edges])
            assert side == plain.connected(world)
            assert value == pytest.approx(plain.value(world, state), abs=rounding)
            untested = edges[estimator.region.untested]
            pivotal, saving = (
                each[estimator.region.untested]
                for each in (estimator.space.pivotal, estimator.space.saving * estimator.space.unit)
            )
            assert (pivotal == plain.pivotal(world)[untested]).all()
            freed = [plain.value(world, with_answer(state, e, world[e])) for e in untested]
            assert saving == pytest.approx(value - np.array(freed), abs=rounding)


def networkx_value(graph, world, price):
    plain = nx.DiGraph()
    plain.add_nodes_from(graph.nodes)
    for (tail, head, _, _), present, own in zip(graph.edges, world, price, strict=True):
        for ends in [(tail, head)] if graph.directed else [(tail, head), (head, tail)]:
            plain.add_edge(
                *ends, capacity=10**18 if present else own, length=own if present else None
            )
    if joins(graph, world):
        return nx.dijkstra_path_length(
            plain, graph.source, graph.target, lambda a, b, d: d["length"]
        )
    return nx.maximum_flow_value(plain, graph.source, graph.target)


@pytest.mark.parametrize("family", LARGE_FAMILIES)
def test_larger_worlds_agree_with_networkx(family):
    graph = large_graph(family, 70, "wide", seed=1)
    estimator = PivotEstimator.of(graph, initial_state(graph))
    edges, sides = estimator.region.edges, set()
    for episode, value in enumerate(estimator.values(world_keys(3, 12))):
        world = sample_world(graph, 3, episode)
        connected = joins(graph, world)
        if connected in sides:
            continue
        sides.add(connected)
        flips = world ^ np.eye(len(world), dtype=bool)
        pivotal = np.array([joins(graph, flip) != connected for flip in flips])
        price = graph.cost / np.where(pivotal, 1, graph.p if connected else 1 - graph.p)
        price = (1e9 * price).astype(np.int64)  # networkx's flows need whole numbers
        assert value == pytest.approx(networkx_value(graph, world, price.tolist()) / 1e9)
        world_value(estimator, world[edges])
        for edge, saving in zip(edges, estimator.space.saving * estimator.space.unit, strict=True):
            freed = np.where(np.arange(len(price)) == edge, 0, price).tolist()
            assert value - saving == pytest.approx(networkx_value(graph, world, freed) / 1e9)
    assert len(sides) == 2


@pytest.mark.parametrize("seed", range(6))
def test_any_policy_costs_the_bound_plus_its_slacks(seed):
    graph = messy_graph(seed, 4, 7)
    policy = make_policy("greedy-static", graph)

    def slacks_to_come(state):
        if verdict(graph, state) is not None:
            return 0.0
        edge = policy(state)
        slack, (absent, present) = (
            exact_slack(graph, state, edge),
            (slacks_to_come(with_answer(state, edge, answer)) for answer in (0, 1)),
        )
        assert slack >= -1e-9
        return slack + graph.p[edge] * present + (1 - graph.p[edge]) * absent

    start = initial_state(graph)
    total = exact_bound(graph, start) + slacks_to_come(start)
    assert total == pytest.approx(expected_cost(graph, policy))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_each_estimate_of_a_slack_has_the_true_mean(seed):
    graph = messy_graph(seed, 4, 9)
    start, rng = initial_state(graph), own_rng(seed)
    estimator = PivotEstimator.of(graph, start)
    edges = estimator.region.edges
    true = np.array([exact_slack(graph, start, edge) for edge in edges])
    assert estimator.survey(np.uint64(0), 40_000).slack == pytest.approx(true, abs=0.12)

    wrong_shares, stream = rng.random((2, 9)), draw_keys(rng, 1)
    unit, untilted = pivots.price_unit(graph.cost), (np.empty((0, 9)), np.empty((2, 0)))
    rest = np.tile(graph.cost, (2, 1))
    problem = Problem(*flat(graph), unit, start, start, wrong_shares, 0.0, rest, *untilted)
    for draw in (
        lambda: estimate_slacks(problem, start, stream, 8)[1],
        lambda: estimator.survey(draw_keys(rng, 1)[0], 4).unbiased_slack(wrong_shares[:, edges]),
    ):
        draws = np.array([draw() for _ in range(3000)])
        assert (abs(draws.mean(axis=0) - true) <= 4.5 * draws.std(axis=0) / 3000**0.5 + 1e-9).all()


def test_stratified_worlds_have_each_share_and_keep_an_edges_column():
    p, key = np.array([0, 0.25, 0.3, 1.0]), np.uint64(5)
    worlds = slacks.stratified_worlds(p, np.arange(4, dtype=np.int32), key, 64)
    assert worlds.sum(axis=0).tolist() in ([0, 16, 19, 64], [0, 16, 20, 64])
    alone = slacks.stratified_worlds(p[2:3], np.array([2], np.int32), key, 64)
    assert (alone[:, 0] == worlds[:, 2]).all()


def test_imagined_worlds_are_not_the_hidden_ones_of_the_same_seed():
    imagined = {key for stream in (0, 1) for key in draw_keys(own_rng(0, stream), 1000).tolist()}
    assert len(imagined) == 2000
    assert not imagined & set(world_keys(0, 1000).tolist())


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_cost_does_not_matter(unit):
    edges = [("s", "t", 1e-9, 3), ("s", "a", 0.5, 5), ("a", "t", 1 - 1e-9, 2)]
    graph = UncertainGraph.from_edges(edges, "s", "t")
    scaled, start = graph.replace(cost=unit * graph.cost), initial_state(graph)
    assert exact_bound(scaled, start) / unit == pytest.approx(exact_bound(graph, start))
