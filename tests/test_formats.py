"""A file of every released version of every format still opens whole. Never edit those files."""

import base64
import json
import shutil
import zipfile
from contextlib import closing

import numpy as np
import pytest
import torch

from cdp_agents import (
    GnnPpoSettings,
    HistoryPpoSettings,
    ImitationSettings,
    LargePpoSettings,
    SlackPpoSettings,
    load_model,
    train_gnn_ppo,
    train_history_ppo,
    train_imitation,
    train_large_ppo,
    train_slack_ppo,
)
from cdp_agents.history.features import candidates
from cdp_agents.history.model import CandidateBatch
from cdp_agents.training.run import read_run
from cdp_baselines import QValueDataset, benchmark, load_entry
from cdp_baselines.benchmarking.store import PROGRESS_FORMAT, PROGRESS_VERSION
from cdp_gym import (
    KnownCost,
    Probe,
    UncertainGraph,
    builtin_graph,
    decision_tree,
    expected_cost,
    initial_state,
    load_graph,
    load_suite,
    make_policy,
)
from cdp_gym.generators import lattice
from cdp_gym.support.appendlog import AppendLog

GRAPH = builtin_graph("figure2")


@pytest.fixture
def stored(formats, tmp_path):
    return shutil.copytree(formats / "v1", tmp_path / "v1")


def test_graph_and_suite(stored):
    assert load_graph(stored / "graph.json") == GRAPH
    (instance,) = load_suite(stored / "suite.jsonl")
    assert (instance.graph, instance.expected_cost) == (GRAPH, {"optimal": 7})


def test_a_suite_with_bounds(formats):
    (instance,) = load_suite(formats / "v2" / "suite.jsonl")
    assert (instance.graph, instance.best_bound) == (GRAPH, KnownCost(6.9, 0.02, "sampled"))
    assert instance.best_cost == KnownCost(7, 0, "optimal")


def test_journal(stored):
    with Probe(GRAPH, journal=stored / "journal.jsonl") as probe:
        assert (probe.state.tolist(), probe.cost) == ([0, 2, 1], 3)


def test_a_journal_with_crews_skips_and_corrections(formats, tmp_path):
    with Probe(GRAPH, journal=shutil.copy(formats / "v2" / "journal.jsonl", tmp_path)) as probe:
        assert (probe.state.tolist(), probe.cost) == ([0, 2, 2], 3)
        assert (probe.skipped, probe.pending) == ([1], [2])


def test_a_graph_with_ids(formats):
    graph = load_graph(formats / "v5" / "graph.json")
    assert (graph, graph.link_ids) == (GRAPH, ("L1", "", "7"))


def test_trees_and_results_keep_their_fields(stored):
    tree = json.loads((stored / "tree.json").read_text())
    assert decision_tree(GRAPH, make_policy("optimal", GRAPH))["nodes"] == tree["nodes"]
    (old,) = json.loads((stored / "results" / "results.json").read_text())["rows"]
    (new,) = benchmark(GRAPH, "greedy", out=stored / "results")
    assert {key: new[key] for key in old if "seconds" not in key}.items() <= old.items()
    with closing(
        AppendLog(stored / "results" / "progress.jsonl", PROGRESS_FORMAT, PROGRESS_VERSION, {})
    ) as log:
        assert log.records[1][1]["expected_cost"] == old["expected_cost"]


def test_gnn_weights_give_the_scores_that_they_always_gave(stored):
    graph = builtin_graph()
    scores = make_policy(stored / "imitation", graph).scores(initial_state(graph))
    assert scores == pytest.approx(json.loads((stored / "scores.json").read_text()), abs=1e-3)


def test_a_half_finished_imitation_run_resumes(stored):
    settings = ImitationSettings(**read_run(stored / "imitation")["settings"])
    run = train_imitation(stored / "imitation", settings, resume=True)
    assert [point["step"] for point in run.record["curve"]] == [10, 20]


@pytest.mark.parametrize(("run", "side"), [("v2/slack-ppo", 5), ("v3/large-ppo", 25)])
def test_weights_with_correctors_give_the_scores_that_they_always_gave(formats, run, side):
    graph = lattice(side, seed=0)
    scores = make_policy(formats / run, graph).scores(initial_state(graph))
    then = json.loads((formats / run).with_name("scores.json").read_text())
    now = {str(edge): score for edge, score in enumerate(scores) if score > -1e9}
    assert now == pytest.approx(then, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "settings", "train"),
    [
        ("v2/slack-ppo", SlackPpoSettings, train_slack_ppo),
        ("v3/large-ppo", LargePpoSettings, train_large_ppo),
    ],
)
def test_a_correctors_half_finished_run_resumes(
    formats, tmp_path, monkeypatch, run, settings, train
):
    monkeypatch.chdir(shutil.copytree(formats, tmp_path / "formats"))
    assert len(read_run(run)["curve"]) == 2
    assert len(train(run, settings(**read_run(run)["settings"]), resume=True).record["curve"]) == 3


def test_a_gnn_ppo_run_that_maskable_ppo_began_goes_on_from_its_checkpoint(stored):
    folder, began = stored / "gnn-ppo", read_run(stored / "gnn-ppo")
    (halfway,) = began["curve"]
    # It was not told the size of its validation graphs, which was then always 16.
    chosen = {name: each for name, each in began["settings"].items() if name != "validation_edges"}
    curve = train_gnn_ppo(folder, GnnPpoSettings(**chosen), resume=True).record["curve"]
    assert [point["step"] for point in curve] == [64, 64, 128]
    assert curve[1]["gap"] == pytest.approx(halfway["gap"])


def test_an_influence_model_gives_the_scores_that_it_always_gave(stored):
    graph = lattice(4, "wide", seed=0)
    scores = make_policy(stored / "influence.safetensors", graph).scores(initial_state(graph))
    then = json.loads((stored / "influence_scores.json").read_text())
    assert scores == pytest.approx(then, abs=1e-3)


def test_a_result_file_of_the_protocol(stored):
    entry = load_entry(stored / "protocol.json")
    ((run,), costs) = entry.runs, entry.runs[0].costs
    assert (entry.name, entry.track, entry.budget, entry.inputs) == ("sample", "open", 10**6, "raw")
    assert (run.steps, run.declared_steps, len(run.curve)) == (10, 10, 1)
    assert np.shape(list(costs.values())) == (16, 400)


def test_ppo_agent(stored):
    gap = read_run(stored / "ppo")["curve"][-1]["gap"]
    assert expected_cost(GRAPH, make_policy(stored / "ppo", GRAPH)) == pytest.approx(7 * (1 + gap))


def test_ppo_agent_with_a_model_of_ones_own(formats):
    assert expected_cost(GRAPH, make_policy(formats / "v2" / "agent.zip", GRAPH)) == pytest.approx(
        7.1
    )


def test_the_libraries_pickles_in_such_an_agent_need_not_open(formats, tmp_path):
    path = tmp_path / "agent.zip"
    with zipfile.ZipFile(formats / "v2" / "agent.zip") as old, zipfile.ZipFile(path, "w") as new:
        about = json.loads(old.read("data"))
        for name, value in about.items():
            if name != "policy_kwargs" and isinstance(value, dict) and ":serialized:" in value:
                value[":serialized:"] = base64.b64encode(b"cno_such_library\nThing\n.").decode()
        for name in old.namelist():
            new.writestr(name, json.dumps(about) if name == "data" else old.read(name))
    assert expected_cost(GRAPH, make_policy(path, GRAPH)) == pytest.approx(7.1)


def test_weights_of_a_model_of_ones_own(stored):
    model = load_model(stored / "own_model.safetensors", torch.nn.Linear(2, 1))
    assert (model.weight.tolist(), model.bias.tolist()) == ([[1, 2]], [3])


def test_q_values(stored):
    data = QValueDataset.load(stored / "q_values.npz")
    assert (data.graphs, data[0]["state"].tolist()) == ((GRAPH,), [2, 2, 2])
    assert (data.q_values[0].min(), data.terminated.sum()) == (pytest.approx(7), 2)


def test_a_graph_with_a_history(formats):
    assert load_graph(formats / "v2" / "graph.json") == GRAPH.with_history([[1, 0, 1], [0, 2, 1]])


def test_a_graph_with_positions_and_shown_names(formats):
    graph = load_graph(formats / "v3" / "graph.json", source="Depot")
    assert graph == GRAPH.with_history([[1, 0, 1]])
    assert (graph.positions, graph.shown_names) == ({"s": (0, 1), "t": (2.5, 0)}, {"s": "Depot"})


def test_a_graph_and_a_suite_with_sites_several_sources_and_one_way_and_known_links(formats):
    edges = [("a", "b", 0.9, 4), ("b", "c", 1, 0), ("d", "c", 0.7, 2)]
    graph = UncertainGraph.from_edges(
        edges, ["a", "d"], "c", False, sites={"b": (0.95, 10)}, one_way=[2]
    )
    assert load_graph(formats / "v4" / "graph.json") == graph.with_history([[1, 0, 2, 1]])
    assert load_suite(formats / "v3" / "suite.jsonl")[0].graph == graph
    assert graph.fingerprint.startswith("cf3afdb2069283a5")  # journals and checkpoints hold it


def test_a_history_agent_scores_as_it_always_did_and_its_run_resumes(stored):
    folder = stored / "history-ppo"
    graph, then = (
        load_graph(folder / "graph.json"),
        json.loads((folder / "scores.json").read_text()),
    )
    policy = make_policy(folder, graph.with_history(None))
    assert policy.graph == graph
    offered = candidates(policy._planner, np.array(then["state"], np.int8))
    assert offered.edges.tolist() == then["edges"]
    scores = policy._model(CandidateBatch.of([offered], "cpu"))[0].tolist()
    assert scores == pytest.approx(then["scores"], abs=1e-3)
    settings = HistoryPpoSettings(**read_run(folder)["settings"])
    assert len(read_run(folder)["curve"]) == 2
    assert len(train_history_ppo(graph, folder, settings, resume=True).record["curve"]) == 3
