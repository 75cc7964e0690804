"""What a format's own specification allows, and what a workbook shows of its cells."""

import io
import json
import re
import warnings
import zipfile

import openpyxl
import pytest

from cdp_gym import load_graph, load_history
from reading import FILES, read_file, read_text

UTILITIES = FILES.with_name("utilities")
CASES = json.loads((UTILITIES / "expected.json").read_text())
# Only these may be refused. The others must be read.
REFUSED = {
    "error_cells.xlsx", "gas_case.m", "hidden_sheet.xlsx", "never_together.gexf",
    "ragged_neighbours.csv", "scenarios_as_star.csv", "unnamed_ends.csv", "unsaved_formula.xlsx",
    "vertex_twice.net",
}  # fmt: skip
BOTH = {"default_p": 0.9, "default_cost": 1}
GEXF = (
    '<gexf><graph><edge source="a" target="b" {}/><edge source="b" target="c" {}/></graph></gexf>'
)
EDGE, NAMESPACE = '<edge source="a" target="b"/>', 'xmlns="http://graphml.graphdrawing.org/xmlns"'


@pytest.mark.parametrize("name", CASES)
def test_files_in_the_shape_of_those_of_utilities(name):
    case, path = CASES[name], UTILITIES / name
    if "graph" in case:
        with warnings.catch_warnings(action="ignore"):
            graph = load_graph(path.with_name(case["graph"]), case["source"], case["target"])
            assert load_history(path, graph).tolist() == case["days"]
    elif name in REFUSED:
        outcome = read_file(path, **case["options"])
        assert outcome.network is None
        assert outcome.says("|".join(map(re.escape, case["or_says"])))
    else:
        outcome = read_file(path, **case["options"])
        assert (outcome.rows, outcome.network.directed) == (case["edges"], case["directed"])


@pytest.mark.parametrize(
    ("content", "options", "links", "said"),
    [
        ("% sym dynamic\n2 1 -1 5\n1 2 +1 4\n1 3 +1 6\n", {}, "1-3", "removed"),
        ("% asym dynamic\n1 2 1\n1 2 -1\n1 2 1\n2 1 -1\n", {}, "1>2", "removed"),
        (GEXF.format("", ""), BOTH | {"cost_column": "weight"}, "a-b:0.9,1 b-c:0.9,1", ""),
        (GEXF.format('weight="4"', ""), {"cost_column": "weight", "default_p": 0.5},
         "a-b:0.5,4 b-c:0.5,1", ""),
        (GEXF.format('start="9" end="20"', 'start="10"'), {}, "a-b b-c", "when all of it exists"),
        (GEXF.format('timestamp="2020-01-01"', 'timestamp="2020-02-01"'), {}, None, "dynamic GEXF"),
        (GEXF.format('intervals="&lt;[1, 2]&gt;"', 'start="3"'), {}, None, "ends at 2, .* at 3"),
        ("p edge 3 2\nd 2 L2\nv 0.1 0.2\ne 1 2\ne 2 3\n", {}, "1-2 2-3", ""),
        ("c----\np sp 2 1\nc----\na 1 2\n", {}, "1>2", ""),
        ("p edge 3 4\ne 1 2\ne 2 3\n", {}, "1-2 2-3", "declares 4 edges .* cut short"),
        ("p edge 3 3\ne 1 2\ne 2 3\n", {}, None, "promises 3 entries, but there are 2"),
        ("*Vertices 3 1\n*Edges\n1 2\n1 3\n", {}, "1-2 1-3", ""),
        ("*Vertices 3 1\n*Matrix\n1 0\n0 1\n", {}, None, "promises 2 entries"),
        ('*Vertices 2\n1 "a"\n1 "a"\n*Arcs\n1 2\n', {}, "a>2", ""),
        ("*Vertices 2\n*Matrix\n-0.0 1E0\n0E-10 +0\n", {}, "1>2", ""),
        ("*Vertices 3\n*Arcs\n1 2 1 [1-4]\n2 3 1 [5-*]\n", {}, None, "dynamic Pajek"),
        (f'<!DOCTYPE graphml PUBLIC "x"\n"g.dtd" []><graphml><graph>{EDGE}</graph></graphml>', {},
         "a>b", ""),
        ('<!DOCTYPE graphml SYSTEM "g.dtd"><graphml><graph><edge source="&x;" target="b"/>'
         "</graph></graphml>", {}, None, "undefined entity"),
        (f'<graphml {NAMESPACE}><graph>{EDGE}<meta xmlns="urn:x"><graph>{EDGE}</graph></meta>'
         f"<data>{EDGE}</data></graph></graphml>", {}, "a>b", ""),
        (f'<graphml {NAMESPACE}><graph xmlns="">{EDGE}</graph></graphml>', {}, "a>b", ""),
        ('{"L1": {"u": "a", "v": "b", "via": [0], "source": "map"}}', BOTH, "a>b:0.9,1", ""),
        ('{"nodes": [1, 2], "edges": [[2, 1]]}', {}, "2>1", ""),
        ('{"from": {"L1": "a"}, "to": {"L1": "b"}}', {}, "a>b", ""),
        ('{"nodes": {"a": {}, "b": {}}, "edges": {"L1": {"from": "a", "to": "b"}}}', {}, "a>b", ""),
        ('{"bus": {"1": {"kv": 2}}, "branch": {"7": {"f_bus": 1, "t_bus": 2}}}', {}, "1>2", ""),
        ('{"pipes": [{"from": 1, "to": 2}], "pumps": [{"from": 2, "to": 3}]}', {}, None,
         "under 'pipes' and 'pumps'"),
        ('{"links": [{"near": 1, "far": 2}]}', {}, None, "--from-column .*'near', 'far'"),
        ('{"links": [{"near": 1, "far": 2}]}', {"from_column": "near", "to_column": "far"}, "1>2",
         ""),
        ("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 5\nOrigin 1\n2 : 5;\n", {}, None, "trips.*GraphML$"),
    ],
)  # fmt: skip
def test_it_is_read_as_specified_or_refused_by_name(tmp_path, content, options, links, said):
    outcome = read_text(tmp_path, content, **options)
    assert (outcome.network and outcome.links) == links, outcome.said
    assert outcome.says(said)


def workbook(*sheets, merged=(), hidden=(), saved=None):
    """`saved` is what a program has worked out for each formula, as its type and its value."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        sheet.sheet_state = "hidden" if number in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.active = len(sheets) - 1
    book.save(content)
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if saved:
                text = re.sub(
                    r"><f>(.*?)</f><v ?/>", r' t="{}"><f>\1</f><v>{}</v>'.format(*saved), text
                )
            new.writestr(name, text)
    return changed.getvalue()


HEAD, AB = ["from", "to", "p", "cost"], ["a", "b", 0.5, 3]
FORMULA = [HEAD, ["a", "b", "=1-0.2", 3]]


@pytest.mark.parametrize(
    ("content", "links", "said"),
    [
        (workbook([["Links"], HEAD, AB, [None, "c", None, 4]], merged=["A1:D1", "A3:A4", "C3:C4"]),
         "a>b:0.5,3 a>c:0.5,4", "above it is skipped"),
        (workbook([HEAD, [None, None, "%", "EUR"], AB], merged=["A1:A2", "B1:B2"]), "a>b:0.5,3",
         "line 2 describes"),
        (workbook([HEAD, AB, [None, None, 0.25, 4]], merged=["A2:A3", "B2:B3"]),
         "a>b:0.5,3 a>b:0.25,4", ""),
        (workbook([HEAD, AB, [None] * 4 + ["old"], ["b", "c"]],
                  merged=[f"{column}2:{column}3" for column in "ABCD"]), None, "line 3: a node's"),
        (workbook([HEAD, ["a", "b", 0.5]], merged=["C2:D2"]), "a>b:0.5,0.5", ""),
        (workbook([HEAD, [*AB, None, 7], ["Total", None, None, "=SUM(D2)"]]), "a>b:0.5,3", "total"),
        (workbook(FORMULA, saved=("n", 0.8)), "a>b:0.8,3", ""),
        (workbook(FORMULA, saved=("str", "")), "a>b:0.9,3", ""),
        (workbook(FORMULA, saved=("n", 0)), None, "line 2: the p is a formula with no saved value"),
        (workbook(FORMULA, saved=("e", "#DIV/0!")), None, "line 2: the p is the error #DIV/0!"),
        (workbook([HEAD, ["=B2", "b"]]), None, "line 2: the node is a formula"),
        (workbook([HEAD, ["x", "y"]], [HEAD, AB], hidden=[0]), "a>b:0.5,3", "'S0' is a hidden"),
        (workbook([HEAD, AB], [["Read me"]], hidden=[0]), "a>b:0.5,3", "'S0' is a hidden"),
    ],
    ids=range(13),
)  # fmt: skip
def test_a_workbook_is_read_as_it_shows(tmp_path, content, links, said):
    outcome = read_text(tmp_path, content, "a.xlsx", **BOTH)
    assert (outcome.network and outcome.links) == links, outcome.said
    assert outcome.says(said)


DEEP = "[" * 150 + "]" * 150
GRAPHML = (
    f'<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/>{EDGE}</graph></graphml>'
)


@pytest.mark.parametrize(
    ("name", "content", "links", "said"),
    [
        ("a.net", "*Vertices 2\n*Matrix\n. 1\n. .\n", "1>2:0.9,1", ""),
        ("a.csv", "from,to\na,b\n\ufefffrom,to\nb,c\n", "a>b:0.9,1 b>c:0.9,1", "line 3 repeats"),
        ("a.csv", "# mostly undirected\nfrom,to,oneway\na,b,q\n", "a>b:0.9,1",
         "--undirected reads it.*'oneway' is not used"),
        ("a.graphml", f"<?note <b> ?>{GRAPHML}", "a>b:0.9,1", ""),
        ("a.json", '{"nodes": ["", " "], "links": [["", " "]]}', None, "two nodes have the name"),
        ("a.edgelist", f"a b {{'x': '\"', 'y': {DEEP}}}\n", None, "nested deeper"),
        ("out.a", "% asym dynamic\n% 9 3 3\n1 2 +1 1\n2 3 +1 2\n2 3 -1 3\n", "1>2:0.9,1",
         "has 9 edges, but holds 3"),
    ],
    ids=range(7),
)  # fmt: skip
def test_unusual_spellings_are_read_or_refused_for_what_they_are(
    tmp_path, name, content, links, said
):
    outcome = read_text(tmp_path, content, name, **BOTH)
    assert (outcome.network and outcome.links) == links, outcome.said
    assert outcome.says(said)


@pytest.mark.parametrize(
    ("rows", "links"),
    [
        ("7 1 5\n2 8 5\n4 8 1\n", "7>1:0.9,5 2>8:0.9,5 4>8:0.9,1"),
        ("4 6 4\n7 6 2\n6 4 6\n1 3 1\n", "4>6:0.9,4 7>6:0.9,2 6>4:0.9,6 1>3:0.9,1"),
    ],
)
def test_konects_ends_come_first_though_its_weights_could_be_nodes(tmp_path, rows, links):
    outcome = read_text(tmp_path, f"% asym posweighted\n{rows}", "out.a", default_p=0.9)
    assert outcome.links == links
