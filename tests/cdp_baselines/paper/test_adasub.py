import numpy as np
import pytest

from cdp_baselines import AdaSub, Coverage
from cdp_gym import (
    UNTESTED,
)
from cdp_gym.generators import strip
from reference import messy_graph, open_states


@pytest.mark.parametrize("seed", range(8))
def test_adasub_scores_are_the_gain_in_g_and_sampling_converges_to_them(seed):
    graph = messy_graph(seed, nodes=6, edges=12)
    coverage, exact, sampled = Coverage.of(graph), AdaSub(graph), AdaSub(graph, "sampled", 20_000)
    assert (exact.method[:5], sampled.method[:7]) == ("exact", "sampled")
    for state in open_states(graph, 8):
        untested, now = np.flatnonzero(state == UNTESTED), coverage.utility(state)
        after = np.array(
            [
                [coverage.utility(np.where(np.arange(12) == e, a, state)) for e in untested]
                for a in (0, 1)
            ]
        )
        p, cost = graph.p[untested], graph.cost[untested]
        gain = (p * after[1] + (1 - p) * after[0] - now) / (coverage.goal - now)
        assert exact.scores(state)[untested] * cost == pytest.approx(gain, abs=1e-12)
        assert sampled.scores(state)[untested] * cost == pytest.approx(gain, abs=0.03)


def test_adasub_counts_exactly_past_64_edges():
    assert AdaSub(strip(200, seed=0)).method == "exact counts: 1 paths, 199 cuts"
