"""Each kind of file that fits a wrong reading, in each format where it can occur."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdp_gym import Network, ReadNotice, UncertainGraph, load_graph, save_graph
from cdp_gym.data.builtin import as_graph
from cdp_gym.readers.doubles import reverse_pairs
from reading import read_file, read_text

P, COST, UNDIRECTED = {"default_p": 0.9}, {"default_cost": 1}, {"directed": False}
NUMBERED = {"from_column": 1, "to_column": 2, "p_column": 3, "cost_column": 4}
GML = "graph [ {} node [ id 1 ] node [ id 2 ] {} ]".format
GRAPHML = '<graphml><graph edgedefault="{}">{}</graph></graphml>'.format
LINKS = '{{"links": [{{"source": "a", "target": "b", {}}}]}}'.format

# The content, the options, the links that it gives (None if it is refused), and what is said.
DIRECTION = [
    ("source,target,type\na,b,UNDIRECTED\nb,c,Mutual\n", {}, "a-b b-c", ""),
    ("Source;Target;Type\na;b;Undirected\nb;c;Directed\n", {}, "a-b b>c", ""),
    ("Source;Target;Type\na;b;Undirected\nb;c;\n", {}, "a-b b>c", "blank are read as one-way"),
    ("Source;Target;Type\na;b;Undirected\nb;c;Directed\n", UNDIRECTED, "a-b b-c", "two-way, tho"),
    ("from,to,p,cost,directed\na,b,.5,1,FALSE\n", {}, "a-b:0.5,1", ""),
    ("from,to,bidirectional\na,b,yes\n", {}, "a-b", ""),
    ("from,to,p,cost,type\na,b,.5,1,fibre\n", {}, "a>b:0.5,1", ""),
    ("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n", {}, "1-2", ""),
    ("# not the undirected one\n1 2\n", {}, "1>2", "--undirected reads it as"),
    ("% sym unweighted\n1 2\n", {"directed": True}, "1>2", ""),
    ("% bip unweighted\n1 1\n1 2\n", {}, "left 1-right 1 left 1-right 2", "is bipartite"),
    (GRAPHML("Undirected", '<edge source="a" target="b"/>'), {}, "a-b", ""),
    (GRAPHML("undirected", '<edge source="a" target="b" directed="true"/>'), {}, "a>b", ""),
    (GRAPHML("directed", '<edge source="a" target="b"><Arrows target="none"/></edge>'), {}, "a>b",
     "no edge has an arrow"),
    ('<gexf><graph><edges><edge source="a" target="b"/></edges></graph></gexf>', {}, "a-b", ""),
    ('<gexf><graph><edge source="a" target="b" type="directed"/><edge source="a" target="c"/>'
     "</graph></gexf>", {}, "a>b a-c", ""),
    ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", {}, "1>2 2-3", ""),
    (GML("Directed 1", "edge [ source 2 target 1 ]"), {}, "2>1", ""),
    (GML("", "edge [ source 2 target 1 ]"), {"directed": True}, "2>1", ""),
    (LINKS('"type": "undirected"'), {}, "a-b", ""),
    ('{"graph": {"directed": false, "edges": [{"source": "a", "target": "b"}]}}', {}, "a-b", ""),
    ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", {"directed": True},
     "2>1 1>2", ""),
]  # fmt: skip
NO_EDGES = [
    ("3 2\n1 2 .5 3\n2 3 .5 1\n", {}, "1>2:0.5,3 2>3:0.5,1", "on line 1 is taken for counts"),
    ("3 9\n1 2 .5 3\n2 3 .5 1\n", {}, None, "line 1: .*may be cut short"),
    ("3\n2\n1 2 .5\n2 3 .5\n", COST, "1>2:0.5,1 2>3:0.5,1", "on line 1 is taken for counts"),
    ("3 3 2\n1 2 5\n2 3 4\n", P, "1>2:0.9,5 2>3:0.9,4", "on line 1 is taken for a line of counts"),
    ("3 3 2\n1 2\n2 3\n", {}, "1>2 2>3", "on line 1 is taken for counts"),
    ("3 2\nash oak\noak elm\n", {}, "ash>oak oak>elm", "on line 1 is taken for a line of counts"),
    ("5,3\n1,2\n2,3\n3,4\n", {}, "1>2 2>3 3>4", "counts; .*--no-header"),
    ("4 3\n1 2\n2 3\n3 4\n", {"header": False}, "4>3 1>2 2>3 3>4", ""),
    ("100 500\n1 2\n2 100\n", {}, "100>500 1>2 2>100", "may be a line of counts"),
    ("1 2\n2 3\n1 3\n", {}, "1>2 2>3 1>3", ""),
    ("nodes 3\nedges 2\n1 2\n2 3\n", {}, "1>2 2>3", "all else above line 3 is skipped"),
    ("gene1,gene2\nTP53,BRCA1\n", {}, "TP53>BRCA1", "line 1 is taken for a header"),
    ("A end,B end\nash,oak\n", {}, "ash>oak", "line 1 is taken for a header"),
    ("0,1\nash,oak\noak,elm\n", {}, "ash>oak oak>elm", "line 1 is taken for a header"),
    ("Caller,Callee\nash,oak\n", {}, "Caller>Callee ash>oak", "may be a header.*--header"),
    ("Caller,Callee\nash,oak\n", {"header": True}, "ash>oak", "from 'Caller' to 'Callee'"),
    ("n1 n2\nn3 n4\nn4 n5\n", {}, "n1>n2 n3>n4 n4>n5", "may be a header"),
    ("s 1\n1 2\n2 t\n", {}, "s>1 1>2 2>t", ""),
    ("u v\nv w\n", {}, "v>w", "is taken for the header, though"),
    ("u v\nv w\n", {"header": False}, "u>v v>w", ""),
    ("from,to\na,b\nfrom,to\nb,c\n", {}, "a>b b>c", "line 3 repeats the header"),
    ("from,to,p,cost\nfrom,to,.5,1\na,b,1,1\n", {}, "from>to:0.5,1 a>b:1,1", ""),
    ("Id,Label\n1,ash\n2,oak\n", {}, None, "list of nodes"),
    ("name,lat,lon\nash,1.5,2\n", P, None, "list of nodes"),
    ("1 ash\n2 oak\n3 elm\n1 2\n2 3\n", {}, None, "list of nodes.*TGF"),
    ("# nodes\n1 ash\n2 oak\n# edges\n1 2\n", {}, "ash>oak", ""),
    ("1 ash\n2 oak\n", {}, "1>ash 2>oak", "list of nodes"),
    (
        "ash\noak\nelm\nash oak\noak elm\n",
        {},
        "ash>oak oak>elm",
        "all else above line 4 is skipped",
    ),
    ("1 2\n2 3\n3 1\n#\n1 3\n", {}, "1>2 2>3 3>1 1>3", ""),
]
COMMENTS = [
    ("#ash #oak\n#oak elm\n", {}, "#ash>#oak #oak>elm", "read as edges"),
    ("%a b .5 1\nc %a .5 1\n", {}, "%a>b:0.5,1 c>%a:0.5,1", "read as edges"),
    ("from\tto\tp\tcost\n#1\t#2\t0.5\t1\n", {}, "#1>#2:0.5,1", "read as edges"),
    ("from,to\n# 1,# 2\nb,# 1\n", {}, "# 1># 2 b># 1", "read as edges"),
    ('from,to\n"#ash",oak\n', {}, "#ash>oak", "read as edges"),
    ("#ash oak\noak elm\n", {}, "oak>elm", "line 1.*--comments none"),
    ("#ash oak\noak elm\n", {"comments": "none"}, "#ash>oak oak>elm", ""),
    ("from,to,p,cost\n#a,b,1,1\nb,c,1,1\n", {"comments": "#"}, "b>c:1,1", ""),
    ("#made by me\n# see #3\n1 2\n## more\n", {}, "1>2", ""),
    ("from,to,colour\n# old,row,\na,b,#f00\n", P | COST, "a>b:0.9,1", ""),
    ("a #b {}\n#b c {}\n", {}, "a>#b #b>c", ""),
    ("a b {}\n#b c {}\n", {}, "a>b", "--comments none"),
]
MATRICES = [
    ("0 1 1\n1 0 0\n1 0 0\n", P, "0-1:0.9,1 0-2:0.9,1", "matrix of 3 nodes"),
    ("0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0\n", {}, "0>1 1>2 2>3", "adjacency matrix of 4 nodes"),
    ("1,.9,.4\n.9,1,0\n.4,0,1\n", COST, "0-1:0.9,1 0-2:0.4,1", "adjacency matrix of 3 nodes"),
    (",0.9,\n0.9,,0.7\n,0.7,\n", COST, "0-1:0.9,1 1-2:0.7,1", "matrix of 3"),
    (
        "0;0,9\n0,9;0\n",
        COST | {"directed": True},
        "0>1:0.9,1 1>0:0.9,1",
        "adjacency matrix of 2 nodes",
    ),
    (",b,a\na,1,0\nb,0,0\n", {}, "a>b", "adjacency matrix of 2 nodes"),
    (",u,v\nu,0,1\nv,1,0\n", {}, "u-v", "adjacency matrix of 2 nodes"),
    ('"a" "b"\n"a" 0 5\n"b" 5 0\n', P, "a-b:0.9,5", "adjacency matrix of 2 nodes"),
    ("a,b,c\n0,1,0\n0,0,1\n0,0,0\n", {}, "a>b b>c", "adjacency matrix of 3 nodes"),
    ("a,0,5,inf\nb,5,0,7\nc,inf,7,0\n", P, "a-b:0.9,5 b-c:0.9,7", "adjacency matrix of 3 nodes"),
    ("1 2 3\n2 3 4\n3 4 5\n", P, "1>2:0.9,3 2>3:0.9,4 3>4:0.9,5", "may be an adjacency matrix"),
    ("0 1 .5\n1 2 .3\n0 2 .9\n", COST, "0>1:0.5,1 1>2:0.3,1 0>2:0.9,1", ""),
    ("from,to,p\n0,1,1\n0,0,1\n1,1,0\n", COST, "0>1:1,1 0>0:1,1 1>1:0,1", ""),
    ("```\n0 1 1\n1 0 0\n1 0 0\n```\n", {}, "0-1 0-2", "matrix of 3 nodes"),
    ("0 1\n0 0\n", {"format": "matrix"}, "0>1", ""),
    ("0 1 1\n2 0 1\n1 2 0\n", COST | {"format": "table"}, "0>1:1,1 2>0:1,1 1>2:0,1", ""),
    ("a b\nb c\n", {"format": "matrix"}, None, "no square matrix"),
]
MEANINGS = [
    ("from,to,Probability (down),cost\na,b,.1,1\n", {}, None, "absent.*--failure-column"),
    ("from,to,P(fail),cost\na,b,.1,1\n", {"p_column": "p"}, None,
     "the chance that a link is absent"),
    ("from,to,P(fail),cost\na,b,.1,1\n", {"p_column": "P(fail)"}, "a>b:0.1,1",
     "the chance that a link is absent"),
    ("from,to,down %,cost\na,b,30,1\nb,c,,1\n", P | {"failure_column": "down %"},
     "a>b:0.7,1 b>c:0.9,1", ""),
    ("from,to,failure rate,cost\na,b,.1,1\n", {}, None, "--failure-column.*'failure rate'"),
    ("from,to,P(fail),P(up),cost\na,b,.1,.9,1\n", {}, "a>b:0.9,1", ""),
    ("from,to,P(flood),cost\na,b,.1,1\n", {}, "a>b:0.1,1", "'P.flood.' is taken for"),
    (LINKS('"P(fail)": 0.1, "cost": 1'), {}, None, "the chance that a link is absent"),
    (LINKS('"p (%)": 50, "cost": 1'), {}, "a>b:0.5,1", ""),
    (LINKS('"p (%)": 0.5, "cost": 1'), {}, "a>b:0.005,1", "--p-scale 1"),
    (LINKS('"p (%)": 0.5, "cost": 1'), {"p_scale": 1}, "a>b:0.5,1", ""),
    (LINKS('"weight": 0.5'), {}, "a>b", "'weight' are not used"),
    (GML("", "edge [ source 1 target 2 p_pct 50 cost 1 ]"), {}, "1-2:0.5,1", ""),
    ("a b {'p (%)': 50, 'cost': 2}\n", {}, "a>b:0.5,2", ""),
    ("a,b,900,1\nb,c,,1\nc,d,5%,1\n", P | {"p_scale": 1000}, "a>b:0.9,1 b>c:0.9,1 c>d:0.05,1", ""),
    ("a b\n", {"p_scale": 1000}, None, "no column of p"),
    ("1 2 1200000000\n", P, "1>2:0.9,1.2e+09", "column 3 looks like timestamps"),
    ("1 2 .5 1200000000123\n", COST, "1>2:0.5,1", "timestamps.*not used"),
    ("1 2 1200000000\n", P | {"cost_column": 3}, "1>2:0.9,1.2e+09", ""),
    ("% sym posweighted\n1 2 .5 1200000000\n", COST, "1-2:0.5,1",
     "column 4 holds KONECT's timestamps"),
    ("% asym positive\n1 2 1 7\n", {}, "1>2", "column 4 holds KONECT's timestamps"),
    ("from,to,p,cost\na,b,NA,1\n", P, "a>b:0.9,1", ""),
]  # fmt: skip
REVERSES = [
    ("a b .5 1\nb c .2 1\nb a .5 1\nc b .2 1\n", UNDIRECTED, "a-b:0.5,1 b-c:0.2,1", "as one link"),
    ("a b\nb a\n", UNDIRECTED | {"both_directions": "keep"}, "a-b b-a", ""),
    ("a b\nb a\nb c\n", UNDIRECTED, "a-b b-a b-c", "both directions.*--both-directions merge"),
    ("a b\nb a\nb c\n", UNDIRECTED | {"both_directions": "merge"}, "a-b b-c", ""),
    ("a b .5 1\nb a .4 1\n", UNDIRECTED, "a-b:0.5,1 b-a:0.4,1", "both directions"),
    ("a b .5 1\nb a .4 1\n", UNDIRECTED | {"both_directions": "merge"}, None, "cannot be merged"),
    ("a b\na b\n", UNDIRECTED, "a-b a-b", ""),
    ("a b\nb a\n", {}, "a>b b>a", "both directions.*--undirected"),
    ("a b\nb a\n", {"directed": True}, "a>b b>a", ""),
    ("a b\nb a\n", {"both_directions": "merge"}, None, "needs --undirected"),
    ("p edge 2 2\ne 1 2\ne 2 1\n", {}, "1-2", "both directions"),
    (GML("", "edge [ source 1 target 2 ] edge [ source 2 target 1 ]"), {}, "1-2", "both dir"),
    (GRAPHML("undirected", '<edge source="a" target="b"/><edge source="b" target="a"/>'), {}, "a-b",
     "both directions"),
]  # fmt: skip
SPELLINGS = [
    ("a,Zurich\nZürich,a\n", {"directed": True}, "a>Zurich Zürich>a", "'Zurich' and 'Zürich'"),
    ("1,007\n7,1\n", {}, "1>007 7>1", "'007' and '7'.*--spellings"),
    ("1,2.0\n2,OAK\noak,1\n", {"spellings": "merge"}, "1>2 2>OAK OAK>1", ""),
    ("a,OAK\noak,a\n", {"spellings": "keep"}, "a>OAK oak>a", ""),
    ("from,to\na,old  mill\nold mill,b\n", {}, "a>old mill old mill>b", "read as one node"),
    ("from,to\na,o\u00adak\noak,b\n", {}, "a>oak oak>b", "differ only in spaces or invisible"),
    ("from,to\na,old\u00a0mill\n", {}, "a>old\u00a0mill", ""),
    ("1.1 1.10\n1.10 2\n", {}, "1.1>1.10 1.10>2", ""),
    (GRAPHML("directed", '<edge source="a" target="A"/>'), {}, "a>A", "'a' and 'A'"),
    ('*Vertices 3\n1 "a b"\n2 "a\u00a0b"\n*Arcs\n3 1\n2 3\n', {}, "3>a b a b>3", "one node"),
]
OTHER_FORMATS = [
    (content, P, None, name)
    for name, content in {
        "DOT": '/* by a program */\nstrict graph "G" {\n a -- b\n}',
        "Mermaid": "graph TD\na b\n",
        "UCINET": "DL n=3\nformat=edgelist1\ndata:\n1 2\n",
        "GDF": "nodedef>name,label\na,b\n",
        "LEDA": "LEDA.GRAPH\nstring\nvoid\n",
        "METIS": "4 4\n2 4\n1 3\n2 4\n1 3\n",
        "graph6": ">>graph6<<Bg\n",
        "YAML": "edges:\n  - [a, b]\n",
        "RDF": "<a:x> <a:y> <a:z> .\n",
        "GXL": '<?xml version="1.0"?><gxl><graph><edge source="a" target="b"/></graph></gxl>',
        "XGMML": '<graph xmlns="urn:XGMML"><edge source="a" target="b"/></graph>',
        "root <net>": '<net><edge source="a" target="b"/></net>',
        "GeoJSON": '{"type": "FeatureCollection", "features": []}',
        "pickle": b"\x80\x04K\x01.",
        "bzip2": b"BZh91AY&SY",
        "'.1' is hardly": "(1, 2)\n(2, 3)\n",
        "'ash:' is hardly": "ash: oak\noak: elm\n",
        "'a->b' is hardly": "a->b 4\nb->c 5\n",
    }.items()
] + [("e 1 2\ne 2 3\n", P, None, "--from-column 2 --to-column 3")]
COLUMNS = [
    ("a,b,c,d\nx,y,.4,1\n", NUMBERED, "x>y:0.4,1", "line 1 is taken for a header"),
    ("to,from,cost,p\nx,y,.4,1\n", NUMBERED, "x>y:0.4,1", ""),
    ("0,1,2,3\nx,y,.4,1\n", NUMBERED, "x>y:0.4,1", "line 1 is taken for a header"),
    ("2,1,0.5,3\n", NUMBERED, "2>1:0.5,3", ""),
    ("id,1,2,km\n7,x,y,4\n", P | {"from_column": 2, "to_column": 3, "cost_column": 4}, "x>y:0.9,4",
     "line 1 is taken for a header"),
    ("from,to,2023,2024\nx,y,.1,.2\n", COST | {"p_column": 2024}, "x>y:0.2,1",
     "line 1 is taken for a header"),
    ("g1,g2,score\nx,y,.4\n", COST | {"p_column": "score"}, "x>y:0.4,1", "from 'g1' to 'g2'"),
    ("from,to,remarks\nx,y,checked\n", {}, "x>y", ""),
    ("x,y,.4\n", COST | {"p_column": 9}, None, "numbered from 1 to 3"),
    ("x y .4\n", P | COST, "x>y:0.9,1", "column 3 is not used"),
    ("a b 0,9\nb c 0,5\n", COST, "a>b:0.9,1 b>c:0.5,1", "is read as separated by spaces"),
    ("a,1 b,2\n", {"separator": "space"}, "a,1>b,2", ""),
    ("a;1\tb\n", {"separator": "\\t"}, "a;1>b", ""),
    ("a b::c::.5::2\n", {"separator": "::"}, "a b>c:0.5,2", ""),
    ("1, 2\n2, 3\n", {}, "1>2 2>3", ""),
    ("a b\n", {"separator": ""}, None, "separator must be"),
    ("a b\n", {"spellings": "yes"}, None, "'merge' or 'keep'"),
]  # fmt: skip


@pytest.mark.parametrize(
    ("content", "options", "links", "said"),
    [
        *DIRECTION, *NO_EDGES, *COMMENTS, *MATRICES, *MEANINGS, *REVERSES, *SPELLINGS,
        *OTHER_FORMATS, *COLUMNS,
    ],
)  # fmt: skip
def test_it_is_read_rightly_and_any_doubt_is_said(tmp_path, content, options, links, said):
    outcome = read_text(tmp_path, content, **options)
    assert (outcome.network and outcome.links) == links, outcome.said
    assert outcome.says(said)


@pytest.mark.parametrize(
    ("rows", "links"),
    [
        ([["Source", "Target", "Type"], ["a", "b", "Undirected"]], "a-b"),
        ([[3, 2], [0, 1], [1, 2]], "0>1 1>2"),
        ([["id1", "id2"], [10, 11]], "10>11"),
        ([["Links"], [None, "a", "b"], ["a", 0, 1], ["b", 1, None]], "a-b"),
        ([["from", "to"], ["#a", "b"]], "#a>b"),
    ],
)
def test_a_sheet_is_doubted_as_text_is(tmp_path, rows, links):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_file(tmp_path / "a.xlsx").links == links


def test_a_matrix_longer_than_the_rows_that_are_searched_for_a_header(tmp_path):
    matrix = np.random.default_rng(0).random((70, 70)).round(2) * (1 - np.eye(70))
    np.savetxt(tmp_path / "a.txt", matrix)
    network, again = read_file(tmp_path / "a.txt", **COST).network, np.zeros((70, 70))
    again[network.tails, network.heads] = network.p
    assert (again == matrix).all()


def test_a_graph_of_the_projects_own_changes_only_if_that_is_asked(tmp_path):
    edges = [("a", "A", 0.5, 1), ("A", "a", 0.5, 1)]
    graph = UncertainGraph.from_edges(edges, "a", "A").with_history([[1, 1]])
    save_graph(graph.replace(directed=False), tmp_path / "a.json")
    assert read_file(tmp_path / "a.json").said == ""
    assert load_graph(tmp_path / "a.json", both_directions="merge").history.tolist() == [[1]]
    with pytest.warns(ReadNotice, match="both directions"):
        assert as_graph(graph, directed=False).num_edges == 2
    with pytest.raises(ValueError, match="cannot be merged"):
        as_graph(graph.with_history([[1, 0]]), directed=False, both_directions="merge")


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1))
def test_reverses_pair_up_as_a_plain_count_says(edges):
    first, second = reverse_pairs(Network(tuple(range(4)), *np.array(edges).T))
    assert all(edges[a] == edges[b][::-1] and a < b for a, b in zip(first, second, strict=True))
    pairs = sum(min(edges.count((a, b)), edges.count((b, a))) for a in range(4) for b in range(a))
    assert len({*first, *second}) == 2 * pairs
