import functools
import importlib
import threading

import gymnasium as gym
import numpy as np
import pytest

import sample_policies
from cdp_baselines import Rollout, Weighted, benchmark, measure_gap
from cdp_gym import Agent, builtin_graph, expected_cost, make_policy
from cdp_gym.generators import FamilyGenerator, erdos_renyi
from plain_play import SMALL, fixed_env, plain_play, random_env


def first_allowed(observation, info):
    return info["action_mask"].argmax()


def costs(rows):
    assert [row["error"] for row in rows if row["status"] != "ok"] == []
    return [row["expected_cost"] for row in rows]


def cost_of(name, graph=SMALL, **options):
    return expected_cost(graph, make_policy(name, graph, **options))


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_every_kind_of_entrant_is_scored_in_one_call(jobs):
    first = cost_of("sample_policies:first")
    entrants = {
        "first_allowed": (Agent(first_allowed, random_env()), first),
        "first": (sample_policies.first, first),
        "lambda": (lambda g: Agent(first_allowed, fixed_env()), first),
        "lambda (2)": (lambda s: np.flatnonzero(s == 2)[0], first),
        "lambda (3)": (lambda state: int(np.argmax(state == 2)), first),
        "Weighted": (Weighted, cost_of("weighted")),
        "Rollout": (functools.partial(Rollout, width=2), cost_of("rollout", width=2)),
        "optimal (2)": (make_policy("optimal", SMALL), cost_of("optimal")),
        "optimal": ("optimal", cost_of("optimal")),
    }
    rows = benchmark(SMALL, [entrant for entrant, _ in entrants.values()], jobs=jobs)
    assert [row["policy"] for row in rows] == list(entrants)
    assert costs(rows) == pytest.approx([cost for _, cost in entrants.values()])


@pytest.mark.slow
def test_workers_get_the_globals_that_an_agent_has_here(tmp_path, monkeypatch):
    code = """
from plain_play import fixed_env
env, PLACE = fixed_env(), 0
def act(observation, info):
    return env.action_masks().nonzero()[0][PLACE]
"""
    (tmp_path / "trained_here.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("trained_here")
    module.PLACE = -1
    rows = benchmark(SMALL, Agent(module.act, module.env), jobs=2)
    assert costs(rows) == pytest.approx([plain_play(module.act, module.env)[0]])


def test_options_in_brackets_work_on_the_command_line(cli):
    names = ["rollout[base=intsort,width=3]", "random[seed=5]", "optimal[time_limit=60]"]
    rows = cli("benchmark", "--policies", ",".join(names), "--max-tests", 5, "--json").json()
    assert [row["policy"] for row in rows] == names
    assert rows[0]["method"] == "3 edges ahead of intsort"
    assert rows[2]["gap"] == pytest.approx(0)
    unseeded = benchmark("default", ["random", "random[seed=0]"], max_tests=5)
    assert costs(unseeded)[0] == costs(unseeded)[1] != rows[1]["expected_cost"]
    status, _, err = cli("benchmark", "--policies", "greedy,rollout[wide=3]")
    assert status
    assert "wide" in err


def test_a_policys_own_timeout_is_its_error():
    (row,) = benchmark(SMALL, "sample_policies:timing_out")
    assert (row["status"], row["error"]) == ("error", "TimeoutError: the server did not answer")


def test_mistakes_are_named():
    def broken(g):
        raise KeyError("width")

    other = make_policy("greedy", builtin_graph())
    errors = [row["error"] for row in benchmark(SMALL, [first_allowed, broken, other])]
    assert "Agent(first_allowed, env)" in errors[0]
    assert errors[1] == "KeyError: 'width'"
    assert "another graph" in errors[2]
    with pytest.raises(ValueError, match="3 is not a policy"):
        benchmark(SMALL, [3])
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be sent to another process"):
        benchmark(SMALL, [lambda graph: lock], jobs=2)


def test_the_report_shows_the_stalls(tmp_path):
    benchmark(SMALL, ["greedy", Agent(lambda *_: 0, fixed_env()), "builtins:id"], out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<th>stalls</th>"), page.count(">100.0%<")) == (2, 2)


@pytest.mark.slow
def test_measure_gap_agrees_with_benchmark_and_logs():
    agent, logged = Agent(first_allowed, fixed_env()), {}
    gap, (row,) = measure_gap(agent, log=logged.__setitem__), benchmark(SMALL, agent)
    expected = {"gap": row["gap"], "gap_margin": 0, "cost": row["expected_cost"], "stall_share": 0}
    assert logged == pytest.approx(expected)
    assert str(gap) == f"{row['gap']:.2%} above the optimum (exact)"
    assert measure_gap(agent, max_nodes=3, episodes=20).margin > 0
    assert str(measure_gap("optimal", "edges12")) == "0.00% above the optimum (exact)"


@pytest.mark.slow
def test_measure_gap_labels_samples_and_bounds_and_refuses_a_false_gap():
    graph, logged = erdos_renyi(20, 60, seed=0), {}
    gap = measure_gap("intsort", graph, episodes=20, log=logged.__setitem__)
    (row,) = benchmark(graph, "intsort", episodes=20)
    assert (gap.mean, gap.margin) == pytest.approx((row["gap"], row["margin"] / row["floor"]))
    assert "above the sampled bound (sampled)" in str(gap)
    assert logged["gap_to_sampled_bound"] == gap.mean
    assert logged["gap_to_lower_bound"] == pytest.approx(gap.cost / row["lower_bound"] - 1)
    assert "gap" not in logged
    with pytest.raises(ValueError, match="undecided"):
        measure_gap(Agent(first_allowed, fixed_env(max_tests=1)))


def test_measure_gap_draws_the_same_graphs_from_the_agents_generator_each_time():
    env = gym.make("STConnectivityRandom-v0", generator=FamilyGenerator(num_edges=6))
    env.reset(seed=0)
    graph, agent = env.graph, Agent(first_allowed, env, deterministic=True)
    assert measure_gap(agent) == measure_gap(agent) != measure_gap(agent, graph)
    assert env.graph == graph
