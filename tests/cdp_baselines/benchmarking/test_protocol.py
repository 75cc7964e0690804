import copy
import json
import runpy
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from cdp_baselines import follow_protocol, load_entry, measure_gap, shipped_entries
from cdp_baselines.benchmarking.protocol import rules
from cdp_baselines.benchmarking.protocol.entries import save_entry, scores_of
from cdp_baselines.benchmarking.protocol.leaderboard import extra_share
from cdp_baselines.benchmarking.reports.page import markdown_table
from cdp_baselines.bounds.controls import draw_controls
from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_gym import Agent, estimate_cost, load_suite, make_policy, sample_world
from cdp_gym.envs.tasks import TASKS
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.support.display import Table

ROOT = Path(__file__).parents[3]
TASK, GRAPH = "STConnectivityRandom100-v0", "lattice-paper-100-0"
ABOUT = {"name": "mine", "track": "open", "inputs": "raw", "budget": 100}


def learn(trial):
    trial.declare_steps(10)
    return "greedy-static"


@pytest.fixture
def few_graphs(monkeypatch):
    final, validation = rules.final_graphs(TASK)[:1], rules.validation_suite(TASK)[:1]
    monkeypatch.setattr(rules, "final_graphs", lambda _: final)
    monkeypatch.setattr(rules, "validation_suite", lambda _: validation)


@pytest.mark.usefixtures("few_graphs")
def test_every_step_counts_but_those_of_validation(tmp_path):
    def learner(trial):
        env, envs = gym.make(trial.task), gym.make_vec(trial.task, 5)
        env.reset(seed=trial.seed), envs.reset(seed=trial.seed)
        for each in (env, env.fork(), copy.deepcopy(env), envs.envs[0], envs.envs[0].fork()):
            each.step(0)
        envs.step(np.ones(5, int))
        trial.validate(Agent(lambda _, info: info["action_mask"].argmax(axis=1), envs))
        trial.declare_steps(88)
        with pytest.raises(ValueError, match="exceed the budget of 100"):
            envs.step(np.ones(5, int))
        return "greedy-static"

    entry = follow_protocol(learner, tmp_path, seeds=[4], **ABOUT)
    (run,), graph = entry.runs, load_suite("edges100")[0].graph
    assert (run.seed, run.steps, run.declared_steps) == (4, 98, 88)
    assert [steps for steps, _ in run.curve] == [10, 98]
    played = estimate_cost(graph, make_policy("greedy-static", graph), 400).costs
    assert run.costs[GRAPH] == pytest.approx(played)
    assert load_entry(tmp_path / "result.json") == entry


@pytest.mark.usefixtures("few_graphs")
def test_finished_seeds_are_kept_and_a_broken_one_starts_again(tmp_path):
    folders = []

    def learner(trial):
        assert not list(trial.folder.iterdir())
        (trial.folder / "model").touch()
        folders.append(trial.folder.name)
        if len(folders) == 2:
            raise KeyboardInterrupt
        return learn(trial)

    with pytest.raises(KeyboardInterrupt):
        follow_protocol(learner, tmp_path, **ABOUT)
    assert len(follow_protocol(learner, tmp_path, **ABOUT).runs) == 3
    assert folders == ["seed-0", "seed-1", "seed-1-try-2", "seed-2"]
    with pytest.raises(ValueError, match="another budget"):
        follow_protocol(learner, tmp_path, **ABOUT | {"budget": 200})


@pytest.mark.usefixtures("few_graphs")
@pytest.mark.parametrize(
    ("learner", "options", "message"),
    [
        (lambda trial: "greedy", {}, "declare_steps"),
        (lambda trial: None, {}, "must return"),
        (lambda trial: [trial.validate("greedy-static") for _ in range(21)], {}, "20 times"),
        (learn, {"seeds": [1, 1]}, "seeds that differ"),
        (learn, {"track": "closed"}, "rewards-only or open"),
        (learn, {"task": "STConnectivity-v0"}, "the task must be"),
    ],
)
def test_bad_learners_and_arguments(learner, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        follow_protocol(learner, tmp_path, **ABOUT | options)


@pytest.mark.parametrize("task", TASKS)
def test_what_is_shipped_is_true_of_the_protocols_worlds(task):
    worlds, suite = rules.WORLDS[TASKS[task]], load_suite(TASKS[task])
    graph, reference, cheapest = rules.final_graphs(task)[2]
    assert reference.controls == pytest.approx(
        draw_controls(graph, world_keys(0, worlds), 0), abs=1e-3
    )
    first = np.array([sample_world(graph, 0, episode) for episode in range(3)])
    assert cheapest[:3] == pytest.approx(hindsight_costs(graph, first, None))
    for name, entry in shipped_entries(task).items():
        played = estimate_cost(graph, make_policy(name, graph), 2).costs
        assert entry.runs[0].costs[graph.name][:2] == pytest.approx(played), name
    fresh = {each.graph.fingerprint for each in rules.validation_suite(task)}
    assert len(fresh) == 16
    assert not fresh & {each.graph.fingerprint for each in suite}


@pytest.mark.slow
def test_a_gap_is_the_one_that_the_benchmark_gives():
    instance, shipped = load_suite("edges100")[0], shipped_entries(TASK)["greedy"]
    assert shipped.gaps[0, 0] == pytest.approx(
        measure_gap("greedy", instance, episodes=400).mean, abs=1e-4
    )


def test_a_paired_margin_covers_worlds_and_seeds():
    gnn, weighted = (shipped_entries(TASK)[name] for name in ("gnn", "weighted"))
    extra, margin = extra_share(weighted, gnn)
    ratios = [a.cost / b.cost for a, b in zip(*scores_of(weighted), *scores_of(gnn), strict=True)]
    assert extra == pytest.approx(np.mean(ratios) - 1)
    assert 0 < margin < extra / 4
    assert extra_share(replace(gnn, runs=gnn.runs * 2 + weighted.runs), gnn)[1] > extra


def cheapest_everywhere(record):
    record["runs"][0]["costs"] = {
        g.name: least.tolist() for g, _, least in rules.final_graphs(TASK)
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.update(version=2), "newer cdp-gym"),
        (lambda r: r.update(format="cdp-gym-results"), "not a result file"),
        (lambda r: r.pop("inputs"), "'inputs' is missing"),
        (lambda r: r.update(gap=0.01), "'gap' is unknown"),
        (lambda r: r.update(runs=[]), "one run or more"),
        (lambda r: r.update(runs=r["runs"] * 2), "same seed"),
        (lambda r: r.update(task="STConnectivityRandom400-v0"), "graphs of edges400"),
        (lambda r: r["runs"][0].update(steps=10**6 + 1), "over the budget"),
        (lambda r: r["runs"][0].update(curve=[[9, 0.1], [8, 0.1]]), "must rise"),
        (lambda r: r["runs"][0]["costs"].pop(GRAPH), "just the graphs"),
        (lambda r: r["runs"][0]["costs"][GRAPH].pop(), "400 finite numbers"),
        (lambda r: r["runs"][0]["costs"][GRAPH].__setitem__(7, float("nan")), "400 finite"),
        (lambda r: r["runs"][0]["costs"][GRAPH].__setitem__(7, "600"), "400 finite"),
        (lambda r: r["runs"][0]["costs"][GRAPH].__setitem__(7, 1), "world 7 has 1,"),
        (cheapest_everywhere, "this score is false"),
    ],
)
def test_the_check_refuses_a_bad_file(change, message, formats, tmp_path):
    record = json.loads((formats / "v1" / "protocol.json").read_text())
    change(record)
    (tmp_path / "bad.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match=f"bad.json: .*{message}"):
        load_entry(tmp_path / "bad.json")


def test_the_command_checks_files_and_keeps_names_as_text(cli, formats, tmp_path):
    one = load_entry(formats / "v1" / "protocol.json")
    runs = tuple(replace(one.runs[0], seed=seed) for seed in range(3))
    save_entry(replace(one, name="$\\x$ [red]\x1b", runs=runs), tmp_path / "three.json")
    status, out, err = cli("leaderboard", "three.json", "--curves", "curves.png")
    assert (status, "passes" in err, "[red]" in out, "\x1b" in out) == (0, True, True, False)
    assert (tmp_path / "curves.png").exists()
    status, out, err = cli("leaderboard", formats / "v1" / "protocol.json")
    assert (status, "not ranked" in out, "needs 3 seeds" in err) == (1, True, True)
    assert "must name just one" in cli("leaderboard", "--baseline", "nobody").err


@pytest.mark.slow
def test_the_command_follows_the_protocol(cli, tmp_path):
    (tmp_path / "my_method.py").write_text(
        "def learn(trial):\n    trial.declare_steps(5)\n    return 'greedy-static'\n"
    )
    assert "--track and --inputs" in cli("protocol", "my_method:learn").err
    about = "--track", "open", "--inputs", "raw", "--seeds", "7"
    assert "cannot load" in cli("protocol", "my_method:gone", *about).err
    status, out, err = cli("protocol", "my_method:learn", *about)
    assert (status, "declared" in out) == (0, True), err
    assert load_entry("runs/protocol/my_method-learn/result.json").runs[0].seed == 7


def test_an_entrys_notes_stay_text_in_the_manual():
    markdown = pytest.importorskip("markdown")
    as_text = runpy.run_path(str(ROOT / "tools" / "make_protocol.py"))["as_text"]
    words = "# <script>x</script> [a](b) *c* | `d`"
    html = markdown.markdown(
        markdown_table(as_text(Table("t", "a", [[words]], [words]))), extensions=["tables"]
    )
    assert html.count(words.replace("<", "&lt;").replace(">", "&gt;")) == 2


def test_the_manuals_leaderboard_is_made_from_the_result_files():
    page = runpy.run_path(str(ROOT / "tools" / "make_protocol.py"))["page"]()
    assert page == (ROOT / "docs" / "leaderboard.md").read_text("utf-8")
