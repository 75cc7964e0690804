import numpy as np
import pytest

from cdp_baselines.bounds.controls import controlled, draw_controls
from cdp_gym import Estimate, estimate_cost, expected_cost, make_policy
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.generators import family_graph

GRAPH = family_graph("dag", 14, "wide", seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("graph", [GRAPH, GRAPH.replace(p=0.8 + 0.2 * GRAPH.p)])
def test_corrected_costs_keep_their_mean_and_lose_spread(graph):
    policy = make_policy("intsort", graph)
    true, plain, corrected = expected_cost(graph, policy), [], []
    for seed in range(300):
        plain.append(Estimate.of(estimate_cost(graph, policy, 40, seed).costs))
        controls = draw_controls(graph, world_keys(seed, 40), seed)
        corrected.append(Estimate.of(controlled(plain[-1].costs, controls)))
    means, plain_means = (Estimate.of([each.mean for each in runs]) for runs in (corrected, plain))
    assert means.mean == pytest.approx(true, abs=3.5 * means.stderr)
    assert means.stderr < 0.85 * plain_means.stderr
    assert np.mean([abs(each.mean - true) <= each.margin for each in corrected]) > 0.88


def test_each_slope_comes_from_the_other_worlds():
    rng = np.random.default_rng(0)
    controls = rng.normal(size=25)
    costs = 10 + controls + rng.normal(size=25)
    slopes = [np.polyfit(np.delete(controls, i), np.delete(costs, i), 1)[0] for i in range(25)]
    assert controlled(costs, controls) == pytest.approx(costs - slopes * controls)


def test_controls_that_do_not_vary_or_would_not_pay_change_nothing():
    costs = np.arange(30.0)
    assert (controlled(costs, np.full(30, 0.1)) == costs).all()
    assert controlled(costs, 5.0 * (costs == 3))[3] == 3
    assert draw_controls(GRAPH, world_keys(0, 5), 0) is None
    assert draw_controls(GRAPH, world_keys(0, 100), 0, work=1000) is None
