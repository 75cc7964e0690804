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
def test_each_is_read_rightly_or_says_why_not(name):
    case = CASES[name]
    outcome = read_file(FILES / name, **case["options"])
    if "edges" in case:
        assert (outcome.rows, outcome.network.directed) == (case["edges"], case["directed"])
    else:
        assert any(word in outcome.said for word in case["or_says"])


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


@pytest.mark.parametrize("name", READABLE)
def test_a_title_of_several_words_is_never_an_edge_in_silence(tmp_path, name):
    for title in ("Our network", "Links of 2024", "All our links, by site"):
        text = f"{title}\n{(FILES / name).read_text('utf-8')}"
        outcome = read_text(tmp_path, text, name, **CASES[name]["options"])
        is_same = outcome.network is not None and outcome.rows == CASES[name]["edges"]
        assert is_same or re.search("title|line 1\\b", outcome.said), (title, outcome.said)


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
    assert outcome.network is not None or outcome.said.splitlines()[-1].startswith("FILE")
