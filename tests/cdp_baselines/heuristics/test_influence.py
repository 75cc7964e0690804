import numpy as np
import pytest

from cdp_baselines.bounds.survey import PivotEstimator
from cdp_baselines.common.region import COUNTED_EDGES
from cdp_baselines.heuristics.influence import Influences
from cdp_gym import Estimate, estimate_cost, initial_state, make_policy, relevant_edges, reliability
from cdp_gym.generators import erdos_renyi, family_graph, large_graph
from cdp_gym.graph import flat
from reference import messy_graph, open_states


def influences_of(graph):
    return Influences(flat(graph), PivotEstimator.of(graph, initial_state(graph)).region)


@pytest.mark.parametrize("family", ["mesh", "dag"])
@pytest.mark.parametrize("p", [0.001, 0.5, 0.999])
def test_it_counts_the_true_influences_under_chances_that_leave_the_verdict_in_doubt(family, p):
    graph = family_graph(family, 14, seed=0).replace(p=np.full(14, p))
    found, q = influences_of(graph), graph.p.copy()
    q[found.region.edges] = found.chances

    def chance(edge=0, own=None):
        return reliability(
            graph.replace(p=[*q[:edge], q[edge] if own is None else own, *q[edge + 1 :]])
        )

    assert 0.14 < chance().mean < 0.86
    exact = [chance(edge, 1).mean - chance(edge, 0).mean for edge in found.region.edges]
    assert found.influence == pytest.approx(exact, abs=0.07)


def test_chances_are_shifted_only_as_far_as_needed_and_by_the_root_of_the_cost():
    graph = large_graph("lattice", 100, "wide", seed=0)
    even = influences_of(graph.replace(p=np.full(graph.num_edges, 0.5)))
    assert even.chances == pytest.approx(0.5)
    found = influences_of(graph.replace(p=np.full(graph.num_edges, 0.2)))
    shifts = np.log(found.chances / (1 - found.chances) * 4) / np.sqrt(graph.cost)
    assert shifts == pytest.approx(shifts[0])
    assert found.connected == pytest.approx(0.2, abs=0.045)


@pytest.mark.parametrize("seed", range(8))
def test_on_odd_graphs_it_chooses_an_edge_that_can_matter_in_any_unit_of_cost(seed):
    graph = messy_graph(seed, 6, 12, extreme=True)
    graph = graph.replace(cost=graph.cost ** (1 + 20 * (seed % 2)))
    policy, twin = (make_policy("influence", graph.replace(cost=k * graph.cost)) for k in (1, 1e9))
    for state in open_states(graph, 15, seed):
        scores, relevant = policy.scores(state), relevant_edges(graph, state)
        assert np.isfinite(scores[policy(state)])
        assert relevant[policy(state)]
        assert scores == pytest.approx(twin.scores(state))


@pytest.mark.slow
def test_it_beats_weighted_on_a_large_graph():
    graph = large_graph("lattice", 300, "wide", seed=0)
    ours, theirs = (
        estimate_cost(graph, make_policy(name, graph), 150) for name in ("influence", "weighted")
    )
    saving = Estimate.of(theirs.costs - ours.costs)
    assert saving.mean > saving.margin


def test_a_huge_graph_is_seen_through_a_region_and_the_method_says_so():
    huge, large = erdos_renyi(3000, 15_000, seed=0), large_graph("lattice", 1500, seed=0)
    seen = [
        np.isfinite(make_policy("influence", graph).scores(initial_state(graph))).sum()
        for graph in (huge, large)
    ]
    assert 0 < seen[0] <= COUNTED_EDGES
    assert seen[1] == large.num_edges
    assert "region" in make_policy("influence", huge).method
    assert "region" not in make_policy("influence", large).method
