"""Small made-up files, each in the shape of a public one."""

import gzip
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reading import FILES, read_file, read_text

CASES = json.loads((FILES / "expected.json").read_text())
READABLE = [name for name, case in CASES.items() if "edges" in case]
SAVED_AGAIN = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-8 marked": lambda text: text.encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n\n" + text.replace("\n", "\n\n \n"),
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "no last line end": str.rstrip,
    "title": lambda text: "Overview\n\n" + text,
}


@pytest.mark.parametrize("name", CASES)
def test_each_is_read_rightly_and_says_just_what_it_should(name):
    case = CASES[name]
    outcome = read_file(FILES / name, **case["options"])
    if "edges" in case:
        assert (outcome.rows, outcome.network.directed) == (case["edges"], case["directed"])
    else:
        assert (outcome.network and outcome.links) == case.get("reads_as")
    assert outcome.said == case.get("says", "")


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_saved_another_way_each_gives_the_same_network(tmp_path, way):
    for name in READABLE:
        content = SAVED_AGAIN[way]((FILES / name).read_text("utf-8"))
        outcome = read_text(tmp_path, content, name, **CASES[name]["options"])
        assert outcome.rows == CASES[name]["edges"], name
        assert outcome.network.directed == CASES[name]["directed"], name


@pytest.mark.parametrize("name", READABLE)
def test_neither_capitals_nor_the_files_name_change_the_network(tmp_path, name):
    text, case = (FILES / name).read_text("utf-8"), CASES[name]
    assert read_text(tmp_path, text, "download", **case["options"]).rows == case["edges"]
    capitals = [[tail.upper(), head.upper(), *rest] for tail, head, *rest in case["edges"]]
    outcome = read_text(tmp_path, text.upper(), name.upper(), **case["options"])
    assert (outcome.rows, outcome.network.directed) == (capitals, case["directed"])


TWO, THREE, FIVE = TITLES = "Our network", "Links of 2024", "All our links, by site"
SETTLE = "settle it with --header or --no-header"


def too_wide(columns, below):
    return (
        f"FILE, line 1: has {columns} columns, but the rows below it have {below}; if it is a "
        "title, start it with # and a space"
    )


def doubted(title):
    return f"FILE: {title!r} on line 1 is read as an edge, but may be a header or a title; {SETTLE}"


# The last message, wherever a title keeps a file from being read as before.
UNDER_A_TITLE = {
    ("comma_in_names.txt", TWO): too_wide(2, 3),
    ("comma_in_names.txt", THREE): doubted(THREE),
    ("comma_in_names.txt", FIVE): too_wide(5, 3),
    ("counts_header.txt", TWO): "FILE: '4 3' on line 2 is read as an edge, but may be a line of "
    "counts; if so, remove the line above",
    ("counts_header.txt", THREE): too_wide(3, 2),
    ("counts_header.txt", FIVE): too_wide(5, 2),
    ("hash_names.csv", FIVE): "FILE, line 1: looks like an edge or a listed node, but is above the "
    "header on line 2; remove it, or give --no-header if that is an edge too",
    ("lone_count.txt", TWO): "FILE, line 2: has 1 columns, but the first row has 2; see "
    "--separator, and start any title with # and a space; if each line is a node and its "
    "neighbours, give --format adjacency-list",
    ("lone_count.txt", THREE): "FILE, line 1: with no header, the third column could be p or cost; "
    "give the other with --default-p or --default-cost",
    ("lone_count.txt", FIVE): "FILE, line 2: has 1 columns, but the header has 5",
    ("networkx_default.edgelist", TWO): "FILE, line 1: a line of networkx's edge list is two nodes "
    "and a dict; names with spaces need another separator, which --separator names",
    ("numbered_columns.tsv", TWO): too_wide(2, 4),
    ("numbered_columns.tsv", THREE): too_wide(3, 4),
    ("numbered_columns.tsv", FIVE): too_wide(5, 4),
    ("third_column_ignored.sif", TWO): too_wide(2, 3),
    ("third_column_ignored.sif", THREE): doubted(THREE),
    ("third_column_ignored.sif", FIVE): too_wide(5, 3),
    ("unknown_header.csv", FIVE): doubted("All our links by site"),
}


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("name", READABLE)
def test_a_title_of_several_words_is_never_an_edge_in_silence(tmp_path, name, title):
    text = f"{title}\n{(FILES / name).read_text('utf-8')}"
    outcome = read_text(tmp_path, text, name, **CASES[name]["options"])
    if (name, title) in UNDER_A_TITLE:
        assert outcome.last == UNDER_A_TITLE[name, title]
    else:
        assert outcome.rows == CASES[name]["edges"]


@given(
    st.sampled_from(sorted(CASES)),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from([*' \n,#%"0[]{}*\u00b2', "", "null"]))),
    st.sampled_from([{}, {"format": "matrix"}, {"format": "tgf"}, {"header": True}]),
)
def test_a_damaged_one_gives_a_network_or_a_message(tmp_path_factory, name, changes, options):
    parts = re.findall(r"\w+|\W", (FILES / name).read_text("utf-8"))
    for place, text in changes[:3]:
        parts[place % len(parts)] = text
    folder = tmp_path_factory.getbasetemp()
    outcome = read_text(folder, "".join(parts), name, **CASES[name]["options"], **options)
    assert outcome.network is not None or outcome.last.startswith("FILE")
