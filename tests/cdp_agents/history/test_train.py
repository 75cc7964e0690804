from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from cdp_agents import GapCallback, HistoryPpoSettings, train_history_ppo
from cdp_agents.history import train as history_ppo
from cdp_agents.history.features import PLANNED, candidates
from cdp_agents.history.policy import planner_for
from cdp_agents.training.tensor_files import read_tensors
from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_baselines.history.marginals import Marginals
from cdp_gym import UNTESTED, UncertainGraph, estimate_cost, initial_state, make_policy, verdict
from cdp_gym.generators import random_roadmap
from scenarios import east_or_west, routes, with_gaps

TINY = HistoryPpoSettings(steps=300, episodes=16, evaluations=2, width=8)
GRAPH = routes(8, 4).with_history(with_gaps(east_or_west(20), 0.8))


@pytest.mark.slow
def test_it_learns_a_clue_that_the_rule_misses(tmp_path):
    """One of two dear links works. A cheap edge, on the way to a third, tells which."""
    edges = [("s", "t", 0.5, 10)] * 2 + [("s", "a", 0.5, 1), ("a", "t", 0.5, 10)]
    sign, third = np.random.default_rng(0).random((2, 100)) < [[0.5], [0.6]]
    days = np.column_stack([sign, ~sign, sign, third])
    graph = UncertainGraph.from_edges(edges, "s", "t").with_history(days)
    settings = HistoryPpoSettings(steps=4000, episodes=32, learning_rate=0.01, evaluations=2)
    run = train_history_ppo(graph, tmp_path, settings)
    assert run.record["curve"][0]["gap"] > 0.2
    assert run.gap == pytest.approx(0.1)


def test_the_candidates_are_untested_and_hold_the_planners_choice():
    roadmap = random_roadmap(40, train=30, test=6, seed=0)
    graph = roadmap.graph.replace(cost=100 ** np.random.default_rng(0).random(len(roadmap.lengths)))
    planner, rng = (
        planner_for(graph, graph.history, Marginals(graph.p, graph.history)),
        np.random.default_rng(0),
    )
    for world in roadmap.test:
        state = initial_state(graph)
        while verdict(graph, state) is None:
            edges, features = candidates(planner, state)
            assert (state[edges] == UNTESTED).all()
            assert np.isfinite(features).all()
            assert edges[features[:, PLANNED].argmax()] == planner(state)
            edge = rng.choice(edges)
            state[edge] = world[edge]


def test_the_days_that_choose_the_checkpoint_are_neither_played_nor_consulted(
    monkeypatch, tmp_path
):
    days, seen = np.random.default_rng(0).random((20, 32)) < 0.7, {}

    def spy(name):
        real = getattr(history_ppo, name)
        seen[name] = []
        monkeypatch.setattr(history_ppo, name, lambda *a: seen[name].append(a) or real(*a))

    for name in ("planner_for", "HistoryRollouts", "RecordedValidation"):
        spy(name)
    train_history_ppo(GRAPH.with_history(days), tmp_path, replace(TINY, steps=1))
    ((shown, held, _),), ((_, played, planners),) = (
        seen["RecordedValidation"],
        seen["HistoryRollouts"],
    )
    assert (len(held), len(played)) == (3, 17)
    assert not set(map(bytes, held)) & {*map(bytes, played), *map(bytes, shown.history)}
    for number, day in enumerate(played):
        past = set(map(bytes, seen["planner_for"][number % len(planners)][1]))
        assert past < set(map(bytes, played))
        assert bytes(day) not in past


@pytest.mark.slow
def test_a_resumed_run_is_an_unbroken_one(tmp_path):
    def stop(done, total, gap):
        if gap is not None and done:
            raise KeyboardInterrupt

    whole = train_history_ppo(GRAPH, tmp_path / "whole", TINY)
    with pytest.raises(KeyboardInterrupt):
        train_history_ppo(GRAPH, tmp_path / "broken", TINY, progress=stop)
    resumed = train_history_ppo(GRAPH, tmp_path / "broken", TINY, resume=True)
    states = [
        read_tensors(run.folder / "state.safetensors", "cdp-gym-history-ppo-state")[1]
        for run in (whole, resumed)
    ]
    assert states[0] == states[1]
    with pytest.raises(ValueError, match="another graph"):
        train_history_ppo(GRAPH.with_history(east_or_west(9)), whole.folder, TINY, resume=True)


def test_it_stops_at_its_time_limit_with_an_agent(tmp_path):
    run = train_history_ppo(GRAPH, tmp_path, replace(TINY, steps=10**9, minutes=1e-9))
    assert [point["step"] for point in run.record["curve"]] == [0]
    assert make_policy(tmp_path, GRAPH).method.startswith("learned")


def test_the_agent_keeps_its_history_unless_the_graph_has_one(tmp_path):
    later = east_or_west(10, seed=1)
    train_history_ppo(GRAPH, tmp_path, replace(TINY, steps=1), worlds=east_or_west(10, seed=2))
    policy = make_policy(tmp_path, GRAPH.with_history(None))
    assert policy.graph == GRAPH
    assert (estimate_cost(GRAPH, policy, worlds=later).costs >= hindsight_costs(GRAPH, later)).all()
    assert "10 past days" in make_policy(tmp_path, GRAPH.with_history(later)).method
    with pytest.raises(ValueError, match="another graph"):
        make_policy(tmp_path, routes(4, 8))


@pytest.mark.parametrize(
    ("past", "options", "cause"),
    [
        (None, {}, "learns from past days"),
        (east_or_west(2), {}, "at least 3 days"),
        (east_or_west(30), {"worlds": east_or_west(30)[::-1]}, "repeat days of the history"),
        (east_or_west(9), {"settings": replace(TINY, validation_share=1.0)}, "between 0 and 1"),
    ],
)
def test_what_is_refused(past, options, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        train_history_ppo(GRAPH.with_history(past), tmp_path, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_callback_measures_on_the_environments_worlds():
    env = gym.make("STConnectivity-v0", graph="figure2", worlds=[[1, 0, 0], [0, 1, 1]])
    callback = GapCallback()
    MaskablePPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1).learn(8, callback=callback)
    assert {gap.gap_to for _, gap in callback.history} == {"hindsight"}
