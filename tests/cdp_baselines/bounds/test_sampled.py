import json
import math

import numpy as np
import pytest

from cdp_baselines import sampled_bound, solve
from cdp_baselines.bounds import budget, lookahead
from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.bounds.mean_limit import MeanLimit
from cdp_baselines.bounds.survey import PivotEstimator, own_rng
from cdp_gym import builtin_graph, initial_state, load_suite
from cdp_gym.data.suites import SUITE_FOLDER
from cdp_gym.generators import family_graph, large_graph
from hard_bounds import HARD, MESH, too_many
from reference import messy_graph, open_states


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize(
    ("samples", "ahead"), [(30, False), (700, False), (700, True), (5000, True)]
)
def test_the_limit_covers_the_optimum(name, samples, ahead):
    graph, runs = HARD[name], 200 if samples < 1000 else 100
    optimum = solve(graph).cost
    values = [
        sampled_bound(graph, seed=seed, samples=samples, lookahead=ahead).value
        for seed in range(runs)
    ]
    assert not too_many(sum(value > optimum * (1 + 1e-9) for value in values), runs)


def test_a_plain_normal_limit_would_fail_that_test():
    graph = HARD["rare short episodes"]
    bounds = [sampled_bound(graph, seed=seed, samples=30, lookahead=False) for seed in range(200)]
    optimum = solve(graph).cost
    assert too_many(sum(each.mean - 1.645 * each.stderr > optimum for each in bounds), 200)


@pytest.mark.slow
def test_lookahead_covers_the_optimum_from_any_state_of_odd_graphs():
    shares = []
    for seed in range(150):
        graph = messy_graph(seed, 5, 10, extreme=seed % 3 == 0)
        solution = solve(graph)
        for state in open_states(graph, 2, seed):
            bound = sampled_bound(graph, seed=seed, samples=3000, start=state)
            assert bound.proved <= bound.value <= bound.mean
            assert bound.proved <= solution.value(state) * (1 + 1e-9)
            shares.append(bound.value / solution.value(state))
    assert not too_many((np.array(shares) > 1 + 1e-9).sum(), len(shares))
    assert np.median(shares) > 0.95


@pytest.mark.slow
def test_showing_the_cheap_edges_leaves_a_lower_bound_on_the_slack():
    graph = family_graph("mesh", 14, "wide", seed=2)
    root = PivotEstimator.of(graph, initial_state(graph)).survey(np.uint64(0), 400_000)
    least_slack, cheap, gains = (
        solve(graph).cost - root.bound,
        graph.cost < np.sort(graph.cost)[4],
        [],
    )
    for seed in range(200):
        rng = own_rng(seed)
        shown = np.where(cheap, rng.random(14) < graph.p, 2).astype(np.int8)
        tree = lookahead.Lookahead(root, rng, 3000, shown)
        gains.append(tree.grow(budget.Budget(None, 3000), 1.0).mean)
    assert np.mean(gains) < least_slack


@pytest.mark.slow
def test_it_is_close_to_the_optimum_and_lookahead_brings_it_closer():
    shares = [
        [
            sampled_bound(each.graph, samples=60_000, lookahead=ahead).value
            / each.expected_cost["optimal"]
            for ahead in (False, True)
        ]
        for each in load_suite("edges20")[::4]
    ]
    plain, ahead = np.mean(shares, axis=0)
    assert 0.94 < plain < ahead - 0.01
    assert 0.965 < ahead < 1


@pytest.mark.slow
def test_cheap_edges_are_shown_where_that_gives_more():
    graph = large_graph("lattice", 100, "wide", seed=0)
    plain, ahead = (
        sampled_bound(graph, samples=150_000, lookahead=each, tilt=False) for each in (False, True)
    )
    assert "cheap edges shown" in ahead.method
    assert ahead.value > 1.01 * plain.value


@pytest.mark.slow
@pytest.mark.parametrize("suite", ["edges100", "edges400"])
def test_the_pivot_bound_agrees_with_a_separate_programs(suite):

    lines = (SUITE_FOLDER / f"{suite}.jsonl").read_text().splitlines()
    for instance, line in zip(load_suite(suite), lines, strict=True):
        theirs = json.loads(line)["pivot_bound"]
        ours = sampled_bound(instance.graph, samples=3000, lookahead=False)
        assert abs(ours.mean - theirs["mean"]) < 4 * math.hypot(ours.stderr, theirs["stderr"])


def test_one_seed_gives_one_result_without_a_look_at_the_clock(monkeypatch):
    graph, ticks = large_graph("planar", 60, "wide", seed=0), iter(range(0, 10**9, 1000))
    first = sampled_bound(graph, seed=4, samples=20_000)
    monkeypatch.setattr(budget.time, "monotonic", lambda: next(ticks))
    assert first == sampled_bound(graph, seed=4, samples=20_000)
    assert first != sampled_bound(graph, seed=5, samples=20_000)
    assert first.samples == pytest.approx(20_000, rel=0.02)


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_the_bound_and_its_margin_scale_with_the_costs(unit):
    graph = large_graph("lattice", 40, seed=0)
    plain, scaled = (
        sampled_bound(graph.replace(cost=each * graph.cost), samples=40_000) for each in (1, unit)
    )
    assert "lookahead" in plain.method
    assert (scaled.value / unit, scaled.stderr / unit) == pytest.approx((plain.value, plain.stderr))


@pytest.mark.parametrize("options", [{"samples": 1}, {"time_limit": 1e-9}])
def test_with_next_to_no_budget_it_is_the_proved_bound(options):
    bound = sampled_bound(MESH, **options)
    assert bound.value == bound.proved == lower_bound(MESH, MESH.num_edges)
    assert bound.method.startswith("the proved bound")


def test_a_flow_that_is_cut_short_only_lowers_the_proved_bound():
    shares = []
    for seed in range(60):
        graph = messy_graph(seed, 6, 16, extreme=seed % 3 == 0)
        for state in open_states(graph, 2, seed):
            whole = lower_bound(graph, 16, state)
            shares += [lower_bound(graph, 16, state, effort) / whole for effort in (0, 1, 6, 12)]
    assert min(shares) < 0.9
    assert max(shares) == 1


def test_a_time_limit_gives_a_sampled_bound_and_a_decided_state_gives_zero():
    bound = sampled_bound(MESH, time_limit=0.5, seed=0)
    assert bound.proved < bound.value < 1.01 * solve(MESH).cost
    assert bound.method.startswith("sampled pivot bound")
    assert sampled_bound(builtin_graph("figure2"), start=[1, 2, 2]).value == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"time_limit": 0}, "time_limit"), ({"samples": 2.5}, "samples"), ({"seed": -1}, "seed"),
     ({"time_limit": 1, "samples": 9}, "not both"), ({"start": [2, 2]}, "shape"),
     ({"lookahead": "no"}, "lookahead"), ({"tilt": "no"}, "tilt")],
)  # fmt: skip
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sampled_bound(MESH, **options)


@pytest.mark.parametrize("rare", [0.0, 500.0])
def test_the_limit_on_a_mean_holds_even_if_the_sampling_stops_when_it_looks_best(rare):
    rng, mean, limits = np.random.default_rng(0), 0.99 + 0.01 * rare, []
    for _ in range(400):
        pilot, *batches = np.where(rng.random((31, 20)) < 0.01, rare, 1.0)
        limit, best = MeanLimit(pilot), 0.0
        limit.plan(300)
        for batch in batches:
            limit.add(batch)
            best = max(best, limit.limit)
        limits.append(best)
    assert not too_many((np.array(limits) > mean).sum(), 400)
    assert np.median(limits) > 0.95
