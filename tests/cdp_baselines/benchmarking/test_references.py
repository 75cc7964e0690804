import json
from dataclasses import replace

import pytest

from cdp_baselines import benchmark, solve
from cdp_baselines.bounds.lower import lower_bound
from cdp_gym import Instance, KnownCost, builtin_graph, save_graph
from cdp_gym.generators import large_graph

LARGE = large_graph("planar", 70, seed=0)
STORED = Instance(LARGE, best_bound=KnownCost(300.0, 1.0, "a long run"))


@pytest.mark.slow
def test_a_large_graphs_gap_is_to_a_labelled_sampled_bound_and_its_costs_are_corrected():
    (row,) = benchmark(LARGE, "weighted", episodes=400)
    (plain,) = benchmark(STORED, "weighted", episodes=400, control_variate=False)
    assert (row["gap_to"], row["lower_bound"]) == ("sampled bound", lower_bound(LARGE, 999))
    assert row["floor_method"].startswith("sampled tilt bound")
    assert 0 < row["gap"] == row["expected_cost"] / row["floor"] - 1 < 0.3
    assert (row["control_variate"], plain["control_variate"]) == (True, False)
    assert row["stderr"] < 0.9 * plain["stderr"]
    assert row["expected_cost"] == pytest.approx(plain["expected_cost"], abs=plain["margin"])


@pytest.mark.slow
def test_a_suites_bound_serves_unless_seconds_are_given_and_a_store_tells_them_apart(tmp_path):
    other = replace(STORED, best_bound=KnownCost(310.0, 1.0, "a longer run"))
    first, second, timed = (
        benchmark(case, "intsort", episodes=2, out=tmp_path, **options)[0]
        for case, options in ((STORED, {}), (other, {}), (other, {"bound_seconds": 0.3}))
    )
    assert (first["floor"], first["floor_method"]) == (300, "stored in the suite: a long run")
    assert second["floor"] == 310
    assert "stored" not in timed["floor_method"]


def test_under_max_tests_only_the_proved_bound_is_used():
    (row,) = benchmark(STORED, "intsort", episodes=30, max_tests=12)
    assert (row["gap_to"], row["floor"]) == ("lower bound", lower_bound(LARGE, 12))
    assert not row["control_variate"]
    assert solve(LARGE, time_limit=0.2, max_tests=12).sampled_bound is None


def test_gaps_to_an_optimum_and_to_a_bound_get_a_leaderboard_each(tmp_path):
    small, large = benchmark([builtin_graph(), STORED], "greedy", episodes=30, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    _, first, second = page.partition("<details>")[0].split("Leaderboard over 1 graph")
    assert "gap to optimum" in first
    assert f">{small['gap']:.2%}<" in first
    assert "gap to sampled bound" in second
    assert f">{large['gap']:.2%} \u00b1" in second
    assert "not proved" in second
    assert page.count("<img") == 6


@pytest.mark.slow
def test_solve_adds_a_sampled_bound_beyond_its_search(cli, tmp_path):
    assert solve(builtin_graph()).sampled_bound is None
    save_graph(LARGE, tmp_path / "large.json")
    result = json.loads(cli("solve", "large.json", "--time-limit", 2, "--json").out)
    assert result["lower_bound"] == result["sampled_bound"]["proved"] == lower_bound(LARGE, 999)
    assert 2 * result["lower_bound"] < result["sampled_bound"]["value"]
    assert result["sampled_bound"]["value"] < result["expected_cost"] + 2 * result["margin"]
    assert "not proved; 95% confidence" in cli("solve", "large.json", "--time-limit", 1).out
