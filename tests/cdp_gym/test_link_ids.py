import dataclasses
import pickle

import pytest

from cdp_gym import (
    Network,
    Probe,
    ReadNotice,
    UncertainGraph,
    load_graph,
    load_history,
    load_known,
    save_graph,
)
from cdp_gym.rendering.overview import draw_overview
from reading import read_text

EDGES = [("a", "b", 0.5, 1), ("a", "b", 0.6, 2), ("b", "c", 0.7, 3)]
GRAPH = UncertainGraph.from_edges(EDGES, "a", "c", link_ids=["L1", 0, None])
GRAPHML = '<graphml><graph><node id="a"/><node id="b"/><edge id="L1" source="a" target="b"/>'


@pytest.mark.parametrize(
    ("content", "options", "ids", "said"),
    [
        ("id,from,to\nL1,a,b\n007,b,c\n", {}, ("L1", "007"), ""),
        ("from,to,name,Line No.\na,b,x,L1\nb,c,y,\n", {}, ("L1", ""), ""),
        ("from,to,tag\na,b,x\nb,c,y\n", {}, None, ""),
        ("from,to,tag\na,b,x\nb,c,y\n", {"id_column": "tag"}, ("x", "y"), ""),
        ("x a b .5 1\ny b c .5 1\n", {"id_column": 1}, ("x", "y"), ""),
        ("id,from,to\nL1,a,b\n", {"id_column": "none"}, None, ""),
        ("id,from,to\n1,a,b\n2,b,c\n2,c,d\n", {}, None, "'2' both for 'b' to 'c' and.*not used"),
        (
            "id,from,to\nL1,a,b\nL1,b,a\nL2,b,c\nL2,c,b\n",
            {"directed": False},
            ("L1", "L2"),
            "both dir",
        ),
        (GRAPHML + "</graph></graphml>", {}, ("L1",), ""),
        ('{"edges": [{"source": "a", "target": "b", "link_id": 7}]}', {}, ("7",), ""),
    ],
)
def test_ids_are_read(tmp_path, content, options, ids, said):
    outcome = read_text(tmp_path, content, **options)
    assert outcome.says(said)
    assert outcome.network.link_ids == ids
    assert outcome.rows[0][:2] == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("id,from,to\n1,a,b\n1,b,c\n", "id", "an id of its own"),
        ("from,to\na,b\n", "tag", "no column 'tag'"),
        ("from,to\na,b\n", "to", "two roles"),
        ("p edge 2 1\ne 1 2\n", "id", "no columns or attributes"),
    ],
)
def test_a_column_that_is_asked_for_must_do(tmp_path, content, column, message):
    outcome = read_text(tmp_path, content, id_column=column)
    assert outcome.says(message)
    assert outcome.network is None


def test_ids_are_kept_but_are_no_part_of_the_problem(tmp_path):
    save_graph(GRAPH, tmp_path / "graph.json")
    copies = [load_graph(tmp_path / "graph.json"), pickle.loads(pickle.dumps(GRAPH))]
    copies += [GRAPH.with_known([1, 2, 2]), Network.of(GRAPH).graph()]
    assert {each.link_ids for each in copies} == {("L1", "0", "")}
    assert GRAPH.fingerprint == UncertainGraph.from_edges(EDGES, "a", "c").fingerprint


def test_other_links_do_not_inherit_them():
    fewer = {name: getattr(GRAPH, name)[1:] for name in ("tails", "heads", "p", "cost")}
    with pytest.warns(ReadNotice, match="dropped"):
        network = dataclasses.replace(Network.of(GRAPH), **fewer)
    assert (network.link_ids, GRAPH.replace(**fewer).link_ids) == (None, None)
    for ids, message in (
        (["x"], "3 links"),
        (["x", "y", "x "], "0 and 2 share"),
        ("xyz", "a list"),
    ):
        with pytest.raises(ValueError, match=message):
            GRAPH.replace(link_ids=ids)


def test_an_id_is_text_and_an_index_is_a_number():
    probe = Probe(GRAPH.replace(sites={"b": (0.5, 1)}, link_ids=["b", 0, None]), "greedy")
    assert [probe.find_edge(link) for link in (0, "0", "id 0", "id b", "site b")] == [0, 1, 1, 0, 3]
    with pytest.raises(ValueError, match="both a site and"):
        probe.find_edge("b")
    with pytest.raises(ValueError, match="no link has the id 'L9'"):
        Probe(GRAPH, "greedy").skip("L9")


@pytest.mark.parametrize(
    "content",
    [
        "link_id,state\nL1,down\n0,up\n",
        "id,from,to,state\nL1,a,b,down\n0,a,b,up\n",
        "L1,id 0\n0,1\n",
    ],
)
def test_what_is_known_may_go_by_ids(tmp_path, content):
    (tmp_path / "known.csv").write_text(content)
    assert load_known(tmp_path / "known.csv", GRAPH).tolist() == [0, 1, 2]


def test_ids_tell_parallel_links_apart_in_the_journals_of_a_changed_graph(tmp_path):
    with Probe(GRAPH, "greedy", tmp_path / "day.jsonl") as probe:
        probe.answer(False, "0")
    assert load_history(tmp_path, GRAPH.replace(p=[0.1, 0.2, 0.3])).tolist() == [[2, 0, 2]]


def test_numbers_that_could_be_ids_or_indices_are_refused_with_advice_that_works(tmp_path):
    graph, path = (
        UncertainGraph.from_edges(EDGES + EDGES[2:], "a", "c", link_ids=[1, 0, 3, 2]),
        tmp_path / "a.csv",
    )
    for load, content in (
        (load_known, "edge,state\n0,up\n"),
        (load_known, "edge,from,to,state\n0,a,b,up\n"),
        (load_history, "0,1,2,3\n1,1,0,0\n"),
    ):
        path.write_text(content)
        with pytest.raises(ValueError, match=r"could be .*ind"):
            load(path, graph)
    for head, state in (("index", [1, 2, 2, 2]), ("id", [2, 1, 2, 2])):
        path.write_text(f"{head},state\n0,up\n")
        assert load_known(path, graph).tolist() == state


def test_pictures_show_them():
    (axes,) = draw_overview(Network.of(GRAPH), None).axes
    assert "L1: 0.5 | 1" in [text.get_text() for text in axes.texts]
