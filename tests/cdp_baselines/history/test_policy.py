import numpy as np
import pytest

from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_baselines.history.cross_validation import CrossValidation
from cdp_baselines.history.dependence import fail_together, fill_gaps
from cdp_baselines.history.forecast import Past
from cdp_baselines.history.kernels import weighted_sum
from cdp_baselines.history.marginals import Marginals
from cdp_gym import (
    ABSENT,
    UNTESTED,
    UncertainGraph,
    builtin_graph,
    estimate_cost,
    estimate_p,
    expected_cost,
    initial_state,
    make_policy,
)
from cdp_gym.generators import random_roadmap
from reference import play
from scenarios import east_or_west, routes, with_gaps

SMALL = builtin_graph()


def cost(graph, name, worlds):
    return estimate_cost(graph, make_policy(name, graph), worlds=worlds).mean


def independent(p, days, seed=0):
    return np.random.default_rng(seed).random((days, len(p))) < p


def test_the_weighted_sum_is_numpys():
    rng = np.random.default_rng(0)
    matrix, rows = rng.integers(256, size=(9, 37), dtype=np.uint8), np.array([7, 0, 3])
    weights = rng.normal(size=3)
    assert weighted_sum(matrix, rows, weights) == pytest.approx(weights @ matrix[rows], abs=1e-3)


def test_a_forecast_follows_the_answers():
    graph, days = routes(8, 4), east_or_west(400).view(np.int8)
    state = initial_state(graph)
    state[[3, 7]] = ABSENT
    last_hops = Past(graph, days, estimate_p(days)).forecast(state, 0.3, 0.03, 0.01).chances[3::4]
    assert last_hops == pytest.approx([0] * 4 + [1] * 4, abs=0.05)


@pytest.mark.parametrize("recorded", [1, 0.4])
def test_one_failure_tells_it_of_others(recorded):
    past, later = with_gaps(east_or_west(200), recorded), east_or_west(60, seed=1)
    graph = routes(8, 4).replace(p=estimate_p(past), history=past)
    assert cost(graph, "history", later) < 0.85 * cost(graph, "weighted", later)


@pytest.mark.slow
@pytest.mark.parametrize(("days", "recorded"), [(100, 1), (15, 1), (100, 0.2)])
def test_it_beats_the_heuristics_among_obstacles(days, recorded):
    roadmap = random_roadmap(50, train=days, test=60, seed=3)
    past = with_gaps(roadmap.train, recorded)
    graph = roadmap.graph.replace(p=estimate_p(past), history=past)
    rivals = [cost(graph, name, roadmap.test) for name in ("weighted", "lazysp", "intsort")]
    assert cost(graph, "history", roadmap.test) < min(rivals)


def test_it_goes_for_the_cheap_cut():
    """On most days one dear bridge is down, and so is much else, which need not be shown."""
    edges = [("s", f"a{n}", 0.5, 1) for n in range(15)] + [
        (f"a{n}", "b", 0.5, 1) for n in range(15)
    ]
    graph = UncertainGraph.from_edges([*edges, ("b", "t", 0.5, 2)], "s", "t")
    rng = np.random.default_rng(0)
    storm = rng.random((260, 1)) < 0.7
    days = np.hstack([rng.random((260, 30)) < np.where(storm, 0.1, 0.9), ~storm])
    graph, later = graph.with_history(days[:200]), days[200:]
    policy = make_policy("history", graph)
    assert policy.method.startswith("likeness")
    assert (
        estimate_cost(graph, policy, worlds=later).mean < 1.2 * hindsight_costs(graph, later).mean()
    )


@pytest.mark.parametrize(
    "past",
    [
        None,
        independent(SMALL.p, 300),
        independent(SMALL.p, 4),
        independent(np.full(12, 0.5), 100),
        np.full((20, 12), UNTESTED),
    ],
    ids=["none", "independent", "short", "coin tosses", "unrecorded"],
)
def test_a_useless_history_costs_nothing(past):
    policy = make_policy("history", SMALL.with_history(past))
    assert policy.method.startswith("falls back on auto")
    best = expected_cost(SMALL, make_policy("optimal", SMALL))
    assert expected_cost(SMALL, policy) == pytest.approx(best, rel=0.002)


def test_independent_days_still_correct_a_wrong_p():
    guess = SMALL.replace(p=np.full(12, 0.5), history=independent(SMALL.p, 300))
    policy, best = (
        make_policy("history", guess),
        expected_cost(SMALL, make_policy("optimal", SMALL)),
    )
    assert "corrected p" in policy.method
    assert expected_cost(SMALL, lambda state: policy(state)) < 1.01 * best


def test_answers_that_fit_p_overrule_a_stale_history():
    today = np.repeat(np.arange(8) == 7, 2)
    graph = routes(8, 2).replace(p=np.where(today, 0.99, 0.01))
    policy = make_policy("history", graph.with_history([~today] * 50))
    assert play(graph, policy, ~today) == [0, 1]
    assert play(graph, policy, today) == [0, 14, 15]


def test_dependence_is_found_where_it_is_and_nowhere_else():
    rng, days = np.random.default_rng(0), east_or_west(60)
    assert fail_together(days, rng)
    assert fail_together(with_gaps(days, 0.5), rng)
    for count in (1, 2, 5, 60):
        alone = independent(np.linspace(0.05, 0.95, 40), count, seed=count)
        assert not fail_together(alone, rng)
        assert not fail_together(with_gaps(alone, 0.3), rng)


def test_gaps_are_filled_from_like_days():
    days = random_roadmap(50, discs=1, train=200, seed=0).train
    partial = with_gaps(days, 0.3)
    chances, gaps = estimate_p(partial), partial == UNTESTED
    errors = (fill_gaps(partial, chances) - days) ** 2
    assert errors[~gaps].max() == 0
    assert errors[gaps].mean() < 0.6 * ((chances - days) ** 2)[gaps].mean()


def test_cross_validation_never_shows_a_day_to_itself():
    """Each day has a route of its own, which its own record would give away."""
    graph, days = routes(10, 1), np.eye(10, dtype=np.int8)
    graph = graph.replace(p=estimate_p(days))
    trials = CrossValidation(graph, days, Marginals(graph.p, days), np.random.default_rng(0))
    assert len(trials.costs) == 10
    assert np.mean(trials.costs) >= 5.5


def test_a_p_from_the_same_days_is_recognised():
    days = with_gaps(east_or_west(20), 0.7)
    assert not Marginals(estimate_p(days, 0.3, 2), days).p_is_own
    assert Marginals(np.linspace(0.1, 0.9, 32), days).p_is_own


@pytest.mark.slow
def test_one_seed_gives_one_policy_whatever_it_was_asked_before():
    roadmap = random_roadmap(30, train=40, test=8, seed=0)
    one, other = (make_policy("history", roadmap.graph) for _ in range(2))
    orders = [play(roadmap.graph, one, world) for world in roadmap.test]
    assert orders[::-1] == [play(roadmap.graph, other, w) for w in roadmap.test[::-1]]
    assert "cross-validated on 40" in one.method
