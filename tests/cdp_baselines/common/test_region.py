import numpy as np
import pytest

from cdp_baselines.common.region import RegionFinder
from cdp_gym import (
    PRESENT,
    UNTESTED,
)
from cdp_gym.generators import erdos_renyi, strip
from cdp_gym.graph import flat


@pytest.mark.parametrize(
    "graph", [erdos_renyi(100, 2000, seed=0), strip(500, 3, True, 0), strip(500, 3, seed=0)]
)
def test_a_region_is_bounded_open_and_a_function_of_the_state(graph):
    regions, rng = RegionFinder(flat(graph), 40, 25), np.random.default_rng(0)
    for share in (0, 0.01, 0.1):
        state = np.where(rng.random(graph.num_edges) < share, PRESENT, UNTESTED).astype(np.int8)
        state[(graph.tails == graph.source) | (graph.heads == graph.target)] = UNTESTED
        region = regions.region(state)
        assert 0 < region.untested.sum() <= len(region.edges) <= 40
        assert (state[region.edges[region.untested]] == UNTESTED).all()
        assert (RegionFinder(flat(graph), 40, 25).region(state).edges == region.edges).all()
