"""Objects that threads share give the answers that they give alone."""

import copy
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from cdp_baselines import benchmark, solve
from cdp_gym import Agent, Probe, builtin_graph, estimate_cost, make_policy, policy_names
from cdp_gym.generators import family_graph, lattice, random_roadmap
from cdp_gym.support.files import replacing
from reference import open_states

THREADS = 4
LARGE, SMALL = lattice(25, seed=0), family_graph("mesh", 18, seed=0)


@pytest.fixture(autouse=True)
def eager_switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def together(function, jobs):
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(function, jobs))


def made(name):
    if name == "history":
        return make_policy(name, random_roadmap(30, train=20, test=1, seed=0).graph)
    options = {"slack": {"worlds": 4}, "search": {"samples": 10}}.get(name, {})
    return make_policy(name, SMALL if name in ("optimal", "auto", "rollout") else LARGE, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(policy_names()) - {"random"}))
def test_a_shared_policy_chooses_as_it_does_alone(name):
    alone, shared = made(name), made(name)
    rng, p = np.random.default_rng(0), alone.graph.p
    if len(p) < 100:
        states = list(open_states(alone.graph, 24))
    else:
        states = [np.where(rng.random(len(p)) < 0.02, rng.random(len(p)) < p, 2) for _ in range(24)]
    assert together(shared, states) == list(map(alone, states))


@pytest.mark.parametrize("name", ["weighted", "intsort"])
def test_a_shared_policy_has_its_own_costs_and_can_still_be_copied(name):
    graph = lattice(9, seed=0)
    policy = make_policy(name, graph)

    def costs(seed, policy=policy):
        return estimate_cost(graph, policy, 10, seed).costs.tolist()

    expected = [costs(seed, make_policy(name, graph)) for seed in range(THREADS)]
    assert together(costs, range(THREADS)) == expected
    assert costs(0, pickle.loads(pickle.dumps(policy))) == costs(0, copy.deepcopy(policy))


@pytest.mark.slow
@pytest.mark.parametrize("max_tests", [None, 7])
def test_a_shared_solution(max_tests):
    states = list(open_states(SMALL, 150)) + [np.full(18, 2)] * 4
    alone, shared = (solve(SMALL, max_tests=max_tests) for _ in range(2))
    assert together(shared.value, states) == pytest.approx(list(map(alone.value, states)))
    np.testing.assert_allclose(together(shared.q_values, states), [*map(alone.q_values, states)])


def test_a_shared_agent_that_draws_from_the_global_generator():
    def act(observation, info):
        return np.random.choice(np.flatnonzero(info["action_mask"]))  # noqa: NPY002

    agent = Agent(act, gym.make("STConnectivity-v0"))

    def cost(seed):
        return estimate_cost(builtin_graph(), agent, 30, seed).mean

    assert together(cost, range(8)) == list(map(cost, range(8)))


def test_threads_may_step_different_copies_of_a_vector_environment():
    def play(env):
        states = []
        for _ in range(30):
            env.reset()
            states += [next(s[0].tolist() for e in range(12) if (s := env.step(e))[2])]
        return states

    shared, alone = (gym.make_vec("STConnectivity-v0", THREADS) for _ in range(2))
    shared.reset(seed=0), alone.reset(seed=0)
    assert together(play, shared.envs) == list(map(play, alone.envs))


def test_a_shared_probe_journals_every_answer(tmp_path):
    with Probe(LARGE, "greedy", tmp_path / "journal") as probe:
        together(lambda edge: probe.answer(edge % 2, edge), range(40))
    with Probe(LARGE, "greedy", tmp_path / "journal") as resumed:
        assert resumed.state[:40].tolist() == [0, 1] * 20


def test_benchmarks_side_by_side_give_standard_output_back():
    before = sys.stdout
    rows = together(lambda _: benchmark("default", "greedy,intsort")[1], range(8))
    assert len({row["expected_cost"] for row in rows}) == 1
    assert sys.stdout is before


def test_threads_that_write_one_file_have_scratch_files_of_their_own(tmp_path):
    barrier = threading.Barrier(THREADS, timeout=60)

    def write(number):
        with replacing(tmp_path / "file") as scratch:
            scratch.write_text(str(number))
            barrier.wait()
            return scratch.read_text()

    assert together(write, range(THREADS)) == ["0", "1", "2", "3"]
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
