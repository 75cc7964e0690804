import zlib

import networkx as nx
import numpy as np
import pytest

from cdp_baselines import IntSort
from cdp_baselines.common.chain import StateChecksum
from cdp_baselines.common.kernels import kept_flow
from cdp_baselines.common.kernels.kept_paths import KeptPaths, list_changes
from cdp_gym import (
    ABSENT,
    PRESENT,
    UNTESTED,
    Network,
    estimate_cost,
    initial_state,
    make_policy,
    verdict,
)
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.generators import erdos_renyi
from cdp_gym.graph import flat
from reference import messy_graph


def wander(graph, steps, rng):
    """Open states, each with the edges that changed: mostly one, and in any direction."""
    state = initial_state(graph)
    for _ in range(steps):
        after = state.copy()
        edges = rng.choice(len(state), rng.choice([1, 1, 1, 3, 15]))
        after[edges] = rng.choice([ABSENT, PRESENT, UNTESTED, UNTESTED], len(edges))
        if verdict(graph, after) is None:
            found = np.empty(len(state), np.int64)
            changed = found[: list_changes(state, after, found)]
            assert changed.tolist() == np.flatnonzero(state != after).tolist()
            yield (state := after), changed


def arcs_of(graph, state):
    for edge in np.flatnonzero(state != ABSENT).tolist():
        ends = graph.nodes[graph.tails[edge]], graph.nodes[graph.heads[edge]]
        yield edge, *ends
        if not graph.directed:
            yield edge, *ends[::-1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_repaired_paths_are_the_shortest_of_networkx(seed):
    graph, rng = messy_graph(seed, nodes=14, edges=45), np.random.default_rng(seed)
    length = rng.integers(1, 2 + seed // 4 * 5, 45)
    kept = KeptPaths(flat(graph).adjacency, length)
    for state, changed in wander(graph, 400, rng):
        steps, whole = length * (state == UNTESTED), nx.MultiDiGraph()
        whole.add_weighted_edges_from((a, b, steps[edge]) for edge, a, b in arcs_of(graph, state))
        out = nx.single_source_dijkstra_path_length(whole, graph.source)
        back = nx.single_source_dijkstra_path_length(whole.reverse(), graph.target)
        assert set(kept.edges(state, changed).tolist()) == {
            edge
            for edge, a, b in arcs_of(graph, state)
            if steps[edge] and out.get(a, 1e9) + steps[edge] + back.get(b, 1e9) == out[graph.target]
        }


def plain_flow(graph, state, capacity):
    whole = nx.DiGraph()
    whole.add_nodes_from(graph.nodes)
    for edge, a, b in arcs_of(graph, state):
        known = whole.get_edge_data(a, b, {"capacity": 0})["capacity"]
        own = capacity[edge] if state[edge] == UNTESTED else 10**9
        whole.add_edge(a, b, capacity=known + own)
    return nx.maximum_flow_value(whole, graph.source, graph.target)


@pytest.mark.slow
@pytest.mark.parametrize("has_hub", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_repaired_flow_and_its_cuts_are_those_of_networkx(seed, has_hub, monkeypatch):
    monkeypatch.setattr(kept_flow, "_LEAST_EDGES_FOR_A_HUB", 0 if has_hub else 100)
    graph, rng = messy_graph(seed, nodes=11, edges=36), np.random.default_rng(seed)
    capacity = rng.integers(1, 2 + seed // 4 * 6, 36)
    kept = kept_flow.KeptFlow(flat(graph).adjacency, capacity)
    for step, (state, changed) in enumerate(wander(graph, 150, rng)):
        value = plain_flow(graph, state, capacity)
        assert kept.maximise(state, changed) == value
        for edge in np.flatnonzero(state == UNTESTED) if step % 25 == 0 else ():
            narrower = plain_flow(graph, state, capacity - (np.arange(36) == edge))
            assert (kept.first_on_min_cut(np.array([edge])) == edge) == (narrower < value)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["intsort", "weighted", "adasub"])
def test_past_the_size_of_its_shortcuts_a_policy_chooses_as_a_fresh_one_scores(name):
    graph = erdos_renyi(15_000, 52_000, seed=1)
    policy, state, rng = make_policy(name, graph), initial_state(graph), np.random.default_rng(0)
    for step in range(25):
        edge = policy(state)
        if step % 6 == 0:
            fresh = make_policy(name, graph)
            assert edge == (fresh(state) if name == "intsort" else fresh.scores(state).argmax())
        state[edge] = rng.random() < 0.4
        if verdict(graph, state) is not None:
            state = initial_state(graph)


def shuffled_chain(edges, directed, p):
    rng = np.random.default_rng(edges)
    places, flipped = rng.permutation(edges), (rng.random(edges) < 0.5) & (not directed)
    ends, cost = (places + flipped, places + ~flipped), rng.integers(1, 30, edges)
    network = Network(tuple(range(edges + 1)), *ends, p=p, cost=cost, directed=directed)
    return network.graph(0, edges)


PLANNERS = [
    *((name, 1100) for name in ("intsort", "intsort[by=cost]", "weighted", "adasub", "random")),
    *((f"lazysp[selector={s}]", 1100) for s in ("forward", "alternating", "fail-fast")),
    *((name, 1100) for name in ("adasub[mode=sampled,samples=4]", "gnn", "slack[worlds=2]")),
    ("search[samples=10]", 1100),
    ("auto[time_limit=0.01]", 1100),
]


@pytest.mark.slow
@pytest.mark.parametrize(("directed", "least_p"), [(True, 1.0), (False, 0.5)])
@pytest.mark.parametrize(("name", "edges"), PLANNERS)
def test_a_plan_along_a_chain_names_the_edges_that_the_policy_would(name, edges, directed, least_p):
    p = np.random.default_rng(0).uniform(least_p, 1, edges)
    graph = shuffled_chain(edges, directed, p)
    planner, chooser = make_policy(name, graph), make_policy(name, graph)
    state = initial_state(graph)
    state[[planner(state), chooser(state)]] = PRESENT
    plan = planner.while_present(state.copy())
    for _ in range(25):
        edge = chooser(state)
        assert next(plan) == edge
        state[edge] = PRESENT


@pytest.mark.parametrize("name", ["intsort", "weighted", "adasub", "lazysp", "random"])
def test_an_episode_on_a_whole_chain_hands_over_few_states(name, monkeypatch):
    graph, handed = shuffled_chain(1500, True, np.ones(1500)), []
    choose = CheckedPolicy.choose
    monkeypatch.setattr(CheckedPolicy, "choose", lambda *given: handed.append(1) or choose(*given))
    assert estimate_cost(graph, make_policy(name, graph), 2).mean == graph.cost.sum()
    assert len(handed) < 100


def test_plans_change_no_cost_and_a_subclass_keeps_its_own_choices():
    graph = shuffled_chain(1200, False, np.full(1200, 0.997))
    policy = make_policy("weighted", graph)
    planned, plain = (estimate_cost(graph, each, 6).costs for each in (policy, policy.__call__))
    assert planned.tolist() == plain.tolist()

    class Last(IntSort):
        def choose(self, state):
            return int(np.flatnonzero(state == UNTESTED)[-1])

    own = Last(graph)
    assert estimate_cost(graph, own, 6).mean == estimate_cost(graph, own.__call__, 6).mean


def test_the_running_checksum_is_zlibs():
    state = np.full(300, UNTESTED, np.int8)
    checksum = StateChecksum(state)
    for edge in (299, 0, 17):
        state[edge] = PRESENT
        checksum.mark_present(edge)
        assert checksum.value == zlib.crc32(state.data)


def test_a_decision_that_is_interrupted_does_not_spoil_the_next(monkeypatch):
    graph = erdos_renyi(60, 300, seed=0)
    policy, state = make_policy("intsort", graph), initial_state(graph)
    state[policy(state)] = ABSENT

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(KeptPaths, "edges", interrupt)
        with pytest.raises(KeyboardInterrupt):
            policy(state)
    assert policy(state) == make_policy("intsort", graph)(state)
