import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from cdp_agents.training.validation import Validation
from cdp_baselines import ScoreNotice, benchmark, measure_gap, solve
from cdp_baselines.benchmarking.reference import find_reference
from cdp_baselines.benchmarking.reports.tables import plus_minus
from cdp_baselines.scoring.result import Score
from cdp_baselines.scoring.score import score
from cdp_gym import Agent, Instance, KnownCost, builtin_graph, make_policy, reliability, save_graph
from cdp_gym.generators import large_graph
from scenarios import link_beside_lattice

LARGE, RELIABLE = large_graph("planar", 60, seed=0), link_beside_lattice()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "found_by"),
    [
        (builtin_graph(), "exact"),
        (LARGE, "sampled with a control variate"),
        (RELIABLE, "sampled with steered episodes"),
    ],
)
def test_every_caller_gives_the_one_score(graph, found_by):
    reference = find_reference(graph).with_controls(graph, 200, 0)
    found = score(graph, make_policy("intsort", graph), reference, episodes=200, max_nodes=4000)
    (row,) = benchmark(graph, "intsort", episodes=200)
    gap = measure_gap("intsort", graph, episodes=200)
    assert found.found_by == row["found_by"] == found_by
    assert (row["expected_cost"], row["margin"]) == (found.cost, found.margin)
    assert (row["gap"], row["gap_margin"]) == (found.gap.mean, found.gap.margin)
    assert (gap.mean, gap.margin) == pytest.approx((row["gap"], row["gap_margin"]))
    learner = Validation([graph]).gap(lambda graph: make_policy("intsort", graph))
    assert learner == pytest.approx(row["gap"])
    stored = Score.from_record(json.loads(json.dumps(found.to_record(), allow_nan=False)))
    assert replace(stored, reference=reference) == found


@pytest.mark.slow
def test_solve_prices_rare_worlds_and_is_never_below_its_own_bound(cli, tmp_path):
    solution = solve(RELIABLE, 2)
    assert solution.lower_bound <= solution.cost == solution.estimate.mean
    assert solution.cost == pytest.approx(1.35, abs=solution.estimate.margin)
    assert solution.gap == solution.cost / solution.sampled_bound.value - 1
    save_graph(RELIABLE, tmp_path / "reliable.json")
    text = cli("solve", "reliable.json", "--time-limit", 0.5).out
    assert text.count("\u00b1") == 3  # cost, gap and tests; so narrow a graph's chance is exact
    shown = float(text.split("chance connected")[1].split()[0])
    assert 1 - shown == pytest.approx(1 - reliability(RELIABLE).mean, rel=0.01)
    assert not [zero for zero in ("0 ", "0.0%") if f"\u00b1 {zero}" in text]


def test_a_small_margin_is_never_shown_as_0():
    assert plus_minus(1, 0.003) == "1.00 \u00b1 0.003"
    assert plus_minus(0.5, 2e-12, ".1%") == "50.0% \u00b1 2e-10%"
    assert plus_minus(1, 0) == "1.00"


def test_sampled_policies_that_never_differ_and_never_stall_still_have_margins():
    graph, policy = LARGE, make_policy("intsort", LARGE)
    agent = Agent(lambda state, _: policy(state), gym.make("STConnectivity-v0", graph=graph))
    _, row = benchmark(
        Instance(graph, best_bound=KnownCost(1, 0, "")), [policy, agent], episodes=30
    )
    assert (row["difference"], row["stall_share"]) == pytest.approx((0, 0))
    assert min(row["difference_margin"], row["stall_margin"]) > 0.09


def too_high(graph, factor):
    """A reference that is too high makes an honest score look as a cheat's would."""
    if graph is LARGE:
        return Instance(graph, best_bound=KnownCost(factor * 300, 1.0, "a wrong run"))
    return Instance(graph, expected_cost={"optimal": factor * solve(graph).cost})


@pytest.mark.slow
@pytest.mark.parametrize("graph", [builtin_graph(), LARGE], ids=["optimum", "sampled bound"])
def test_a_score_clearly_below_its_bound_is_flagged_everywhere(graph, tmp_path):
    cost = benchmark(too_high(graph, 1), "weighted", episodes=300)[0]
    case = too_high(graph, 1.3 * cost["expected_cost"] / cost["floor"])
    with pytest.warns(ScoreNotice, match="weighted on .* clearly below"):
        flagged, dear = benchmark(case, "weighted,random", episodes=300, out=tmp_path)
    assert (flagged["below_bound"], dear["below_bound"]) == (True, False)
    assert "this score is false" in flagged["note"]
    page = (tmp_path / "report.html").read_text()
    assert page.index("<td>random") < page.index('<tr class="failed"><td>weighted')
    assert "BELOW THE BOUND" in page
    assert "this score is false" in (tmp_path / "results.csv").read_text()
    with pytest.warns(ScoreNotice):
        gap = measure_gap("weighted", case, episodes=300)
    assert gap.below_bound
    assert "FALSE" in str(gap)


@pytest.mark.filterwarnings("error::cdp_baselines.ScoreNotice")
def test_chance_alone_raises_no_flag():
    graph = builtin_graph()
    best = solve(graph).policy
    gaps = [measure_gap(best, graph, episodes=20, seed=seed, max_nodes=0) for seed in range(100)]
    assert np.mean([gap.mean < 0 for gap in gaps]) > 0.3
    assert not any(gap.below_bound for gap in gaps)


def test_a_function_that_now_and_then_chooses_at_random_is_not_called_exact():
    rng = np.random.default_rng(0)

    def policy(state):
        return np.flatnonzero(state == 2)[-1 if rng.random() < 0.05 else 0]

    assert not any(score(builtin_graph("figure2"), policy, episodes=2).exact for _ in range(20))
