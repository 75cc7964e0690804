import pytest

from cdp_baselines import solve
from cdp_baselines.exact.full import FullEngine
from cdp_gym import (
    ABSENT,
    UNTESTED,
    UncertainGraph,
    builtin_graph,
    expected_cost,
    initial_state,
    make_policy,
    relevant_edges,
)
from cdp_gym.generators import erdos_renyi, family_graph, lattice, strip


def test_auto_is_exact_when_it_can_be_and_says_when_it_is_not():
    graph = builtin_graph("grid-wide-16-0")
    policy = make_policy("auto", graph)
    assert expected_cost(graph, policy) == pytest.approx(solve(graph).cost)
    assert policy.method == "branch and bound"

    graph = family_graph("mesh", 60, seed=0)
    policy, state = make_policy("auto", graph), initial_state(graph)
    policy(state)
    assert policy.method == "heuristic (gnn)"
    for edge in range(60):  # close edges off until few are left
        state[edge] = ABSENT
        if not relevant_edges(graph, state).any():
            state[edge] = UNTESTED
        if relevant_edges(graph, state).sum() <= 14:
            break
    q = solve(graph, time_limit=0.01).q_values(state)
    assert q[policy(state)] == pytest.approx(q.min())
    assert policy.method == "heuristic (gnn), then exact on few edges"


def searched(policy, graph, size, monkeypatch, fail=False):
    """Whether the policy starts a search once only the first `size` routes are left."""
    calls, best_edge = [], FullEngine.best_edge

    def spy(engine, state):
        calls.append(state)
        if fail:
            raise TimeoutError
        return best_edge(engine, state)

    state = initial_state(graph)
    state[2 * size :] = ABSENT
    with monkeypatch.context() as patch:
        patch.setattr(FullEngine, "best_edge", spy)
        assert state[policy(state)] == UNTESTED
    return bool(calls)


def test_auto_keeps_the_three_sentences_of_its_rule(monkeypatch):
    routes = [(end, via, 0.5, 1 + via) for via in range(13) for end in "st"]  # two edges each
    graph = UncertainGraph.from_edges(routes, "s", "t", directed=False)
    assert searched(make_policy("auto", graph), graph, 12, monkeypatch, fail=True)

    policy = make_policy("auto", graph)
    assert not searched(policy, graph, 13, monkeypatch)  # 26 edges are more than 24
    assert not searched(policy, graph, 9, monkeypatch)  # and 18 are now more than 17
    assert searched(policy, graph, 8, monkeypatch, fail=True)
    assert policy.method == "heuristic (gnn)"
    assert not searched(policy, graph, 7, monkeypatch)  # 14 are not three fewer than 16
    assert searched(policy, graph, 6, monkeypatch)

    chain = strip(40, seed=0)
    policy = make_policy("auto", chain)
    policy(initial_state(chain))
    assert policy.method == "branch and bound"


@pytest.mark.parametrize(
    ("graph", "time_limit", "expected"),
    [(lattice(14, seed=0), 5, "gnn"), (lattice(14, seed=0), 0.01, "weighted"),
     (lattice(26, seed=0), 5, "gnn"), (lattice(66, seed=0), 5, "gnn"),
     (lattice(160, seed=0), 5, "influence"), (erdos_renyi(500, 2000, seed=0), 5, "gnn")],
)  # fmt: skip
def test_the_heuristic_suits_the_size(graph, time_limit, expected):
    policy = make_policy("auto", graph, time_limit=time_limit)
    policy(initial_state(graph))
    assert policy.method == f"heuristic ({expected})"
