import numpy as np
import pytest

from cdp_gym import (
    reliability,
)
from cdp_gym.generators import family_graph
from reference import (
    joins,
    messy_graph,
    worlds_with_chances,
)


@pytest.mark.parametrize("seed", range(6))
def test_reliability_is_the_sum_over_worlds(seed):
    graph = messy_graph(seed, extreme=seed > 3)
    expected = sum(chance for world, chance in worlds_with_chances(graph) if joins(graph, world))
    found = reliability(graph)
    assert (found.mean, found.episodes) == (pytest.approx(expected), 0)


def test_reliability_of_a_large_graph_is_sampled():
    graph = family_graph("mesh", 80, seed=0)
    found, rng = reliability(graph), np.random.default_rng(0)
    assert found.episodes > 0
    plain = np.mean([joins(graph, rng.random(80) < graph.p) for _ in range(1000)])
    assert found.mean == pytest.approx(plain, abs=0.06)
