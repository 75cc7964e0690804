import json

import numpy as np
import pytest
from scipy import stats

from cdp_baselines import benchmark, compare_runs
from cdp_baselines.benchmarking.seeds import summarise
from cdp_gym import builtin_graph, estimate_cost, make_policy

RNG = np.random.default_rng(0)
GAPS, RIVAL = RNG.gamma(2, 0.1, (5, 8)).round(1), RNG.gamma(2, 0.12, (3, 8)).round(1)


def rows_of(gaps, suite="one", prefix="run"):
    return [
        {
            "policy": f"{prefix}{run}",
            "graph": f"g{graph}",
            "gap": gap,
            "suite": suite,
            "gap_to": "optimum",
        }
        for (run, graph), gap in np.ndenumerate(gaps)
    ]


def test_the_figures_are_the_textbook_ones():
    found = summarise("m", "s", GAPS, RIVAL)
    assert found.mean.value == pytest.approx(GAPS.mean())
    assert found.iqm.value == pytest.approx(np.sort(GAPS, axis=None)[10:30].mean())
    wins = stats.mannwhitneyu(RIVAL, GAPS).statistic
    assert found.improvement.value == pytest.approx(wins.mean() / 15)
    student = stats.ttest_1samp(GAPS.mean(axis=1), 0).confidence_interval()
    assert found.seed_margin == pytest.approx((student.high - student.low) / 2)


def test_the_bootstrap_resamples_runs_within_each_graph():
    mean = summarise("m", "s", GAPS + np.arange(8), None).mean
    stderr = np.sqrt(GAPS.var(axis=0).sum() / 5) / 8
    assert (mean.high - mean.low) / 2 == pytest.approx(1.96 * stderr, rel=0.1)


def test_a_seed_that_is_bad_everywhere_shows_in_the_margin_over_seeds():
    found = summarise("m", "s", np.tile([[0.1], [0.2], [0.3]], 16), None)
    assert found.seed_margin == pytest.approx(0.2484, abs=1e-3)
    assert found.mean.high - found.mean.value < 0.05


def test_suites_are_never_pooled():
    rows = rows_of(GAPS) + rows_of(GAPS + 1, "two")
    rows += rows_of(RIVAL[:1], prefix="rival") + rows_of(RIVAL[:1], "two", "rival")
    one, two = compare_runs(rows, {"m": ["run0", "run1", "run2"]}, "rival0")
    assert (one.suite, two.suite, one.runs) == ("one", "two", 3)
    assert two.mean.value == pytest.approx(one.mean.value + 1) == GAPS[:3].mean() + 1
    assert two.improvement.value == 0 < one.improvement.value


def test_older_rows_are_kept_apart_by_their_graphs_names():
    names = "lattice-wide-100-0", "lattice-wide-400-0"
    rows = [{"policy": "a", "graph": name, "gap": 0.1, "gap_to": "sampled bound"} for name in names]
    assert [each.suite for each in compare_runs(rows, {"m": ["a"]})] == ["edges100", "edges400"]


@pytest.mark.parametrize(
    ("change", "runs", "baseline", "message"),
    [
        ({"gap": None}, ["run0", "run1"], None, "no true gap on g0"),
        ({"below_bound": True}, ["run0"], None, "no true gap"),
        ({"graph": "other"}, ["run0", "run1"], None, "same graphs"),
        ({}, ["run0", "run0"], None, "different runs"),
        ({}, "run0", None, "a list"),
        ({}, ["run9"], None, "not among"),
        ({}, ["run0"], "nobody", "neither a method"),
    ],
)
def test_bad_input(change, runs, baseline, message):
    rows = rows_of(GAPS)
    rows[0] |= change
    with pytest.raises(ValueError, match=message):
        compare_runs(rows, {"m": runs}, baseline)


def test_rows_keep_each_worlds_cost_if_asked(tmp_path):
    graph = builtin_graph("lattice-paper-100-0")
    (row,) = benchmark(
        graph, "greedy", episodes=12, keep_costs=True, bound_seconds=0.01, out=tmp_path
    )
    assert row["costs"] == estimate_cost(graph, make_policy("greedy", graph), 12).costs.tolist()
    assert json.loads((tmp_path / "results.json").read_text())["rows"][0]["costs"] == row["costs"]


def test_the_command_groups_runs_and_gives_each_suite_its_own_table(cli, formats, tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.jsonl").write_bytes((formats / "v1" / "suite.jsonl").read_bytes())
    runs = "--runs", "sorts=opsort,pesort"
    status, out, _ = cli("benchmark", "a.jsonl", "b.jsonl", "--policies", "greedy", *runs)
    assert status == 0
    assert all(f"over 1 graph of {name}.jsonl" in out for name in "ab")
    assert out.partition("Methods, over their runs")[2].count("sorts") == 2
    assert "METHOD=RUN" in cli("benchmark", "--runs", "sorts").err
