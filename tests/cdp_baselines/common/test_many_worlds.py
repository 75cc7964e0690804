import networkx as nx
import numpy as np
import pytest

from cdp_baselines.common.kernels.many_worlds import (
    count_worlds,
    draw_exactly,
    draw_worlds,
    flood,
    world_levels,
)
from cdp_gym.graph import flat
from reference import messy_graph, subgraph


def unpacked(words):
    return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").astype(bool)


def drawn(chances, words=4):
    present = np.empty((len(chances), words), np.int64)
    rows = np.arange(len(chances))
    draw_worlds(world_levels(len(chances), words), rows, np.array(chances, float), present)
    return present


def test_each_edge_is_present_in_its_share_of_the_worlds_whatever_the_others_do():
    chances = np.arange(257) / 256
    present = drawn(chances, 32)
    assert (unpacked(present).mean(axis=1) == chances).all()
    assert [sum(map(count_worlds, row)) for row in present[::64]] == [0, 512, 1024, 1536, 2048]
    together = np.corrcoef(unpacked(present)[64:192])[np.triu_indices(128, 1)]
    assert together.std() == pytest.approx(2048**-0.5, rel=0.1)


def test_exact_draws_round_no_chance_and_share_their_dice():
    chances = np.array([[0, 1e-4, 0.001, 1 / 3, 0.5, 0.9993, 1], [0, 3e-4, 0.3, 0.5, 0.5, 1, 1]])
    present = np.empty((2, 7, 2**16), np.int64)
    draw_exactly(np.uint64(1), chances, present)
    low, high = map(unpacked, present)
    error = np.array([low.mean(axis=1), high.mean(axis=1)]) - chances
    assert (abs(error) <= 4 * np.sqrt(chances * (1 - chances) / 2**22)).all()
    assert (low <= high).all()
    assert (low[3] & low[4]).mean() == pytest.approx(1 / 6, abs=0.001)


@pytest.mark.parametrize("seed", range(12))
def test_floods_find_what_networkx_finds(seed):
    graph = messy_graph(seed, nodes=9, edges=16)
    present, reached = drawn(graph.p), np.empty((2, graph.num_nodes, 4), np.int64)
    queue = np.empty((2, graph.num_nodes), np.int32)
    for side in range(2):
        flood(flat(graph).adjacency, present, side, reached, queue)
    found = np.array([unpacked(each).T for each in reached])
    for number, world in list(enumerate(unpacked(present).T))[::4]:
        part = nx.DiGraph(subgraph(graph, world))
        fed, drained = ({graph.nodes[at] for at in np.flatnonzero(row)} for row in found[:, number])
        assert (graph.target in fed) == nx.has_path(part, graph.source, graph.target)
        if graph.target not in fed:
            assert fed == {graph.source, *nx.descendants(part, graph.source)}
            assert drained == {graph.target, *nx.ancestors(part, graph.target)}
