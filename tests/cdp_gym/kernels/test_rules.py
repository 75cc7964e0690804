import numpy as np
import pytest

from cdp_gym import (
    ABSENT,
    PRESENT,
    builtin_graph,
    certificate,
    relevant_edges,
    verdict,
)
from cdp_gym.graph import flat
from cdp_gym.kernels import rules
from reference import (
    left_over,
    messy_graph,
    minimal_cuts,
    open_states,
    plain_verdict,
    random_states,
    simple_paths,
)


@pytest.mark.parametrize("seed", range(30))
def test_verdicts_and_certificates_agree_with_networkx(seed):
    graph = messy_graph(seed, nodes=6, edges=10)
    paths, cuts = simple_paths(graph), minimal_cuts(graph)
    for state in np.random.default_rng(seed).integers(3, size=(60, 10)):
        connected = verdict(graph, state)
        assert connected is plain_verdict(graph, state)
        if connected is not None:
            proof = certificate(graph, state)
            assert frozenset(np.flatnonzero(proof)) in (paths if connected else cuts)
            assert (state[proof] == (PRESENT if connected else ABSENT)).all()


@pytest.mark.parametrize("seed", range(40))
def test_relevance_is_sound_and_exact_when_undirected(seed):
    graph = messy_graph(seed, nodes=7, edges=12)
    paths = simple_paths(graph)
    for state in open_states(graph, 30):
        matter = set().union(*left_over(paths, state, ABSENT))
        found = set(np.flatnonzero(relevant_edges(graph, state)))
        assert found >= matter if graph.directed else found == matter


def test_nothing_is_relevant_in_a_decided_state():
    for graph in map(messy_graph, range(6)):
        for state in random_states(graph, 40):
            assert relevant_edges(graph, state).any() == (verdict(graph, state) is None)


def test_searches_survive_the_stamp_running_over():
    graph = messy_graph(1)
    work = rules.empty_work(graph.num_nodes, graph.num_edges)
    work[rules.COUNTERS, rules.STAMP] = 2**30 - 10
    for state in random_states(graph, 40):
        expected = {None: rules.OPEN, True: rules.CONNECTED, False: rules.CUT}[
            plain_verdict(graph, state)
        ]
        assert rules.verdict(flat(graph).adjacency, work, state) == expected
    assert work[rules.COUNTERS, rules.STAMP] < 1000


@pytest.mark.parametrize(
    "state", [[2, 2], [2, 2, 3], np.int8([2, -1, 2]), [2, 2, 258], [2, 0.5, 2], "abc"]
)
def test_a_bad_state_is_refused(state):
    with pytest.raises(ValueError, match="a state"):
        verdict(builtin_graph("figure2"), state)
