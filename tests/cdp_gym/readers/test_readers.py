import csv
import gzip
import io
import json

import gymnasium as gym
import networkx as nx
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdp_gym import ReadNotice, UncertainGraph, load_graph, load_network, save_graph
from cdp_gym.readers.common import text
from reference import messy_graph

pytestmark = pytest.mark.filterwarnings("ignore::cdp_gym.ReadNotice")

EDGES = [("Zürich", "NA", 0.2, 3.5), ("NA", "01", 0.505, 1200.0), ("01", "1", 1.0, 2.0)]
CLEAN = "from,to,p,cost\nZürich,NA,0.2,3.5\nNA,01,0.505,1200\n01,1,1,2\n"


@pytest.fixture
def read(tmp_path):
    def load(content, name="adjacency.csv", source="Zürich", target="1", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_graph(path, source, target, **options)

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        gzip.compress(CLEAN.encode("utf-16")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("ü", "u\u0308"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.partition("\n")[2],
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Links, as of 2024\n,,,\n\n" + CLEAN.replace("\n", "\n\n,,,\n"),
        "# a comment, with commas\n# FromNodeId\tToNodeId\tp\tcost\n"
        "Zürich NA .2 3.5\n% more\nNA\t01 0.505 1.2e3 # why\n01 1 1 2",
        "Source;Target;Probability;Cost (€)\n"
        "Zürich;NA;0,2;3,5\nNA;01;50,5 %;1.200,00 €\n01;1;100%;2\n",
        "note,COST,To,Probability (%),From\n"
        '"a, b",3.5,NA,20,Zürich\n,"$1,200.00",01,50.5,NA\nx,2,1,100,01',
        "from;to;p;cost\nZürich;NA;20%;3,5\nNA;01;50,5 %;1200\n01;1;1;2\n",
        "from,to,p %,cost\nZürich,NA,20,3.5\nNA,01,50.5,1200\n01,1,100,2\n",
        "#,from,to,p,cost\n1,Zürich,NA,0.2,3.5\n2,NA,01,0.505,1200\n3,01,1,1,2\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    assert read(content).edges == EDGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "a,b,1.5,1", "adjacency.csv, line 5: p must be between 0 and 1, not 1.5"),
        (CLEAN + "\n\na,b,0.5,0", "line 7: cost must be positive"),
        (CLEAN + "a,b,,1", "line 5: the p is missing.*--default-p"),
        (CLEAN + "a,b,nan,1", "line 5: the p 'nan' is not a number"),
        (CLEAN + "a,b,0.5,1_0", "line 5: the cost '1_0' is not a number"),
        (CLEAN + "a,b,0.5,5%", "line 5: .* is a percentage"),
        (CLEAN + ",b,0.5,1", "line 5: a node's name is missing"),
        (CLEAN + "a,b,0,5,1", "line 5: has 5 columns"),
        (CLEAN + 'a,"b,0.5,1\nc,d,0.5,1', "line 5: bad quoting"),
        (CLEAN + 'a,b,"0,5",1', "line 5: .*decimal mark"),
        (CLEAN + "#1,b,0.5,1", "line 5: '#1' could start a comment"),
        ("a,b,0.5,1\n" + CLEAN, "line 1: looks like an edge"),
        ("from;to;p;cost\na;b;1;1.200", "line 2: .*two ways.*--decimal"),
        ("from,to,p,prob,cost\na,b,1,1,1", "line 1: 'p' and 'prob' could each be"),
        ("from,to,p\na,b,1", "no cost is given"),
        ("from,to,weight\na,b,1", "none of .* is known as p or cost"),
        ("x,y,z,w\na,b,1,1", "line 1: .*--from-column"),
        ("a b 0.5\n", "third column could be p or cost"),
        ("a b\nc d e\n", "line 2: has 3 columns"),
        ("", "holds no edges"),
        (CLEAN.encode() + b"a\xe9,b,1,1", "line 5: not valid UTF-8"),
        ("to,p,cost\na,1,1", "line 1: cannot tell which .* two ends"),
        ("a,b\nstart,end\nb,c", "line 1: looks like an edge"),
        ("from,to,p,cost\n", "holds no edges"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip data is damaged"),
        (b"from,to\n\x81\x8d,b", "line 2: not valid"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_located(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_name_columns_and_fill_gaps(read):
    names = {"from_column": "A end", "to_column": "b end", "p_column": "uptime"}
    graph = read("b end,A end,uptime\n1,Zürich,\n", default_p=0.9, default_cost=4, **names)
    assert graph.edges == [("Zürich", "1", 0.9, 4)]
    assert read("Zürich 1 7\n", default_p=0.5).edges == [("Zürich", "1", 0.5, 7)]
    assert read("from;to;p;cost\nZürich;1;1;1.200", decimal=",").cost[0] == 1200
    assert read("source target 0.5 3", source="source", target="target").num_edges == 1
    assert read("p c 0.5 3", source="p", target="c").num_edges == 1


def test_nothing_is_guessed_in_silence(read):
    with pytest.warns(ReadNotice, match="Windows-1252"):
        read(CLEAN.encode("cp1252"))
    with pytest.warns(ReadNotice, match="Jaccard"):
        assert read("1 2\n2 3\n1 3\n", source=1, target=3).p.tolist() == [1 / 3] * 3


def test_terminal_mistakes_get_advice(read):
    with pytest.raises(ValueError, match=r"adjacency\.csv: .*nearest names are 'Zürich'"):
        read(CLEAN, source="Zurich")
    with pytest.raises(ValueError, match="--undirected"):
        read(CLEAN, source="1", target="NA")
    assert not read(CLEAN, source="1", target="NA", directed=False).directed


names = st.text("abNA01é ,;\"'|-.", min_size=1, max_size=6).map(str.strip).filter(bool)
rows = st.tuples(names, names, st.floats(0, 1), st.floats(1e-6, 1e9))


@given(
    st.lists(rows, min_size=1, max_size=6),
    st.sampled_from(",;\t|"),
    st.permutations(range(4)),
    st.booleans(),
)
def test_any_table_written_by_the_csv_module_reads_back(
    tmp_path_factory, edges, separator, order, commas
):
    edges, out = [("a", "b", 0.25, 1.5), *edges], io.StringIO()
    cells = [
        (a, b, *(repr(x).replace(".", "," if commas else ".") for x in (p, c)))
        for a, b, p, c in edges
    ]
    table = [[row[at] for at in order] for row in [("from", "to", "p", "cost"), *cells]]
    csv.writer(out, delimiter=separator).writerows(table)
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(out.getvalue().encode())
    assert load_graph(path, "a", "b").edges == edges


@given(
    st.text('fromtpcs,;\t "#%\n01.-[]{}<>:', max_size=60),
    st.sampled_from(["csv", "json", "gml", "graphml", "xlsx"]),
)
def test_any_text_gives_a_network_or_a_message_with_the_file(tmp_path_factory, content, suffix):
    path = tmp_path_factory.getbasetemp() / f"noise.{suffix}"
    path.write_text(content)
    try:
        outcome = load_network(path).num_edges > 0
    except ValueError as error:
        outcome = path.name in str(error)
    assert outcome


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("suffix", ["graphml", "gml", "json"])
@pytest.mark.parametrize("seed", [0, 1])
def test_what_networkx_writes_reads_back(tmp_path, suffix, zipped, seed):
    graph, path = messy_graph(seed, edges=12), tmp_path / f"adjacency.{suffix}"
    network = graph.to_networkx()
    if suffix == "json":
        path.write_text(
            json.dumps(nx.node_link_data(network, edges="links" if zipped else "edges"))
        )
    else:
        getattr(nx, f"write_{suffix}")(network, path)
    if zipped:
        path = tmp_path / f"adjacency.{suffix}.gz"
        path.write_bytes(gzip.compress(path.with_suffix("").read_bytes()))
    expected = [
        (str(a), str(b), data["p"], data["cost"]) for a, b, data in network.edges(data=True)
    ]
    for again in (
        load_graph(path),
        load_graph(path, 0, "1"),
        gym.make("STConnectivity-v0", graph=path).graph,
    ):
        assert (again.edges, again.directed, again.source) == (expected, graph.directed, "0")


def test_gml_keeps_the_files_order_and_short_exponents(read):
    nodes = 'node [ id 0 label "s" ] node [ id 1 label "edge [" ] node [ id 2 label "t" ]'
    edges = "edge [ source 1 target 2 p 1e-3 cost 2 ] edge [ source 0 target 1 p 1 cost 3 ]"
    graph = read(f"graph [ directed 1 {nodes} {edges} ]", "adjacency.gml", "s", "t")
    assert graph.edges == [("edge [", "t", 0.001, 2), ("s", "edge [", 1, 3)]


def test_graphml_defaults_apply_and_faults_have_lines(read):
    keys = '<key id="a" for="edge" attr.name="p"><default>0.5</default></key>'
    keys += '<key id="b" attr.name="cost"/>'
    edge = '<edge source="s" target="t"><data key="b">2</data></edge>'
    xml = f"<graphml>{keys}<graph>\n{edge}</graph></graphml>"
    assert read(xml, "adjacency.xml", "s", "t").edges == [("s", "t", 0.5, 2)]
    with pytest.raises(ValueError, match=r"line 2, edge 1 .*cost must be positive"):
        read(xml.replace(">2<", ">-2<"), "adjacency.xml")


def test_a_workbook_reads_as_its_sheet_shows(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "adjacency.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("links")
    for row in (["Links"], [], ["From", "To", "p (%)", "Cost"], ["Zürich", "NA", 0.2, 3.5],
                ["NA", 1, 50.5, 1200], ["01", 1.0, "100%", "2"]):  # fmt: skip
        sheet.append(row)
    sheet["C4"].number_format, sheet["B5"].number_format = "0%", "00"
    book.save(path)
    assert load_graph(path, "Zürich", 1).edges == EDGES
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(ValueError, match="'links', 'links Copy' with --sheet"):
        load_graph(path, "Zürich", 1)
    assert load_graph(path, "Zürich", 1, sheet="links").edges == EDGES


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.graphml", '<!DOCTYPE g [<!ENTITY x "y">]><graphml>&x;</graphml>', "entities"),
        ("a.graphml", "<a>" * 200, "nested deeper"),
        ("a.json", '{"a":' + "[" * 100_000, "nested deeper"),
        ("a.gml", "graph " + "[ a " * 200, "nested deeper"),
        ("a.csv.gz", gzip.compress(b" " * 2_000_000), "limit of 1,000,000 bytes"),
        ("a.csv", "a,b\n" * 1001, "limit of 1,000 edges"),
        (
            "a.json",
            '{"edges": [{"source": 1, "target": "1", "p": 1, "cost": 1}]}',
            "two nodes have the name",
        ),
        ("a.json", '{"format": "cdp-gym-graph", "version": 6}', "newer cdp-gym"),
    ],
    ids=range(8),
)
def test_limits_and_hostile_files(read, monkeypatch, name, content, message):
    monkeypatch.setattr(text, "MAX_BYTES", 1_000_000)
    monkeypatch.setattr(text, "MAX_EDGES", 1000)
    with pytest.raises(ValueError, match=message):
        read(content, name)


@pytest.mark.parametrize("name", ["adjacency.json", "adjacency.json.gz"])
def test_the_own_format_round_trips_exactly(tmp_path, name):
    labels = [1, "1", " x\n", (2, ("a", 3)), 0.5]
    graph = UncertainGraph(
        labels,
        [0, 1, 1, 3],
        [1, 3, 3, 2],
        [1 / 3, 0, 1, 1e-300],
        [1e-6, 0.1, 1e9, 7],
        1,
        " x\n",
        False,
        "mine",
    )
    save_graph(graph, tmp_path / name)
    again = load_graph(tmp_path / name)
    assert (again.nodes, again.edges, again.source) == (graph.nodes, graph.edges, 1)
    assert (again.target, again.directed, again.name) == (" x\n", False, "mine")
