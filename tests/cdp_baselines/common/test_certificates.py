import pytest

from cdp_baselines.common.certificates import list_certificates, unpack
from cdp_gym import (
    ABSENT,
    PRESENT,
)
from cdp_gym.graph import flat
from reference import (
    left_over,
    messy_graph,
    minimal_cuts,
    open_states,
    simple_paths,
)


@pytest.mark.parametrize("seed", range(20))
def test_the_lists_of_any_state_match_brute_force(seed):
    graph = messy_graph(seed, nodes=6, edges=11)
    paths, cuts = simple_paths(graph), minimal_cuts(graph)
    for state in open_states(graph, 15):
        lists = list_certificates(flat(graph).adjacency, state, 1000)
        for masks, whole, broken_by in ((lists.paths, paths, ABSENT), (lists.cuts, cuts, PRESENT)):
            found = [
                frozenset(lists.edges[row]) for row in unpack(masks[:, None], len(lists.edges))
            ]
            assert set(found) == left_over(whole, state, broken_by)
            assert len(found) == len(set(found))
