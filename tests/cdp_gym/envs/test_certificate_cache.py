import gymnasium as gym
import numpy as np
import pytest

from cdp_gym import builtin_graph
from cdp_gym.envs.kernels.certificate_cache import cache_certificates
from cdp_gym.generators import family_graph, strip
from cdp_gym.graph import flat
from reference import messy_graph

GRAPHS = [
    builtin_graph("mesh-paper-20-0"),
    family_graph("digraph", 32, seed=0),
    strip(30, seed=0),
    *(messy_graph(seed, extreme=True) for seed in range(2)),
]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"max_tests": 5}, {"mask": "relevant"}])
@pytest.mark.parametrize("graph", GRAPHS)
def test_many_copies_with_cached_certificates_play_as_single_environments_do(graph, options):
    assert cache_certificates(flat(graph).adjacency, 64).size
    native, plain = (
        gym.make_vec("STConnectivity-v0", 64, mode, graph=graph, **options)
        for mode in ("vector_entry_point", "sync")
    )
    rng = np.random.default_rng(0)
    np.testing.assert_equal(native.reset(seed=1), plain.reset(seed=1))
    for _ in range(120):  # with repeats, so that some copies stall
        actions = rng.integers(graph.num_edges, size=64)
        np.testing.assert_equal(native.step(actions), plain.step(actions))
