import copy
import math
import pickle

import networkx as nx
import numpy as np
import pytest

from cdp_gym import UncertainGraph, builtin_graph, load_graph
from reference import messy_graph


@pytest.mark.parametrize(
    ("edges", "source", "target", "message"),
    [
        ([("s", "t", 1.5, 1)], "s", "t", "edge 0.*p must be between 0 and 1"),
        ([("s", "t", -0.1, 1)], "s", "t", "p must be between"),
        ([("s", "t", math.nan, 1)], "s", "t", "p must be between"),
        *(
            ([("s", "t", 0.5, c)], "s", "t", "positive and finite")
            for c in (0, -1, math.inf, math.nan)
        ),
        ([("s", "t", "x", 1)], "s", "t", "must be a number"),
        ([("s", "t", 0.5)], "s", "t", "not .tail, head, p, cost"),
        ([("Paris", "t", 0.5, 1)], "paris", "t", "nearest names are 'Paris'"),
        ([("s", "t", 0.5, 1)], "s", "s", "must differ"),
        ([("t", "s", 0.5, 1)], "s", "t", "no path.*--undirected"),
        ([("s", "a", 0.5, 1), ("b", "t", 0.5, 1)], "s", "t", "every edge present$"),
        ([], "s", "t", "not a node"),
    ],
)
def test_bad_input_names_its_cause(edges, source, target, message):
    with pytest.raises(ValueError, match=message):
        UncertainGraph.from_edges(edges, source, target)


@pytest.mark.parametrize("head", [-1, 2, 0.5])
def test_positions_are_checked_before_a_kernel_sees_them(head):
    with pytest.raises(ValueError, match="whole numbers from 0 to 1"):
        UncertainGraph("st", [0], [head], [0.5], [1], "s", "t")


def test_is_immutable_and_stays_so_in_copies():
    graph = builtin_graph("figure2")
    for each in (graph, pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph)):
        assert each == graph
        with pytest.raises(AttributeError):
            each.p = None
        with pytest.raises(ValueError, match="read-only"):
            each.cost[0] = 1


def test_does_not_share_the_callers_arrays():
    p = np.array([0.5])
    graph = UncertainGraph("st", [0], [1], p, [1], "s", "t")
    p[0] = 0.9
    assert graph.p[0] == 0.5
    assert graph != graph.replace(p=p)


@pytest.mark.parametrize("seed", range(4))
def test_networkx_round_trip_keeps_parallel_edges_and_their_order(seed):
    graph = messy_graph(seed, edges=14)
    again = UncertainGraph.from_networkx(graph.to_networkx())
    assert (again.directed, again.source, again.target) == (graph.directed, 0, 1)
    assert [({a, b}, p, c) for a, b, p, c in again.edges] == [
        ({a, b}, p, c) for a, b, p, c in graph.edges
    ]


def test_networkx_attributes_are_named_or_missed_clearly():
    network = nx.Graph([("a", "b", {"up": 0.5, "fee": 2})])
    assert UncertainGraph.from_networkx(network, "b", "a", p="up", cost="fee").edges == [
        ("a", "b", 0.5, 2)
    ]
    with pytest.raises(ValueError, match="no attribute 'p'"):
        UncertainGraph.from_networkx(network, "a", "b")


def test_costs_whose_sum_overflows_are_refused(tmp_path):
    edges = [("s", "a", 0.5, 1e308), ("a", "t", 0.5, 1e308)]
    with pytest.raises(ValueError, match=r"edge 1 .* sum of the costs overflows"):
        UncertainGraph.from_edges(edges, "s", "t")
    (tmp_path / "links.csv").write_text("from,to,p,cost\ns,a,0.5,1e308\na,t,0.5,1e308\n")
    with pytest.raises(ValueError, match=r"line 3.* sum of the costs overflows"):
        load_graph(tmp_path / "links.csv", "s", "t")
