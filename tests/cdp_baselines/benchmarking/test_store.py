"""A stored result is reused when nothing has changed, and never when something has."""

import importlib
import os
import sys
import time
from pathlib import Path

import pytest

from cdp_agents import EdgeScorer, load_model, save_model
from cdp_baselines import benchmark
from cdp_baselines.benchmarking import fingerprint
from cdp_gym import Agent, builtin_graph, expected_cost, make_policy
from plain_play import SMALL, fixed_env

GRAPH = builtin_graph()
OLD, NEW = (expected_cost(GRAPH, make_policy(name, GRAPH)) for name in ("greedy", "pesort"))
MAKE = "import cdp_gym\n{}\ndef make(graph):\n    {}\n    return cdp_gym.make_policy({}, graph)\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield
    forget()


def forget():
    """As a new process would."""
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


def write(name, top="", first="pass"):
    Path("mine.py").write_text(MAKE.format(top, first, name))


def run(policy="mine:make", graph=GRAPH, **options):
    """The cost, and whether it came from the store."""
    measured = []
    (row,) = benchmark(
        graph, [policy], out="out", progress=lambda *_: measured.append(1), **options
    )
    assert row["status"] == "ok", row["error"]
    return row["expected_cost"], not measured


def test_workers_run_the_code_of_a_reloaded_module():
    write("'greedy'")
    assert run(jobs=2) == (OLD, False)
    write("'pesort'")
    importlib.reload(sys.modules["mine"])
    assert run(jobs=2) == (NEW, False)
    forget()
    assert run() == (NEW, True)


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_edit_without_a_reload_poisons_nothing(jobs):
    write("'greedy'")
    importlib.import_module("mine")
    write("'pesort'")
    assert run(jobs=jobs) == (OLD if jobs == 1 else NEW, False)
    assert run()[0] == OLD
    forget()
    assert run() == (NEW, False)


CACHED = "import functools\nname = functools.cache(lambda: open('name.txt').read())"
DEPENDENCIES = {
    "a module": ("helper.NAME", "import helper"),
    "a name from it": ("NAME", "from helper import NAME"),
    "a late import": ("Chooser().name()", "", "from helper import Chooser"),
    "a factory's name": ("'helper:make'",),
    "a file": ("open('name.txt').read()",),
    "a file read at import": ("NAME", "NAME = open('name.txt').read()"),
    "a cached file": ("name()", CACHED),
    "a variable": ("os.environ['MY_POLICY']", "import os"),
}
HELPER = """
import dataclasses, cdp_gym
NAME = {!r}
@dataclasses.dataclass
class Chooser:
    size: int = 0
    def name(self):
        return NAME
def make(graph):
    return cdp_gym.make_policy(NAME, graph)
"""


@pytest.mark.parametrize("kind", DEPENDENCIES)
def test_a_change_to_anything_that_a_factory_uses_is_seen(kind, monkeypatch):
    write(*DEPENDENCIES[kind])
    for name, cost in (("greedy", OLD), ("pesort", NEW)):
        Path("helper.py").write_text(HELPER.format(name))
        Path("name.txt").write_text(name)
        monkeypatch.setenv("MY_POLICY", name)
        for stored in (False, True):
            forget()
            assert run() == (cost, stored)


def test_a_full_cache_and_a_changed_global_poison_nothing():
    Path("name.txt").write_text("greedy")
    write(*DEPENDENCIES["a cached file"])
    run()
    Path("name.txt").write_text("pesort")
    assert run() == (OLD, False)
    forget()
    assert run() == (NEW, False)
    forget()
    write("NAME", "NAME = 'greedy'")
    assert run() == (OLD, False)
    sys.modules["mine"].NAME = "pesort"
    assert run() == (NEW, False)


def test_a_factory_named_in_an_option_counts():
    for name in ("greedy", "pesort"):
        write(repr(name))
        forget()
        expected = expected_cost(GRAPH, make_policy("rollout", GRAPH, base=name, width=1))
        policy = "rollout[base=mine:make,width=1]"
        assert [run(policy), run(policy)] == [(expected, False), (expected, True)]


@pytest.mark.parametrize("policy", ["w.safetensors", "gnn[weights=w.safetensors]"])
def test_new_weights_under_an_old_name_are_scored_anew(policy):
    for model in (load_model(), EdgeScorer(4, 1)):
        save_model(model, "w.safetensors")
        expected = expected_cost(SMALL, make_policy("w.safetensors", SMALL))
        assert [run(policy, SMALL), run(policy, SMALL)] == [(expected, False), (expected, True)]


def test_a_file_that_changes_during_the_run_keeps_the_result_out():
    Path("name.txt").write_text("greedy")
    Path("next.txt").write_text("pesort ")
    swap = "name = open('name.txt').read(); os.path.exists('next.txt') and os.rename('next.txt', 'name.txt')"  # noqa: E501
    write("name.strip()", "import os", swap)
    assert run() == (OLD, False)
    assert len(Path("out/progress.jsonl").read_text().splitlines()) == 2  # the header, the optimum
    assert run() == (NEW, False)


def test_what_cannot_be_fingerprinted_is_never_reused():
    write("'greedy'", "import threading\nLOCK = threading.Lock()", "LOCK.locked()")
    agent = Agent(lambda _, info: info["action_mask"].argmax(), fixed_env())
    for policy in ("mine:make", agent, make_policy("greedy", SMALL)):
        assert [run(policy, SMALL)[1] for _ in range(2)] == [False, False]


def test_an_edit_to_the_project_under_a_running_process_stops_all_reuse(monkeypatch):
    assert [run("greedy")[1] for _ in range(2)] == [False, True]
    monkeypatch.setattr(fingerprint, "LOADED_AT", os.path.getmtime(fingerprint.__file__) - 1)
    monkeypatch.setattr(time, "time", lambda: float("inf"))
    assert fingerprint.policy_fingerprint("greedy") is None


def test_the_order_of_a_graphs_nodes_is_part_of_the_key():
    last = GRAPH.num_nodes - 1
    turned = GRAPH.replace(
        nodes=GRAPH.nodes[::-1], tails=last - GRAPH.tails, heads=last - GRAPH.heads
    )
    assert turned == GRAPH
    assert [run("greedy", graph)[1] for graph in (GRAPH, turned, GRAPH)] == [False, False, True]
