"""The examples, and the code and commands in the README and the docs, run as written."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest

from cdp_baselines import benchmark
from cdp_baselines.exact.reach import judge_reach
from cdp_gym.generators import family_graph

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")]
PAGES += sorted((ROOT / "docs").glob("*.md"))
TUTORIAL = ROOT / "docs" / "tutorial.md"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("own_policy", "doubt_first: "),
        ("tree_search", "above the optimum (sampled)"),
        ("own_network", "'connected': True"),
    ],
)
def test_examples(name, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.slow
def test_the_stable_baselines_example_comes_within_two_percent(capsys):
    runpy.run_path(str(ROOT / "examples" / "stable_baselines.py"), run_name="__main__")
    agent, optimum = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert optimum == 7 <= agent <= 1.02 * optimum


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def run_code(page):
    exec("\n".join(blocks(page, "python")), {"__name__": "page"})


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(set(PAGES) - {TUTORIAL}), ids=lambda page: page.name)
def test_python_blocks_run(page):
    run_code(page)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows_and_its_policy_learns(capsys):
    run_code(TUTORIAL)
    shown, _, gap = capsys.readouterr().out.partition("the learned gap is ")
    assert shown == "".join(blocks(TUTORIAL, "text"))
    assert float(gap.strip("%\n")) < 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_explains_every_key_of_a_benchmarks_rows():
    table = (ROOT / "docs" / "benchmarks.md").read_text("utf-8").partition("## The rows")[2]
    first_column = "".join(re.findall(r"^\| (`.*?) \|", table.partition("##")[0], re.M))
    assert set(re.findall(r"\w+", first_column)) == set(benchmark("figure2", "greedy")[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "builds"),
    [("other.md#part", True), ("gone.md", False), ("other.md#gone", False), ("gone/", False)],
)
def test_a_broken_link_fails_the_build(link, builds):
    pytest.importorskip("mkdocs")
    Path("docs").mkdir()
    Path("docs/index.md").write_text(f"[a link]({link})")
    Path("docs/other.md").write_text("# Part")
    Path("mkdocs.yml").write_text(f"INHERIT: {ROOT / 'mkdocs.yml'}\nnav: [index.md, other.md]\n")
    build = subprocess.run([sys.executable, "-m", "mkdocs", "build"], capture_output=True)
    assert (build.returncode == 0) == builds, build.stderr


def test_the_readmes_commands(cli):
    commands = re.findall(r"^cdp-gym (.*)", "".join(blocks(PAGES[0], "sh")), re.M)
    assert commands
    for command in commands:
        words = shlex.split(command, comments=True)
        shorter = ["--steps", "100"] if words[0] == "train" else []
        outcome = cli(*words, *shorter, stdin="y\n" * 20)
        assert outcome.status == 0, outcome.err


def table_after(page, heading):
    """The first table under a heading, as a dict from a row's and a column's name to the cell."""
    text = page.read_text("utf-8").partition(f"# {heading}\n")[2]
    lines = re.search(r"(^\|.*\n)+", text, re.M)[0].splitlines()
    columns, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines)
    return {
        (row[0], name): cell
        for row in rows
        for name, cell in zip(columns[1:], row[1:], strict=True)
    }


def is_rounded(shown, measured):
    """Whether each number is the measured one, to as many digits as it shows."""
    short, full = (
        re.findall(r"[\d.]+", text.replace(",", "").partition("(")[0]) for text in (shown, measured)
    )
    half_units = [0.5001 * 10 ** -len(each.partition(".")[2]) for each in short]
    pairs = zip(short, full, half_units, strict=True)
    return len(short) == len(full) and all(abs(float(a) - float(b)) <= half for a, b, half in pairs)


def test_the_readmes_results_are_those_of_the_manual():
    results, shown = ROOT / "docs" / "results.md", table_after(PAGES[0], "Results")
    measured = table_after(results, "The suites") | table_after(results, "The open suites")
    figures = {key: cell for key, cell in shown.items() if cell and key[1] != "what it is"}
    assert len(figures) == 66
    readme = PAGES[0].read_text("utf-8")
    for (policy, column), cell in figures.items():
        suite = re.sub(r"(\d+) edges", r"edges\1", column.replace(",", ""))
        gap, _, regional = measured[policy, suite].partition(", ")
        assert is_rounded(cell, gap), (policy, column)
        if regional:
            share = regional.removesuffix(" in a region")
            assert f"On {share} graphs of {column}, `{policy}` samples only [a region]" in readme
    roadmaps = table_after(ROOT / "docs" / "history.md", "Tests on the roadmaps")
    sentence = readme.partition("Real links fail")[2].partition("##")[0]
    means = [roadmaps[policy, "mean"] for policy in ("gnn", "history", "history-ppo")]
    assert re.findall(r"[\d.]+ \u00b1 \d+\.\d", sentence) == means


def test_the_readmes_learners_are_those_of_the_leaderboard():
    board = table_after(ROOT / "docs" / "leaderboard.md", "edges100, rewards-only, 1,000,000 steps")
    extras = [board[name, "cost against gnn"].lstrip("+") for name in ("gnn-ppo", "raw-gnn")]
    assert re.findall(r"([\d.]+% \u00b1 [\d.]+%) more", PAGES[0].read_text("utf-8")) == extras


@pytest.mark.parametrize(
    ("shown", "fits"),
    [("29 \u00b1 3%", True), ("30 \u00b1 3%", False), ("29.3 \u00b1 2.7%", False), ("29%", False)],
)
def test_the_check_finds_a_figure_that_was_copied_wrongly(shown, fits):
    assert is_rounded(shown, "29.2% \u00b1 2.7%") == fits


def test_the_manual_states_the_reach_that_inspect_goes_by():
    stated = table_after(ROOT / "docs" / "policies.md", "The solver's reach")
    outlooks = [(size, cell) for (size, column), cell in stated.items() if column == "a proof is"]
    assert len(outlooks) == 3
    for (size, outlook), (_, beyond) in pairwise(outlooks):
        most = int(size.removeprefix("up to "))
        found = [
            judge_reach(family_graph("mesh", edges, seed=0)).outlook for edges in (most, most + 1)
        ]
        assert found == [outlook, beyond]


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert re.search(r"^## (\d\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[1] == version
    assert re.search(r"^version: (\S+)", (ROOT / "CITATION.cff").read_text(), re.M)[1] == version
