from pathlib import Path

import pytest

from cdp_baselines.exact.reach import judge_reach
from cdp_gym import UncertainGraph, load_suite
from cdp_gym.generators import lattice
from reading import FILES

LINKS = """Note,From,To,Type,p (%),Cost
x,s,a,Undirected,50,4
x,a,t,Undirected,80,2
x,s,t,Undirected,10,9
x,a,spur,Undirected,90,1
"""
READ = (
    "read a.csv: from = 'from' (column 1), to = 'to' (column 2), p = 'p' (column 3), cost = 'cost' "
    "(column 4); the header names the ends\n"
)


def test_it_says_what_was_understood(cli):
    Path("a.csv").write_text(LINKS)
    facts = cli("inspect", "a.csv", "--json").json()
    assert facts["columns"] == {
        "from": "'From' (column 2)",
        "to": "'To' (column 3)",
        "p": "'p (%)' (column 5), divided by 100",
        "cost": "'Cost' (column 6)",
    }
    assert (facts["format"], facts["unused"]) == (
        "a table, separated by commas",
        ["'Note' (column 1)"],
    )
    assert facts["columns_reason"] == "the header names the ends"
    assert (facts["directed"], facts["direction_reason"]) == (False, "'Type' says so")
    assert (facts["nodes"], facts["edges"], facts["suspicious"]) == (4, 4, [])
    assert (facts["p"]["min"], facts["cost"]) == (0.1, {"min": 1, "median": 3, "max": 9})
    assert [facts["first_links"][1][key] for key in ("from", "to", "p")] == ["a", "t", 0.8]
    assert facts["reliability"] is facts["proof"] is None


def test_with_terminals_it_says_how_hard_the_question_is(cli):
    Path("a.csv").write_text(LINKS)
    asked = ("inspect", "a.csv", "--source", "s", "--target", "t")
    facts = cli(*asked, "--json").json()
    assert (facts["relevant_edges"], facts["proof"]) == (3, "likely")
    assert facts["reliability"] == pytest.approx(1 - 0.9 * 0.6)
    assert facts.keys() == cli("inspect", "a.csv", "--json").json().keys()
    shown = cli(*asked).out
    assert all(text in shown for text in ("3 of 4", "0.46", "undirected: 'Type'", "s -- a"))
    backwards = cli("inspect", "a.csv", "--source", "t", "--target", "s", "--directed", "--json")
    assert (backwards.json()["reliability"], backwards.json()["relevant_edges"]) == (0, 0)
    assert "use --undirected" in backwards.json()["suspicious"][0]


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("b,OAK,.5,1\noak,a,.5,1", "'OAK' and 'oak'"),
        ("b,b,.5,1", "join a node to itself: 1, such as edge 1"),
        ("a,b,.5,1", "run beside an earlier one"),
        ("b,a,.5,1\nb,c,.5,1", "an earlier one's reverse"),
        ("x,y,.5,1\nb,c,.5,1", "2 separate parts; the smallest holds 'x'"),
        ("b,nan,.5,1", "name 'nan'"),
        ("b,c,0,1", "p = 0"),
        ("b,c,.5,1e9", "different units"),
    ],
)
def test_it_lists_what_is_suspicious(cli, rows, doubt):
    Path("a.csv").write_text(f"from,to,p,cost\na,b,.5,1\n{rows}\n")
    outcome = cli("inspect", "a.csv", "--json")
    (found,) = outcome.json()["suspicious"]
    assert (doubt in found, outcome.err) == (True, READ)


def test_the_files_own_terminals_serve_if_they_are_nodes(cli):
    assert (
        cli("inspect", FILES / "relnet.txt", "--default-cost", 1, "--json").json()["target"] == "3"
    )
    Path("a.gml").write_text('graph [ source "an atlas" node [ id 1 ] edge [ source 1 target 1 ] ]')
    facts = cli("inspect", "a.gml", "--json").json()
    assert (facts["source"], "'an atlas'" in facts["suspicious"][1]) == (None, True)


def test_made_up_numbers_and_sampled_chances_are_labelled(cli):
    assert "made up by the recipe" in cli("inspect", FILES / "pattern.mtx").out
    shown = cli("inspect", load_suite("edges400")[0].graph.name).out
    assert "(95%, an estimate on" in shown
    assert "unlikely" in shown


@pytest.mark.parametrize(
    ("graph", "outlook"),
    [
        (lattice(3, seed=0), "likely"),
        (UncertainGraph.from_edges([(n, n + 1, 0.5, 1) for n in range(50)], 0, 50), "likely"),
        (
            UncertainGraph.from_edges([(n // 9, n // 9 + 1, 0.5, 1) for n in range(27)], 0, 3),
            "uncertain",
        ),
        (lattice(8, seed=0), "unlikely"),
    ],
)
def test_the_outlook_for_a_proof(graph, outlook):
    assert judge_reach(graph).outlook == outlook


@pytest.mark.parametrize("suffix", ["png", "svg"])
def test_a_picture_needs_no_terminals_and_takes_any_name(cli, suffix):
    Path("a.csv").write_text("from,to\n$x^,<b>\n<b>,\x1b[2J\n<b>,<b>\n")
    outcome = cli("inspect", "a.csv", "--picture", f"a.{suffix}", "--json")
    assert outcome.json()["edges"] == 3
    assert Path(f"a.{suffix}").stat().st_size > 5000
    assert "\x1b" not in cli("inspect", "a.csv").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a.csv", "--picture", "a.csv"), "--picture takes a .png"),
        (("a.csv", "--source", "s"), "no target was given"),
        (("a.csv", "--source", "s", "--target", "tt"), "nearest names are 't'"),
        (("gone.csv",), "neither a file"),
        ((FILES / "toy.dot",), "DOT"),
    ],
)
def test_bad_input_ends_in_one_line(cli, arguments, message):
    Path("a.csv").write_text(LINKS)
    outcome = cli("inspect", *arguments)
    (error,) = (line for line in outcome.err.splitlines() if not line.startswith("read a.csv: "))
    assert (outcome.status, outcome.out) == (1, "")
    assert message in error


def test_the_other_commands_take_the_flags_and_the_names_too(cli):
    flags = "--p-column combined_score --p-scale 1000 --default-cost 1 --separator space"
    scores = (FILES / "string_scores.txt", *flags.split(), "--source", "ash", "--target", "elm")
    assert cli("solve", *scores, "--json").json()["reliability"] == pytest.approx(0.9 * 0.45)
    (row,) = cli("benchmark", *scores, "--policies", "optimal", "--json").json()
    assert row["expected_cost"] == pytest.approx(1.45)
    named = (FILES / "igraph_names.graphml", "--source", "ash", "--target", "oak")
    outcome = cli("probe", *named, stdin="y\n")
    assert "Test n0 -- n1 [ash -- oak]" in outcome.err
    assert "ash reaches oak" in outcome.out
    assert cli("probe", *named, "--absent", "oak,ash", "--json").json()["connected"] is False
