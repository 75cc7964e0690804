import numpy as np
import pytest

from cdp_baselines import PAPER_HEURISTICS
from cdp_gym import (
    estimate_cost,
    expected_cost,
    load_suite,
    make_policy,
)
from cdp_gym.generators import erdos_renyi, family_graph, strip


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PAPER_HEURISTICS, "weighted", "random"])
@pytest.mark.parametrize(
    "graph",
    [erdos_renyi(1000, 4000, seed=1), erdos_renyi(900, 2500, False, 1), strip(3000, 2, seed=0)],
)
def test_every_heuristic_finishes_on_large_graphs(name, graph):
    assert 0 < estimate_cost(graph, make_policy(name, graph), 2).mean <= graph.cost.sum()


def test_weighted_beats_the_paper_and_rollout_never_loses_to_its_base():
    costs = {name: [] for name in ("intsort", "weighted", "rollout")}
    for graph in (instance.graph for instance in load_suite("edges12")[::8]):
        for name, own in costs.items():
            own.append(expected_cost(graph, make_policy(name, graph)))
    assert sum(costs["rollout"]) < sum(costs["weighted"]) < sum(costs["intsort"])
    assert (np.array(costs["rollout"]) <= np.array(costs["weighted"]) + 1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("base", ["greedy-static", "sample_policies:first"])
def test_rollout_improves_any_base(base):
    large = family_graph("mesh", 30, seed=0)
    ahead = make_policy("rollout", large, base=base, worlds=8)
    assert "sampled" in ahead.method
    assert (
        estimate_cost(large, ahead, 4).mean < estimate_cost(large, make_policy(base, large), 4).mean
    )
