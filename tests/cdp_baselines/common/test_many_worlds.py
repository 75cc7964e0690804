import networkx as nx
import numpy as np
import pytest

from cdp_baselines.common.kernels.many_worlds import count_worlds, draw_worlds, flood, world_levels
from cdp_gym.graph import flat
from reference import messy_graph, subgraph


def unpacked(words):
    return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").astype(bool)


def drawn(chances, words=4):
    present = np.empty((len(chances), words), np.int64)
    draw_worlds(world_levels(len(chances), words), np.array(chances, float), present)
    return present


def test_each_edge_is_present_in_its_share_of_the_worlds_whatever_the_others_do():
    chances = np.arange(257) / 256
    present = drawn(chances, 32)
    assert (unpacked(present).mean(axis=1) == chances).all()
    assert [sum(map(count_worlds, row)) for row in present[::64]] == [0, 512, 1024, 1536, 2048]
    together = np.corrcoef(unpacked(present)[64:192])[np.triu_indices(128, 1)]
    assert together.std() == pytest.approx(2048**-0.5, rel=0.1)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("side", [0, 1])
def test_a_flood_finds_what_networkx_finds(seed, side):
    graph = messy_graph(seed, nodes=7, edges=14)
    present, reached = drawn(graph.p), np.empty((graph.num_nodes, 4), np.int64)
    flood(flat(graph).adjacency, present, side, reached, np.empty((2, graph.num_nodes), np.int32))
    start, end = (graph.source, graph.target)[:: 1 - 2 * side]
    for world, found in zip(unpacked(present).T[::8], unpacked(reached).T[::8], strict=True):
        part = nx.DiGraph(subgraph(graph, world))
        part = part.reverse() if side else part
        part.remove_edges_from(list(part.out_edges(end)))
        assert {graph.nodes[at] for at in np.flatnonzero(found)} == {
            start,
            *nx.descendants(part, start),
        }
