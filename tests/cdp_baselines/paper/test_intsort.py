import numpy as np
import pytest

from cdp_baselines.common import intersection
from cdp_baselines.paper import intsort
from cdp_gym import (
    ABSENT,
    PRESENT,
    make_policy,
    sample_world,
)
from cdp_gym.generators import strip
from reference import left_over, messy_graph, minimal_cuts, open_states, play, simple_paths


def on_lightest(certificates, weight):
    totals = {each: weight[list(each)].sum() for each in certificates}
    return set().union(
        *(each for each, total in totals.items() if total < min(totals.values()) + 1e-9)
    )


@pytest.mark.parametrize("by", ["edges", "cost"])
@pytest.mark.parametrize("seed", range(24))
def test_intsort_matches_brute_force_in_any_order_of_states(seed, by, monkeypatch):
    monkeypatch.setattr(intersection, "_LONG_PATH", seed // 12 * 1000)  # half take the shortcut
    graph = messy_graph(seed, nodes=7, edges=11)
    paths, cuts, policy = simple_paths(graph), minimal_cuts(graph), intsort.IntSort(graph, by)
    weight = graph.cost if by == "cost" else np.ones(11)

    def checked(state):
        both = on_lightest(left_over(paths, state, ABSENT), weight)
        both &= on_lightest(left_over(cuts, state, PRESENT), weight)
        edge = policy(state)
        assert edge == min(both, key=graph.cost.__getitem__)
        return edge

    for state in open_states(graph, 40):
        checked(state)
    for episode in range(10):
        play(graph, checked, sample_world(graph, seed, episode))


def test_intsort_walks_a_long_chain_by_cost():
    graph = strip(3000, seed=0)
    assert (
        play(graph, make_policy("intsort", graph), np.ones(2999)) == np.argsort(graph.cost).tolist()
    )
