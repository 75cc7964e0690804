"""The named tasks draw graphs as their suites were drawn."""

from collections import Counter

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from scipy.spatial import Delaunay
from scipy.stats import chisquare, ks_2samp

from cdp_gym import load_suite
from cdp_gym.envs.tasks import TASKS
from cdp_gym.generators import SuiteGenerator, planar
from cdp_gym.generators.suite_kernels import is_delaunay
from cdp_gym.generators.suites import of_each_kind

SMALL = "STConnectivityRandom100-v0"


def kind_of(graph):
    """Planar graphs differ in their edges, and a node without any is left out of a suite's file."""
    is_planar = not graph.directed and graph.p.max() <= 0.8
    size = graph.num_edges > {True: 95, False: 350}[graph.num_edges < 200]
    return graph.directed, size if is_planar else graph.num_edges, bool(np.median(graph.cost) < 35)


def drawn(task, count):
    envs = gym.make_vec(task, count)
    envs.reset(seed=0)
    return [envs.graph_of(row) for row in range(count)]


@pytest.mark.parametrize("task", TASKS)
def test_graphs_come_in_the_suites_kinds_and_shares(task):
    suite, graphs = [each.graph for each in load_suite(TASKS[task])], drawn(task, 800)
    counts = Counter(map(kind_of, graphs))
    wanted = Counter(map(kind_of, suite))
    assert counts.keys() == wanted.keys()
    assert chisquare([counts[k] for k in wanted], [50 * n for n in wanted.values()]).pvalue > 0.001
    for name in ("p", "cost"):
        ours, theirs = (
            np.concatenate([getattr(g, name) for g in each]) for each in (graphs, suite)
        )
        assert ks_2samp(ours, theirs).statistic < 0.04
    assert len({graph.fingerprint for graph in graphs}) == len(graphs)
    # The suite's numbers are rounded, so a graph with other numbers is not one of the suite's.
    assert all((graph.p == graph.p.round(3)).all() for graph in suite)
    assert not any((graph.p == graph.p.round(3)).any() for graph in graphs)


@pytest.mark.parametrize("seed", range(4))
def test_each_kind_has_its_familys_shape(seed):
    suite = {
        (g.name.split("-")[0], g.num_edges): g for g in (i.graph for i in load_suite("edges100"))
    }
    for graph in of_each_kind(SuiteGenerator(), np.random.default_rng(seed)):
        family, pairs = graph.name.split("-")[0], [edge[:2] for edge in graph.edges]
        plain = (nx.DiGraph if graph.directed else nx.Graph)(pairs)
        assert plain.number_of_edges() == graph.num_edges
        assert pairs != sorted(pairs)
        if family == "lattice":
            assert set(pairs) == {edge[:2] for edge in suite[family, graph.num_edges].edges}
        elif family == "layered":
            width = plain.out_degree(0)
            assert {plain.out_degree(v) for v in range(2, graph.num_nodes - width)} == {3}
            assert all((v - 2) // width == (u - 2) // width + 1 for u, v in pairs if min(u, v) > 1)
        elif family == "planar":
            assert nx.is_planar(plain)
        else:
            assert min(plain.out_degree(0), plain.in_degree(1)) >= 4
            assert nx.shortest_path_length(plain, 0, 1) >= 3
            assert graph.num_edges == 3 * graph.num_nodes


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_finds_scipys_triangulation(seed):
    points = np.random.default_rng(seed).random((40, 2))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
    x, y = points.T.copy()
    found = {(a, b) for b in range(40) for a in range(b) if is_delaunay(x, y, a, b)}
    assert found == set(map(tuple, np.sort(sides).tolist()))


def test_planar_graphs_have_as_many_edges_as_the_plain_generators():
    ours = [g.num_edges for g in drawn(SMALL, 1600) if g.num_nodes == 30]
    assert ks_2samp(ours, [planar(30, seed=seed).num_edges for seed in range(200)]).pvalue > 0.01


@pytest.mark.parametrize("task", TASKS)
def test_the_padding_fits_the_suite_and_the_spec_is_json(task):
    env, envs = gym.make(task, mask="relevant"), gym.make_vec(task, 2, mask="relevant")
    for instance in load_suite(TASKS[task]):
        assert env.reset(options={"graph": instance.graph})[0] in env.observation_space
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert data_equivalence(again.reset(seed=4), env.reset(seed=4))
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert data_equivalence(again.reset(seed=4), envs.reset(seed=4))


def test_it_passes_gymnasiums_check_and_padding_changes_no_graph():
    check_env(gym.make(SMALL), skip_render_check=True)
    usual, wide = gym.make(SMALL), gym.make(SMALL, max_edges=200, max_nodes=80)
    for seed in range(20):
        usual.reset(seed=seed), wide.reset(seed=seed)
        assert usual.graph == wide.graph


def test_bad_input():
    with pytest.raises(ValueError, match="draws its own graphs"):
        gym.make(SMALL, generator="mesh")
    with pytest.raises(ValueError, match="at least max_nodes=58 and max_edges=136"):
        gym.make_vec(SMALL, 2, max_edges=100)
    with pytest.raises(ValueError, match="edges100 or edges400"):
        SuiteGenerator("edges12")
