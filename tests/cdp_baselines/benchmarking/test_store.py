"""A stored result is reused when nothing has changed, and never when something has."""

import importlib
import os
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from sb3_contrib import MaskablePPO

from cdp_agents import EdgeScorer, load_model, save_model
from cdp_baselines import benchmark
from cdp_baselines.benchmarking import identity
from cdp_baselines.benchmarking.reports import files
from cdp_gym import Agent, builtin_graph, expected_cost, make_policy
from plain_play import SMALL, fixed_env

GRAPH = builtin_graph()
OLD, NEW = (expected_cost(GRAPH, make_policy(name, GRAPH)) for name in ("greedy", "pesort"))
MAKE = """
import cdp_gym
def make(graph):
    return cdp_gym.make_policy({!r}, graph)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    # Drawing the report's plots would take most of these tests' time, and others look at them.
    monkeypatch.setattr(files, "_figures", lambda rows: [])
    yield
    forget()


def forget():
    """As a new process would."""
    sys.modules.pop("mine", None)
    importlib.invalidate_caches()


def write(name, version=None):
    stated = "" if version is None else f"make.version = {version!r}"
    Path("mine.py").write_text(MAKE.format(name) + stated)


def run(policy="mine:make", graph=GRAPH, **options):
    """The cost, and whether it came from the store."""
    measured = []
    (row,) = benchmark(
        graph, [policy], out="out", progress=lambda *_: measured.append(1), **options
    )
    assert row["status"] == "ok", row["error"]
    return row["expected_cost"], not measured


@pytest.mark.slow
@pytest.mark.parametrize("version", [None, True, ["no", "version"]])
def test_a_users_code_without_a_version_is_measured_again(version):
    for name, cost in (("greedy", OLD), ("greedy", OLD), ("pesort", NEW)):
        write(name, version)
        forget()
        assert run() == (cost, False)


@pytest.mark.slow
def test_a_stated_version_is_reused_until_it_changes():
    for name, version, expected in (
        ("greedy", 1, (OLD, False)),
        ("greedy", 1, (OLD, True)),
        ("pesort", "2", (NEW, False)),
        ("pesort", "2", (NEW, True)),
    ):
        write(name, version)
        forget()
        assert run() == expected


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_edit_without_a_reload_poisons_nothing(jobs):
    write("greedy", 1)
    importlib.import_module("mine")
    write("pesort", 2)
    assert run(jobs=jobs) == (OLD if jobs == 1 else NEW, False)
    assert run()[0] == OLD
    forget()
    assert run() == (NEW, False)


@pytest.mark.slow
def test_a_built_in_class_that_a_users_module_sets_up_is_the_users_code():
    for base in ("greedy", "pesort"):
        Path("mine.py").write_text(
            f"import functools, cdp_baselines\n"
            f"make = functools.partial(cdp_baselines.Rollout, base={base!r}, width=1)"
        )
        forget()
        assert run() == (pytest.approx(OLD if base == "greedy" else NEW), False)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["mine:make", "rollout[base=mine:make,width=1]"])
def test_a_factory_named_in_an_option_counts(policy):
    for version, reused in ((None, False), (1, True), (2, True)):
        write("greedy", version)
        forget()
        assert [run(f"rollout[base={policy},width=1]", SMALL)[1] for _ in range(2)] == [
            False,
            reused,
        ]


@pytest.mark.slow
def test_an_object_is_reused_only_with_a_version():
    make = partial(Agent, lambda _, info: info["action_mask"].argmax(), fixed_env())
    agents = [make(version=version) for version in (None, None, 1, 1, 2)]
    assert [run(each, SMALL, jobs=1 + (each is agents[2]))[1] for each in agents] == [
        False,
        False,
        False,
        True,
        False,
    ]
    assert [run(make_policy("greedy", SMALL), SMALL)[1] for _ in range(2)] == [False, False]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["w.safetensors", "gnn[weights=w.safetensors]"])
def test_new_weights_under_an_old_name_are_scored_anew(policy):
    for model in (load_model(), EdgeScorer(4, 1)):
        save_model(model, "w.safetensors")
        expected = expected_cost(SMALL, make_policy("w.safetensors", SMALL))
        assert [run(policy, SMALL), run(policy, SMALL)] == [(expected, False), (expected, True)]


@pytest.mark.slow
def test_a_zip_is_reused_unless_it_needs_the_users_code():
    Path("mine.py").write_text("import torch\nclass Activation(torch.nn.Tanh): pass")
    for own in (False, True):
        shape = {"activation_fn": importlib.import_module("mine").Activation} if own else {}
        MaskablePPO("MlpPolicy", fixed_env(), policy_kwargs=shape).save("model.zip")
        assert [run("model.zip", SMALL)[1] for _ in range(2)] == [False, not own]


@pytest.mark.slow
def test_a_file_that_changes_during_the_run_keeps_the_result_out():
    Path("mine.py").write_text(
        "import cdp_gym, pathlib\n"
        "def make(graph, file):\n"
        "    name = pathlib.Path(file).read_text()\n"
        "    pathlib.Path(file).write_text('pesort')\n"
        "    return cdp_gym.make_policy(name, graph)\n"
        "make.version = 1"
    )
    Path("name.txt").write_text("greedy")
    assert run("mine:make[file=name.txt]") == (OLD, False)
    assert len(Path("out/progress.jsonl").read_text().splitlines()) == 2  # the header, the optimum
    assert [run("mine:make[file=name.txt]") for _ in range(2)] == [(NEW, False), (NEW, True)]


@pytest.mark.slow
def test_an_edit_to_the_project_under_a_running_process_stops_all_reuse(monkeypatch):
    assert [run("greedy")[1] for _ in range(2)] == [False, True]
    monkeypatch.setattr(identity, "LOADED_AT", os.path.getmtime(identity.__file__) - 1)
    monkeypatch.setattr(identity, "time", SimpleNamespace(time=lambda: float("inf")))
    assert [run("greedy")[1] for _ in range(2)] == [False, False]


@pytest.mark.slow
def test_the_order_of_a_graphs_nodes_is_part_of_the_key():
    last = GRAPH.num_nodes - 1
    turned = GRAPH.replace(
        nodes=GRAPH.nodes[::-1], tails=last - GRAPH.tails, heads=last - GRAPH.heads
    )
    assert turned == GRAPH
    assert [run("greedy", graph)[1] for graph in (GRAPH, turned, GRAPH)] == [False, False, True]
