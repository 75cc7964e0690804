"""Stating sites, several terminals, and one-way and known links from Python."""

import pickle

import networkx as nx
import numpy as np
import pytest

from cdp_gym import (
    Network,
    UncertainGraph,
    builtin_graph,
    draw_pairs,
    generators,
    initial_state,
    load_graph,
    reliability,
    save_graph,
    verdict,
)
from cdp_gym.graph import NoPathError, reduction_of
from cdp_gym.readers.formats.own import graph_from_dict, graph_to_dict
from plain_networks import feeder

EDGES = [("a", "b", 0.9, 4), ("b", "c", 1, 0), ("d", "c", 0.7, 2)]
STATED = {"source": ["a", "d"], "target": ["c"], "directed": False}
STATED |= {"sites": {"b": (0.95, 10)}, "one_way": [2]}
GRAPH = UncertainGraph.from_edges(EDGES, **STATED)


def test_actions_are_the_links_and_then_the_sites():
    names = [GRAPH.edge_name(edge) for edge in range(GRAPH.num_edges)]
    assert names == ["a -- b", "b -- c", "d -> c", "site b"]
    assert (GRAPH.cost.tolist(), initial_state(GRAPH).tolist()) == ([4, 0, 2, 10], [2, 1, 2, 2])
    assert (GRAPH.nodes, GRAPH.source, GRAPH.target) == (("a", "b", "c", "d"), ["a", "d"], "c")
    assert reliability(GRAPH).mean == pytest.approx(1 - (1 - 0.9 * 0.95) * 0.3)


def test_a_graph_that_uses_none_of_it_is_as_it_was():
    plain = builtin_graph("figure2")
    same = UncertainGraph.from_edges(plain.edges, ["s"], ["t", "t"], sites={}, one_way=[])
    assert (same.fingerprint, same.source, reduction_of(same)) == (plain.fingerprint, "s", None)
    assert graph_to_dict(same)["version"] == 1
    assert UncertainGraph.from_edges([((0, 1), (2, 3), 0.5, 1)], (0, 1), (2, 3)).sources == (
        (0, 1),
    )


def test_each_feature_counts_in_the_fingerprint():
    loop = UncertainGraph.from_edges([*EDGES, ("b", "b", 0.95, 10)], **STATED | {"sites": None})
    changes = [{"one_way": []}, {"one_way": [0, 2]}, {"source": "a"}, {"sites": {"a": (0.95, 10)}}]
    assert len({GRAPH, loop, *(GRAPH.replace(**change) for change in changes)}) == 6
    assert GRAPH.replace(source=["d", "a"]) == GRAPH


def test_every_way_of_copying_keeps_all_four(tmp_path):
    graph = feeder().with_history([[1] * 18, [0] * 17 + [2]])
    save_graph(graph, tmp_path / "a.json")
    copies = [load_graph(tmp_path / "a.json"), graph_from_dict(graph_to_dict(graph))]
    copies += [
        pickle.loads(pickle.dumps(graph)),
        Network.of(graph).graph(),
        graph.replace(p=graph.p),
    ]
    assert copies == [graph] * 5
    back = UncertainGraph.from_networkx(graph.to_networkx())
    assert [back.edge(edge) for edge in back.one_way] == [graph.edge(e) for e in graph.one_way]
    assert (back.sites, reliability(back).mean) == (
        graph.sites,
        pytest.approx(reliability(graph).mean),
    )


def test_new_numbers_may_cover_the_sites():
    assert GRAPH.replace(cost=[1, 0, 2, 3]).sites == {"b": (0.95, 3)}
    assert GRAPH.replace(cost=[1, 0, 2]).sites == GRAPH.sites
    assert initial_state(GRAPH.with_known([2, 0, 2, 1])).tolist() == [2, 0, 2, 1]


def test_networkx_gives_direction_by_pairs_and_sites_on_request():
    shape = nx.Graph()
    shape.add_nodes_from("abcd")
    shape.add_edges_from((*edge[:2], {"p": edge[2], "cost": edge[3]}) for edge in EDGES)
    shape.nodes["b"].update(p=0.95, cost=10)
    make = lambda **options: UncertainGraph.from_networkx(shape, ["a", "d"], "c", **options)  # noqa: E731
    assert make(sites=True, one_way=[("d", "c")]) == GRAPH
    assert make(sites=GRAPH.sites, one_way=[2]).edge_name(2) == "c -> d"
    with pytest.warns(UserWarning, match="sites=True"):
        assert make() == make(sites=False)
    with pytest.raises(ValueError, match="names 0 edges"):
        make(sites=False, one_way=[("a", "d")])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sites": {"e": (0.5, 1)}}, "the site 'e' is not a node"),
        ({"sites": {"b": 0.5}}, r"not \(p, cost\)"),
        ({"sites": {"b": (1.5, 1)}}, "the site 'b': p must be"),
        ({"sites": {"b": (0.5, 0)}}, "only what is known costs 0"),
        ({"sites": ["b"]}, "must be a dict"),
        ({"one_way": [3]}, "from 0 to 2"),
        ({"one_way": [-1]}, "from 0 to 2"),
        ({"one_way": [True]}, "indices"),
        ({"one_way": 2}, "indices"),
        ({"source": []}, "no source"),
        ({"source": ["a", "c"]}, "must differ"),
        ({"source": ("a", "d")}, "not a node"),
    ],
)
def test_bad_statements_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        UncertainGraph.from_edges(EDGES, **STATED | change)


def test_direction_is_never_mistaken_in_silence():
    assert GRAPH.replace(one_way=[False, False, True]) == GRAPH
    with pytest.warns(UserWarning, match="directed=False"):
        GRAPH.replace(directed=True)
    with pytest.raises(NoPathError, match="see the one-way links"):
        GRAPH.replace(source="a", target="d")


def test_a_state_need_not_repeat_what_is_known_but_must_not_contradict_it():
    assert verdict(GRAPH, [1, 2, 2, 1]) is True
    with pytest.raises(ValueError, match=r"b -- c \(edge 1\) is known to be up"):
        verdict(GRAPH, [2, 0, 2, 2])


def test_drawn_pairs_and_parts_keep_directions_and_sites():
    network = Network.of(feeder())
    pairs = draw_pairs(network, 60, min_cut=1)
    graphs = [network.graph(*pair) for pair in pairs]  # each has a path
    assert {verdict(graph, initial_state(graph)) for graph in graphs} == {None}
    part = generators.connected_subgraph(feeder(), 11, seed=0, min_cut=1)
    whole = {feeder().edge_name(edge) for edge in range(18)}
    assert {part.edge_name(edge) for edge in range(part.num_edges)} <= whole
    assert part.sites == {node: own for node, own in feeder().sites.items() if node in part.nodes}
    assert part.one_way


def test_samplers_take_out_sites_and_spare_what_is_known():
    world = generators.SharedRisks(GRAPH, [["b", ("c", "b")]], risk=1)(np.random.default_rng(0))
    assert world.tolist() == [True, True, True, False]
