"""The examples, and the code and commands in the README and the docs, run as written."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("own_policy", "doubt_first: "),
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks_run_and_links_resolve(page):
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), {"__name__": "page"})
    targets = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readmes_commands(cli):
    commands = re.findall(r"^cdp-gym (.*)", PAGES[0].read_text(encoding="utf-8"), re.M)
    assert commands
    for command in commands:
        words = shlex.split(command, comments=True)
        shorter = ["--steps", "100"] if words[0] == "train" else []
        outcome = cli(*words, *shorter, stdin="y\n" * 20)
        assert outcome.status == 0, outcome.err
