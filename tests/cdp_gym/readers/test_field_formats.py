"""What the field's programs write, their faults and limits, and the names that users see."""

import json
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.io

from cdp_gym import (
    Probe,
    ReadNotice,
    UncertainGraph,
    load_dataset,
    load_graph,
    load_history,
    save_graph,
)
from cdp_gym.data.datasets import topohub_names
from cdp_gym.readers.common import text
from reading import FILES, read_file, read_text

EDGES = [["ash", "oak", 0.9, 3], ["ash", "fir", 0.75, 1], ["oak", "elm", 0.5, 2.5]]
TWO = "ash>oak:0.9,3 oak>elm:0.5,2"
MTX = "%%MatrixMarket matrix coordinate pattern general\n"
SNDLIB = "?SNDlib native format; type: network\nNODES (\n A ( 1 2 )\n B ( 2 3 )\n)\nLINKS (\n"
YED = """<graphml xmlns:y="urn:y"><key id="d" for="node" yfiles.type="nodegraphics"/>
<graph edgedefault="undirected">{}<edge source="n0" target="n1"/></graph></graphml>""".format(
    "".join(
        f'<node id="n{n}"><data key="d"><y:ShapeNode><y:Geometry x="{n}" y="{9 * n}"/>'
        f"<y:NodeLabel>{name}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
        for n, name in enumerate(("ash", "oak"))
    )
)


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    ("write", "has_numbers", "says_direction"),
    [
        (nx.write_edgelist, True, False),
        (nx.write_multiline_adjlist, True, False),
        (nx.write_adjlist, False, False),
        (nx.write_pajek, False, True),
        (nx.write_gexf, True, True),
        (as_json(nx.cytoscape_data), True, True),
        (as_json(nx.adjacency_data), True, True),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Non-string attribute")
def test_what_networkx_writes_by_default(tmp_path, kind, write, has_numbers, says_direction):
    graph = kind((tail, head, {"p": p, "cost": cost}) for tail, head, p, cost in EDGES)
    write(graph, tmp_path / "file")
    outcome = read_file(tmp_path / "file")
    assert outcome.rows == (EDGES if has_numbers else [[*edge[:2], None, None] for edge in EDGES])
    assert (outcome.network.directed, outcome.said) == (graph.is_directed() >= says_direction, "")


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_what_scipy_writes_reads_as_scipy_reads_it(tmp_path, is_sparse, is_symmetric):
    matrix = np.random.default_rng(0).integers(0, 3, (6, 6)) / 4
    matrix = np.maximum(matrix, matrix.T) if is_symmetric else matrix
    scipy.io.mmwrite(tmp_path / "a.mtx", scipy.sparse.coo_matrix(matrix) if is_sparse else matrix)
    assert read_file(tmp_path / "a.mtx", default_cost=1).network.directed != is_symmetric
    network = read_file(tmp_path / "a.mtx", default_cost=1, directed=True).network
    again = np.zeros((6, 6))
    np.add.at(again, (network.tails, network.heads), network.p)
    assert (again == matrix).all()


@pytest.mark.parametrize(
    ("name", "content", "links"),
    [
        ("pandas.csv", ",Unnamed: 0,source,target\n0,0,ash,oak\n", "ash>oak"),
        ("pandas.csv", ",0,1,2,3\n0,ash,oak,0.9,3\n1,oak,elm,0.5,2\n", TWO),
        ("pandas.csv", ",0,1\n0,5,6\n1,7,8\n", "5>6 7>8"),
        ("pandas.json", '{"from":{"0":"ash","1":"oak"},"to":{"0":"oak","1":"elm"},'
         '"p":{"0":0.9,"1":0.5},"cost":{"0":3,"1":2}}', TWO),
        ("index.json", '{"0":{"from":"ash","to":"oak"}}', "ash>oak"),
        ("records.json", '[{"from":"ash","to":"oak"}]', "ash>oak"),
        ("lines.json", '{"from":"ash","to":"oak"}\n{"from":"oak","to":"elm"}\n', "ash>oak oak>elm"),
        ("split.json", '{"columns":["to","from"],"index":[0],"data":[["oak","ash"]]}', "ash>oak"),
        ("values.json", '[["ash","oak",0.9,3],["oak","elm",0.5,2]]', TWO),
        ("r.txt", '"from" "to" "p" "cost"\n"1" "ash" "oak" 0.9 3\n"2" "oak" "elm" 0.5 2\n', TWO),
        ("r.txt", '"V1" "V2"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n', "1>2 2>3 3>4"),
        ("r.csv", '"","V1","V2"\n"1","ash","oak"\n', "ash>oak"),
        ("r.csv", '"";"from";"to";"p";"cost"\n"1";"ash";"oak";0,9;3\n"2";"oak";"elm";0,5;2\n', TWO),
        ("igraph.lgl", "# ash\noak\nfir\n# oak\nelm\n", "ash-oak ash-fir oak-elm"),
        ("igraph", 'Creator "igraph"\nVersion 1\ngraph\n[\nnode [ id 0 ] node [ id 1 ]\n'
         "edge [ source 1 target 0 weight NaN ] ]", "0-1"),
        ("grid.edgelist", "(0, 0) (1, 0) {}\n", "(0, 0)>(1, 0)"),
        ("numpy.edgelist", "a,b,{'p': np.float64(0.5), 'cost': 2, 'x': nan}\n", "a>b:0.5,2"),
        ("a.sif", "ash pp oak elm\noak pd elm\nfir\n", "ash>oak ash>elm oak>elm"),
        ("a.net", "*Network x\n*Vertices 3\n*Arcs\n*Edgeslist\n1 2 3\n", "1-2 1-3"),
        ("a.net", "*Vertices 2\n*Matrix\n0 1\n0 0\n", "1>2"),
        ("a.paj", "*Vertices 2\n*Arcs\n1 2 1 c Blue\n*Partition x\n*Vertices 2\n1\n1\n", "1>2"),
        ("a.col", "p edge 3 4\ne 1 2\ne 3 2\n", "1-2 3-2"),
        ("a.gr", "p tw 3 2\n1 2\n3 2\n", "1-2 3-2"),
        ("sndlib.txt", SNDLIB + " L ( A B ) 0 0 0 0 ( 4 1 )\n)\nDEMANDS (\n D ( B A ) 1\n)", "A-B"),
        ("d3.json", '{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":1,"target":0}]}', "b>a"),
        ("d3.json", '{"nodes":[{"name":"1"},{"name":"0"}],"links":[{"source":0,"target":1}]}',
         "1>0"),
        ("d3.json", '{"nodes":[{"id":1},{"id":0}],"links":[{"source":0,"target":1}]}', "0>1"),
        ("a.cyjs", '[{"data":{"id":"a"}},{"data":{"id":"b"}},{"data":{"source":"a","target":"b"}}]',
         "a>b"),
        ("vast.mtx", MTX + "999999999999 999999999999 1\n1 2\n", "1>2"),
    ],
)  # fmt: skip
def test_what_other_programs_write(tmp_path, name, content, links):
    assert read_text(tmp_path, content, name).links == links


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MTX + "3 3 2\n1 2\n", "promises 2 entries, but there are 1"),
        (MTX + "3 3 1\n1 4\n", "line 3: the nodes are numbered from 1 to 3, not 4"),
        (MTX + "3 4 1\n1 2\n", "3 by 4 is no adjacency matrix"),
        (MTX.replace("pattern", "complex") + "2 2 1\n1 2 1 1\n", "kind 'matrix coordinate complex"),
        (MTX.replace("pattern", "real") + "2 2 1\n1 2 .5\n", "weight could be p or cost"),
        ("p sp 3 2\na 1 2 1\n", "DIMACS header promises 2"),
        ("p sp 3 1\na 1 2 1\nx 1\n", "line 3: 'x 1' is no line of DIMACS"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the nodes are numbered from 1 to 2"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "line 4: a second Pajek network"),
        (SNDLIB + " L ( A B ) 0\n", "may be cut short"),
        (SNDLIB + " L ( A C ) 0\n)\n", "line 7, edge 1 ('A' to 'C'): one of its ends is not"),
        ("graph [\n node [ id 1 ]\n node [ id 1 ] ]", "line 3: not valid GML (the id 1 is used tw"),
        ("graph [ node [ id 1 ]", "may be cut short"),
        ("a b {'p': __import__('os').getpid()}\n", "line 1: \"{'p': __import__"),
        ("New York Boston {}\n", "--separator"),
        ('<graphml>\n<key attr.name="p"/><graph/></graphml>', "line 2: <key> has no id"),
        ('{"nodes":[{"id":1},{"id":2}],"links":[{"source":0,"target":1}]}', "not among the nodes"),
        ('<gexf><graph><edge source="a" target="b"><attvalue for="p" value="1" start="1"/>'
         '<attvalue for="p" value="0" start="2"/><attvalue for="cost" value="1"/></edge></graph>'
         "</gexf>", "'changes with time' is not a number"),
    ],
)  # fmt: skip
def test_a_fault_is_named_and_located(tmp_path, content, message):
    outcome = read_text(tmp_path, content)
    assert outcome.network is None
    assert message in outcome.said


@pytest.mark.parametrize(
    ("name", "start", "edge", "end"),
    [
        ("a.mtx", MTX + "2 2 21\n", "1 2\n", ""),
        ("a.gr", "p sp 2 21\n", "a 1 2\n", ""),
        ("relnet", "p g\n", "e 1 2 1\n", ""),
        ("a.net", "*Vertices 2\n*Arcslist\n1", " 2", ""),
        ("a.tgf", "1\n2\n#\n", "1 2\n", ""),
        ("konect", "% sym\n", "1 2\n", ""),
        ("a.adjlist", "a", " b", ""),
        ("a.sif", "a pp", " b", ""),
        ("a.lgl", "# a\n", "b\n", ""),
        ("a.edgelist", "", "a b {}\n", ""),
        ("multiline", "a 21\n", "b {}\n", ""),
        ("sndlib", SNDLIB, "L ( A B )\n", ")"),
        ("a.gml", "graph [ node [ id 1 ]", " edge [ source 1 target 1 ]", "]"),
        ("a.gexf", "<gexf><graph>", '<edge source="a" target="b"/>', "</graph></gexf>"),
        ("a.cyjs", '{"elements": [', '{"data": {"source": 1, "target": 2}},', '{}]}'),
        ("a.json", "[", "[1, 2],", "[]]"),
        ("matrix", "", "1 " * 21 + "\n", ""),
    ],
)  # fmt: skip
def test_the_limit_on_edges_holds_in_every_format(tmp_path, monkeypatch, name, start, edge, end):
    monkeypatch.setattr(text, "MAX_EDGES", 20)
    assert "limit of 20 edges" in read_text(tmp_path, start + edge * 21 + end, name).said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<gexf>" + "<nodes>" * 200, "nested deeper"),
        ("<network>" + "<a>" * 200, "nested deeper"),
        ('{"elements":' + "[" * 200, "nested deeper"),
        ("a b {'p': " + "[" * 200 + "]" * 200 + "}\n", "nested deeper"),
        ('<!DOCTYPE g [<!ENTITY x "y">]><gexf>&x;</gexf>', "entities"),
    ],
)
def test_the_limits_on_nesting_hold_in_every_format(tmp_path, content, message):
    assert message in read_text(tmp_path, content).said


@pytest.mark.parametrize(
    ("content", "ids", "positions"),
    [
        (YED, ("n0", "n1"), [(0, 0), (1, -9)]),
        ((FILES / "igraph_names.graphml").read_text(), ("n0", "n1"), None),
        ((FILES / "pajek.net").read_text().replace(" 0.9", ""), (1, 2), [(0.1, -0.2), (0.3, -0.4)]),
        ('graph [ node [ id 0 name "ash" Longitude 8 Latitude 50 ] node [ id 1 name "oak" '
         "Longitude 9 Latitude 51 ] edge [ source 0 target 1 ] ]", (0, 1), [(8, 50), (9, 51)]),
        ('<gexf><graph><node id="7" label="ash"><viz:position x="1" y="2"/></node><node id="8" '
         'label="oak"><viz:position x="3" y="4"/></node><edge source="7" target="8"/></graph>'
         "</gexf>", (7, 8), [(1, 2), (3, 4)]),
        ('{"elements": {"nodes": [{"data": {"id": "5", "name": "ash"}, "position": {"x": 0, "y": 1}'
         '}, {"data": {"id": "6", "name": "oak"}, "position": {"x": 2, "y": 3}}], "edges": '
         '[{"data": {"source": "5", "target": "6"}}]}}', (5, 6), [(0, -1), (2, -3)]),
    ],
)  # fmt: skip
def test_a_node_is_found_by_its_name_and_by_its_id(tmp_path, content, ids, positions):
    network = read_text(tmp_path, content, default_p=0.5, default_cost=1).network
    graph = network.graph("ash", "oak")
    assert graph == network.graph(*ids)
    assert (graph.source, graph.target) == network.nodes
    assert (graph.positions and list(graph.positions.values())) == positions
    save_graph(graph, tmp_path / "a.json")
    for again in (load_graph(tmp_path / "a.json", "ash"), pickle.loads(pickle.dumps(graph))):
        assert (again.positions, again.shown_names) == (graph.positions, graph.shown_names)
    assert Probe(graph, known={("ash", "oak"): True}).connected
    (tmp_path / "days.csv").write_text("ash -- oak\n0\n")
    assert load_history(tmp_path / "days.csv", graph).tolist() == [[0]]
    with pytest.raises(ValueError, match="nearest names are 'ash'"):
        network.graph("ashe", "oak")


def test_names_and_positions_are_no_part_of_the_problem():
    graph = UncertainGraph.from_edges([("1", "2", 0.5, 1)], "1", "2", directed=False)
    dressed = graph.replace(positions={"1": (0, 0), "gone": (1, 1)}, shown_names={"2": "1"})
    assert (dressed.fingerprint, dressed.positions) == (graph.fingerprint, {"1": (0, 0)})
    with pytest.warns(ReadNotice, match="taken for an id; .* has the id '2'"):
        assert Probe(dressed).find_edge(("1", "2")) == 0
    with pytest.raises(ValueError, match="not two finite numbers"):
        graph.replace(positions={"1": (0, np.nan)})


def test_a_name_is_found_as_it_is_seen(tmp_path):
    network = read_text(tmp_path, "from,to\n2.000e+00,old\u00a0mill\n").network
    assert (network.label(2), network.label("old mill")) == network.nodes


def test_a_number_that_is_no_label_is_not_taken_for_an_id(tmp_path):
    content = 'graph [ node [ id 0 label "5" ] node [ id 1 label "6" ] edge [ source 0 target 1 ] ]'
    with pytest.raises(ValueError, match="is not a node"):
        read_text(tmp_path, content).network.label(0)


def test_every_node_of_topohub_is_found_by_a_name_that_it_does_not_share():
    topohub, numbered = pytest.importorskip("topohub"), 0
    for name in topohub_names("topozoo"):
        network, nodes = load_dataset(name), topohub.get(name.removeprefix("topohub/"))["nodes"]
        names = [node["name"] for node in nodes]
        assert list(network.positions.values()) == [tuple(node["pos"]) for node in nodes]
        for label, own in zip(network.nodes, names, strict=True) if network.shown_names else ():
            numbered += 1
            assert network.label(label) == label
            assert names.count(own) > 1 or network.label(own) == label
    assert numbered > 500
    with pytest.raises(ValueError, match=r"several nodes; give one of '\d+' \(linked to"):
        load_dataset("topohub/topozoo/BtEurope").label("London")
