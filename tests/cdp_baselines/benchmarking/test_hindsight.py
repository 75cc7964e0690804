import itertools
import json

import gymnasium as gym
import numpy as np
import pytest

from cdp_baselines import benchmark, measure_gap
from cdp_baselines.benchmarking.reports.rows import scores_of
from cdp_baselines.benchmarking.reports.tables import standings
from cdp_baselines.benchmarking.run import sweep
from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_baselines.scoring.means import mean_cost
from cdp_gym import (
    UNTESTED,
    Agent,
    HistoryNotice,
    builtin_graph,
    estimate_cost,
    generators,
    make_policy,
    verdict,
)
from scenarios import MIXED_WORLDS, mixed_sampler, routes

GRAPH = builtin_graph()


def first_edge(env):
    return Agent(lambda state, info: info["action_mask"].argmax(), env)


@pytest.mark.parametrize("family", generators.FAMILIES)
def test_hindsight_is_the_cheapest_set_of_tests_that_decides(family):
    graph = generators.family_graph(family, 8, "wide", seed=1)
    sets = np.array(list(itertools.product([False, True], repeat=8)))
    sets = sets[np.argsort(sets @ graph.cost)]
    worlds = MIXED_WORLDS[::3, :8].astype(np.int8)
    cheapest = [
        next(s for s in sets if verdict(graph, np.where(s, world, UNTESTED)) is not None)
        for world in worlds
    ]
    assert hindsight_costs(graph, worlds) == pytest.approx(cheapest @ graph.cost)


@pytest.mark.parametrize(
    ("worlds", "kind"), [(MIXED_WORLDS, "recorded"), (mixed_sampler, "sampler")]
)
@pytest.mark.parametrize("graph", ["mesh-wide-12-0", GRAPH], ids=["stored optimum", "solved"])
def test_no_gap_is_to_what_assumes_independence(graph, worlds, kind):
    rows = benchmark(graph, ["optimal", "greedy"], worlds=worlds, episodes=30)
    graph = builtin_graph(graph) if isinstance(graph, str) else graph
    for row in rows:
        alone = estimate_cost(graph, make_policy(row["policy"], graph), 30, worlds=worlds)
        assert (row["expected_cost"], row["margin"]) == (alone.mean, alone.margin)
        assert (row["gap_to"], row["worlds"], row["episodes"]) == ("hindsight", kind, 30)
        assert (row["lower_bound"], row["control_variate"], row["exact"]) == (None, False, False)
        assert row["gap"] == alone.mean / row["floor"] - 1 > 0
    assert "only for independent edges" in rows[0]["note"]


def test_a_gap_is_paired_with_each_worlds_own_floor():
    """In series, a test of every edge up to the first absent one is needed only if none is."""
    graph = routes(1, 6)
    worlds = [[1] * 6, [0] * 6] * 5
    (row,) = benchmark(graph, "greedy", worlds=worlds)
    # The two never differ, so all that is left of the margin is for days that were not seen.
    unseen = 1 - 0.05 ** (1 / 10)
    assert (row["floor"], row["gap"], row["gap_margin"]) == pytest.approx((3.5, 0, unseen))
    assert row["margin"] > 1
    assert benchmark(graph, "greedy", worlds=worlds, max_tests=2)[0]["floor"] == 1.5


def test_sets_of_different_sizes_count_whole():
    rows = [sweep(GRAPH, "greedy", worlds=worlds)[0] for worlds in (MIXED_WORLDS, MIXED_WORLDS[:5])]
    assert mean_cost(scores_of(rows)).mean == pytest.approx(
        np.mean([row["expected_cost"] for row in rows])
    )
    assert standings(rows)[0].gap.mean == pytest.approx(np.mean([row["gap"] for row in rows]))


@pytest.mark.slow
def test_an_agents_own_worlds_are_never_scored_against_the_optimum():
    agent, logged = first_edge(gym.make("STConnectivity-v0", worlds=MIXED_WORLDS)), {}
    gap = measure_gap(agent, log=logged.__setitem__)
    assert "above hindsight" in str(gap)
    assert set(logged) == {"gap_to_hindsight", "gap_margin", "cost", "stall_share"}
    own, greedy = benchmark(GRAPH, [agent, "greedy"])
    assert (own["gap"], own["gap_margin"]) == pytest.approx((gap.mean, gap.margin))
    assert (greedy["gap_to"], greedy["episodes"]) == ("hindsight", 30)
    assert "same worlds" in benchmark(GRAPH, [lambda graph: agent])[0]["error"]
    with pytest.raises(ValueError, match="different worlds"):
        benchmark(GRAPH, [agent, first_edge(gym.make("STConnectivity-v0", worlds=~MIXED_WORLDS))])


@pytest.mark.slow
def test_the_store_tells_worlds_and_histories_apart(tmp_path):
    def run(**options):
        row = benchmark(GRAPH, "history", out=tmp_path, **options)[0]
        return row["expected_cost"], len((tmp_path / "progress.jsonl").read_text().splitlines())

    first, lines = run(worlds=MIXED_WORLDS)
    assert run(worlds=MIXED_WORLDS) == (first, lines)
    assert run(worlds=~MIXED_WORLDS)[0] != first
    assert run(worlds=MIXED_WORLDS, history=[[0] * 6 + [1] * 6] * 9)[0] != first
    assert "hindsight" in (tmp_path / "report.html").read_text()
    settings = json.loads((tmp_path / "results.json").read_text())["settings"]
    assert settings["worlds"] == "an array of 30 days"


def test_scoring_the_history_itself_is_said_in_the_row():
    with pytest.warns(HistoryNotice):
        (row,) = benchmark(GRAPH, "greedy", history=MIXED_WORLDS, worlds=MIXED_WORLDS)
    assert "history itself" in row["note"]
