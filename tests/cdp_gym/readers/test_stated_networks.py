"""Sites, one-way links and what is known today, from files."""

import json

import networkx as nx
import openpyxl
import pytest

from cdp_gym import (
    ReadNotice,
    UncertainGraph,
    load_graph,
    load_history,
    load_known,
    load_suite,
    load_worlds,
    save_graph,
)
from reading import read_file, read_text

LINKS = "from,to,p,cost\na,b,.5,1\nb,7,.5,2\n"
SITES = {"b": (0.9, 3), "7": (0.8, 4)}
EDGES = [("a", "b", 0.5, 1), ("b", "7", 0.5, 2), ("7", "c", 1, 0), ("a", "b", 0.5, 4)]
GRAPH = UncertainGraph.from_edges(EDGES, "a", "c", False, sites=SITES, one_way=[1])
ROWS = "from,to,{}\na,b,{}\nb,c,{}\n".format
GRAPHML = (
    '<graphml><graph edgedefault="{}"><edge source="b" target="a" {}</edge>{}</graph></graphml>'
)
OTHER = '<edge source="b" target="c"/>'


@pytest.mark.parametrize(
    ("content", "options", "links", "said"),
    [
        ("link_id,from_node_id,to_node_id,directed\n1,a,b,1\n2,b,a,1\n3,b,c,0\n", {},
         "a>b b>a b-c", ""),
        (ROWS("One way", "yes", "no"), {}, "a>b b-c", ""),
        (ROWS("bidirectional", "TRUE", "FALSE"), {}, "a-b b>c", ""),
        (ROWS("oneway", "x", ""), {}, "a>b b-c", "blank are read as two-way"),
        (ROWS("oneway", "-1", "1"), {}, None, "'-1' under 'oneway' is neither.*swap"),
        (ROWS("oneway", "-1", "1"), {"directed": True}, "a>b b>c", "some are not"),
        (ROWS("direction", "forward", "backward"), {}, None, "'backward' under"),
        (ROWS("oneway", "ja", "nein"), {}, "a>b b>c", "'oneway' is not used"),
        (ROWS("directed", 1, 1), {"directed": False}, "a-b b-c", "read as two-way, though"),
        (ROWS("diode", 0, 1), {"one_way_column": "diode", "directed": False}, "a-b b>c", ""),
        ("a b 1\nb c 0\n", {"one_way_column": 3}, "a>b b-c", ""),
        (ROWS("diode", 0, 1), {"one_way_column": "valve"}, None, "no column 'valve'"),
        (ROWS("diode", 0, 1), {"one_way_column": "to"}, None, "two roles"),
        (ROWS("diode", 0, 1), {"one_way_column": "diode", "directed": True}, None, "drop --one"),
        (ROWS("oneway", 0, 0) + "b,a,0\nc,b,0\nc,d,1\nd,c,1\n", {}, "a-b b-c c>d d>c",
         "as one link"),
        (GRAPHML.format("undirected", 'directed="true">', OTHER), {}, "b>a b-c", ""),
        (GRAPHML.format("directed", 'directed="false">', OTHER), {}, "b-a b>c", ""),
        (GRAPHML.format("undirected", '><data key="oneway">1</data>', OTHER), {}, "b-a b-c",
         "--one-way-column 'oneway'"),
        (GRAPHML.format("undirected", '><data key="oneway">1</data>', OTHER),
         {"one_way_column": "oneway"}, "b>a b-c", "blank"),
        ("graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 2 target 1 directed 1 ] "
         "edge [ source 3 target 2 ] ]", {}, "2>1 2-3", ""),
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 0\n0 0 0\n*Edges\n2 3\n", {}, "1>2 2-3", ""),
        ("p sp 3 2\na 2 1\ne 2 3\n", {}, "2>1 2-3", ""),
        (GRAPHML.format("undirected", 'directed="x">', OTHER), {}, None, "must be true or false"),
        (ROWS("Diode,DIODE", "0,1", "1,0"), {"one_way_column": "diode"}, None,
         "choose with --one-way-column"),
    ],
    ids=range(24),
)  # fmt: skip
def test_no_direction_is_dropped_in_silence(tmp_path, content, options, links, said):
    outcome = read_text(tmp_path, content, **options)
    assert (outcome.network and outcome.links) == links, outcome.said
    assert outcome.says(said)


def test_a_flow_problems_several_sources_are_all_kept(tmp_path):
    content = "p max 3 2\nn 1 s\nn 2 s\nn 3 t\na 1 3 1\na 2 3 1\n"
    network = read_text(tmp_path, content, default_p=0.5).network
    assert network.graph().sources == ("1", "2")


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        ("node,p,cost\nb,.9,3\n7,.8,4\n", {}, ""),
        ("Kosten;Mast;Availability (%)\n3;b;90\n;a;\n4,0;7;80\n", {"site_cost_column": 1}, ""),
        ("id\tsubstation\tp\tcost\tnote\n1\tb\t90%\t3\told\n2\t7\t80%\t4\n", {}, ""),
        ("b 0.9 3\n7 0.8 4\n", {}, ""),
        ("Our sites\nplace,p,cost\nb,.9,3\n7,.8,\n", {"default_cost": 4}, "title"),
        ("x,y,q,cost\n1,b,.1,3\n2,7,.2,4\n", {"site_column": "y", "site_failure_column": "q"}, ""),
    ],
    ids=range(6),
)
def test_a_table_of_sites(tmp_path, table, options, said):
    (tmp_path / "sites.csv").write_text(table)
    outcome = read_text(tmp_path, LINKS, sites=tmp_path / "sites.csv", **options)
    assert (outcome.network and outcome.network.sites) == SITES, outcome.said
    assert outcome.says(said)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("node,p,cost\nb,.9,3\nbb,.8,4\n", "line 3: the site 'bb' is not a node"),
        ("node,p,cost\nb,.9,3\na,,\nb,.8,4\n", "line 4: the site 'b' is listed twice"),
        ("node,p,cost\nb,.9,3\n7,80,4\n", "line 3: p must be .* % sign"),
        ("node,p,cost\nb,,3\n", "line 2: the p is missing"),
        ("node,p,cost\nb,.9,0\n", "line 2: cost must be positive"),
        ("node,p,cost\nb,0,9,3\n", "line 2: has 4 columns"),
        ("node,P(fail),cost\nb,.1,3\n", "--site-failure-column 'P.fail.'"),
        ("node,p\nb,.9\n", "no cost .* --site-cost-column"),
        ("node,x,y\nb,1,2\n", "no p .* --site-p-column"),
        ("x,y,p,cost\nb,7,.5,1\n", "--site-column"),
        ("node,p,cost\n", "holds no sites"),
        ("", "holds no sites"),
    ],
    ids=range(12),
)
def test_a_bad_table_of_sites_is_refused_with_its_place(tmp_path, table, said):
    (tmp_path / "sites.csv").write_text(table)
    outcome = read_text(tmp_path, LINKS, sites=tmp_path / "sites.csv")
    assert outcome.network is None
    assert outcome.says(f"sites.csv.*{said}")


def test_a_name_that_fits_two_columns_of_sites_is_refused_under_its_own_flag(tmp_path):
    (tmp_path / "sites.csv").write_text("Place,PLACE,p,cost\nb,7,.9,3\n")
    outcome = read_text(tmp_path, LINKS, sites=tmp_path / "sites.csv", site_column="place")
    assert outcome.network is None
    assert outcome.says("choose with --site-column")


def test_sites_on_a_second_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.title, links = "Masts", book.create_sheet("Links")
    for row in (["node", "p", "cost"], ["b", 0.9, 3], [7, 0.8, 4]):
        book["Masts"].append(row)
    for row in (["from", "to", "p", "cost"], *EDGES):
        links.append(row)
    book.save(path)
    assert [read_file(path, sites=each).network.sites for each in ("Masts", path, True)] == [
        SITES
    ] * 3
    assert read_text(tmp_path, LINKS, sites=path).network.sites == SITES
    assert read_file(path).says("the sheet 'Masts' is ignored.* --sites 'Masts'")
    assert read_file(path, sites="none").says("")
    assert read_file(path, sites="Towers").says("has no sheet 'Towers'")


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf", "json"])
def test_node_attributes_are_used_on_request_and_else_get_a_notice(tmp_path, suffix):
    shape, path = nx.DiGraph(), tmp_path / f"a.{suffix}"
    shape.add_edges_from([("a", "b"), ("b", "7")], p=0.5, cost=1.0)
    shape.add_nodes_from((node, {"p": p, "cost": float(c)}) for node, (p, c) in SITES.items())
    if suffix == "json":
        path.write_text(json.dumps(nx.node_link_data(shape, edges="edges")))
    else:
        getattr(nx, f"write_{suffix}")(shape, path)
    ignored = read_file(path)
    assert ignored.network.sites is None
    assert ignored.says("attributes for p and cost are ignored.* --sites 'FILE'")
    assert [read_file(path, sites=each).network.sites for each in (True, str(path))] == [SITES] * 2
    assert read_file(path, sites=False).says("")


def test_a_node_attributes_default_counts(tmp_path):
    key = '<key id="k" for="node" attr.name="p"><default>0.9</default></key>'
    nodes = '<node id="a"/><node id="b"><data key="k">0.5</data></node>'
    content = f'<graphml>{key}<graph>{nodes}<edge source="a" target="b"/></graph></graphml>'
    outcome = read_text(tmp_path, content, sites=True, default_p=1, default_cost=2)
    assert outcome.network.sites == {"a": (0.9, 2), "b": (0.5, 2)}


def test_a_saved_graph_keeps_its_directions_unless_a_flag_takes_them(tmp_path):
    save_graph(GRAPH, path := tmp_path / "a.json")
    assert read_file(path, directed=False).network.graph() == GRAPH
    assert read_file(path, directed=True).says("read as one-way, though")
    assert read_file(path, sites=SITES).says("has its sites already")


def test_a_suite_says_that_it_ignores_sites_under_an_old_version(tmp_path):
    line = {"source": "a", "target": "c", "edges": EDGES, "sites": [["b", 0.9, 3]]}
    (tmp_path / "a.jsonl").write_text(json.dumps(line))
    with pytest.warns(ReadNotice, match='lacks "version": 3'):
        assert not load_suite(tmp_path / "a.jsonl")[0].graph.sites


@pytest.mark.parametrize(
    "table",
    [
        "from,to,state,edge\nb,7,down,\nb,,UP,\nb,a,1,3\n7,7,?,\n",
        "link;status\nb -> 7;failed\nsite b;ok\na -- b (edge 3);working\n",
        "Today\nsite,from,to,up,edge\n,b,7,no,\nb,,,yes,\n,a,b,yes,3\n",
        "edge,present\n1,0\n4,1\n3,true\n",
        'site b up\nb 7 down\n"edge 3" up\nb up\n',
        "b -> 7,b,edge 3\n0,1,1\n",
    ],
    ids=range(6),
)
@pytest.mark.filterwarnings("ignore:.*title")
def test_what_is_known_today(tmp_path, table):
    (tmp_path / "known.csv").write_text(table)
    assert load_known(tmp_path / "known.csv", GRAPH).tolist() == [2, 0, 2, 1, 1, 2]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("from,to,state\n7,b,up\n", "line 2: graph has no link from '7' to 'b'"),
        ("from,to,state\na,b,up\n", r"any of the edges \[0, 3\]; say which"),
        ("from,to,state\nb,7,open\n", "'open' is neither up nor down"),
        ("from,to,state\nb,7,up\nb,7,down\n", "line 3: b -> 7 is listed as both"),
        ("from,to,state\n,b,down\n", "first node is missing"),
        ("from,to,state\na,,up\n", "'a' is not among the sites of graph; see --sites"),
        ("from,to,down\nb,7,yes\n", "line 1"),
        ("from,to\nb,7\n", "line 1: .* up or down"),
        ("b,7,up\nb\n", "line 2: '' is neither up nor down"),
    ],
    ids=range(9),
)
def test_a_bad_list_of_what_is_known_is_refused(tmp_path, table, said):
    (tmp_path / "known.csv").write_text(table)
    with pytest.raises(ValueError, match=said):
        load_known(tmp_path / "known.csv", GRAPH)


def test_an_empty_list_of_what_is_known_gets_a_notice(tmp_path):
    (tmp_path / "known.csv").write_text("from,to,state\n")
    with pytest.warns(ReadNotice, match="lists nothing"):
        assert load_known(tmp_path / "known.csv", GRAPH).tolist() == [2] * 6


@pytest.mark.filterwarnings("error")
def test_days_name_sites_and_need_no_column_for_what_is_known(tmp_path):
    (path := tmp_path / "days.csv").write_text("day,edge 0,b-7,edge 3,site 7,b\n1,1,0,1,0,1\n")
    assert load_history(path, GRAPH).tolist() == [[1, 0, 2, 1, 1, 0]]
    assert load_worlds(path, GRAPH).tolist() == [[1, 0, 1, 1, 1, 0]]
    with pytest.raises(ValueError, match=r"b -> 7 .* is known to be up"):
        load_worlds(path, GRAPH.with_known([2, 1, 2, 2, 2, 2]))


def test_a_file_states_known_links_and_several_targets(tmp_path):
    (path := tmp_path / "a.csv").write_text(LINKS + "7,c,100%,0\n")
    graph = load_graph(path, "a", [7, "c"], sites={7: (0.8, 4)})
    assert (graph.targets, graph.cost.tolist()) == (("7", "c"), [1, 2, 0, 4])
