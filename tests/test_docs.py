"""The examples, and the code and commands in the README and the docs, run as written."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cdp_baselines import benchmark

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")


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


def test_the_stable_baselines_example_comes_within_two_percent(capsys):
    runpy.run_path(str(ROOT / "examples" / "stable_baselines.py"), run_name="__main__")
    agent, optimum = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert optimum == 7 <= agent <= 1.02 * optimum


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def run_code(page):
    exec("\n".join(blocks(page, "python")), {"__name__": "page"})


@pytest.mark.parametrize("page", sorted(set(PAGES) - {TUTORIAL}), ids=lambda page: page.name)
def test_python_blocks_run(page):
    run_code(page)


def test_the_tutorial_prints_what_it_shows_and_its_agent_learns(capsys):
    run_code(TUTORIAL)
    shown, _, gap = capsys.readouterr().out.partition("the agent's gap is ")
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
