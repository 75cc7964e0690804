"""Small jobs that between them call every kernel, in each form in which the project calls it."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

import gymnasium as gym
import numpy as np

import cdp_baselines
import cdp_gym
from cdp_agents.gnn.view import influence_views
from cdp_gym import UncertainGraph, builtin_graph, estimate_cost, initial_state, make_policy
from cdp_gym.envs.vector import episodes_of, native_env
from cdp_gym.generators import erdos_renyi, family_graph, large_graph, strip
from cdp_gym.kernels.compile import compile_silently


def _play(graph: UncertainGraph, *names: str, max_tests: int | None = 3) -> None:
    for name in names:
        estimate_cost(graph, make_policy(name, graph), 2, max_tests=max_tests)


def _large(directed: bool = True) -> UncertainGraph:
    return erdos_renyi(6000, 21_000, directed, seed=0)


def _search() -> None:
    graph = family_graph("mesh", 20, seed=0)
    engine = make_policy("optimal", graph).engine  # type: ignore[attr-defined]
    engine.finished_edge(initial_state(graph))
    _play(builtin_graph(), "optimal")


def _limited_search() -> None:
    _play(builtin_graph(), "optimal[max_tests=4]", "decisive[max_tests=3]")


def _environments() -> None:
    for name in ("STConnectivity-v0", "STConnectivityRandom-v0"):
        for mask in ("untested", "relevant"):
            env = gym.make(name, mask=mask)
            env.reset(seed=0)
            any(env.step(0)[3] for _ in range(100))  # stalls
            env.reset()
            any(env.step(edge)[2] for edge in range(100))
            copies = gym.make_vec(name, 64, mask=mask)
            copies.reset(seed=0)
            copies.step(np.zeros(64, int))


def _tasks() -> None:
    copies = cdp_baselines.VectorShaping(gym.make_vec("STConnectivityRandom100-v0", 2))
    copies.reset(seed=0)
    copies.step(np.zeros(2, int))
    _play(builtin_graph(), "gnn-ppo")
    episodes = episodes_of(native_env(copies, "warm"))
    influence_views(episodes.graphs.arrays, episodes.states)


def _evaluation() -> None:
    graph = builtin_graph()
    cdp_gym.expected_cost(graph, make_policy("greedy", graph))
    cdp_gym.certificate(graph, cdp_gym.sample_world(graph).astype(np.int8))
    backed_up = UncertainGraph.from_edges([(0, 1, 0.9999, 1), (0, 1, 0.5, 1e6)], 0, 1)
    estimate_cost(backed_up, make_policy("greedy", backed_up), 10)  # steers into the rare world
    for each in (graph, _large()):
        cdp_gym.reliability(each)
        cdp_gym.relevant_edges(each, initial_state(each))
        _play(each, "greedy", "greedy-static", "random")


def _heuristics() -> None:
    chain = strip(300, seed=0)
    for graph in (builtin_graph(), _large(), chain):
        _play(graph, "intsort", "weighted", "adasub", "lazysp")


def _whole_graph_shares() -> None:
    _play(large_graph("lattice", 260, seed=0), "adasub[mode=whole,samples=8]")
    _play(large_graph("sparse", 400, seed=0), "adasub[mode=whole,samples=8]")


def _sampled_bound() -> None:
    for graph in (builtin_graph(), family_graph("mesh", 30, seed=0)):
        cdp_baselines.sampled_bound(graph, samples=5000)
        _play(graph, "slack", "influence", "search[samples=3000]")
    _play(_large(), "influence")
    cdp_baselines.solve(family_graph("grid", 90, seed=0), 0.1)


def _gnn() -> None:
    for graph in (builtin_graph(), family_graph("mesh", 30, seed=0), _large()):
        _play(graph, "gnn")
    _play(large_graph("layered", 1500, seed=0), "gnn")


def _recorded_worlds() -> None:
    graph = builtin_graph()
    days = np.array([cdp_gym.sample_world(graph, 0, day % 4) for day in range(40)])
    cdp_baselines.benchmark(graph.with_history(days), ["history", "greedy"], worlds=days[:4])
    _play(graph.replace(p=graph.p / 10).with_history(np.zeros_like(days)), "history")


def _recipe() -> None:
    graph = erdos_renyi(30, 100, seed=0)
    cdp_gym.apply_recipe(cdp_gym.Network(graph.nodes, graph.tails, graph.heads))


# Neighbours share few kernels, so that processes seldom compile the same one.
WORKOUTS: dict[str, Callable[[], None]] = {
    "the environments": _environments,
    "the exact search": _search,
    "the sampled bound": _sampled_bound,
    "the search under max_tests": _limited_search,
    "the heuristics": _heuristics,
    "AdaSub on the whole graph": _whole_graph_shares,
    "the evaluators": _evaluation,
    "the GNN": _gnn,
    "the named tasks": _tasks,
    "the paper's recipe": _recipe,
    "recorded worlds": _recorded_worlds,
}


def _run(name: str) -> str:
    compile_silently()
    with warnings.catch_warnings(action="ignore"):
        WORKOUTS[name]()
    return name


def run_workouts(jobs: int) -> Iterator[str]:
    """Yield each one's name as it ends. New processes run them, so that all is written to disk."""
    pool = ProcessPoolExecutor(min(jobs, len(WORKOUTS)), get_context("spawn"))
    try:
        for done in as_completed([pool.submit(_run, name) for name in WORKOUTS]):
            yield done.result()
    finally:
        pool.shutdown(cancel_futures=True)
