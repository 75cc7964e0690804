import re

import numpy as np
import pytest

from cdp_gym import (
    TreeTooLargeError,
    UncertainGraph,
    builtin_graph,
    decision_tree,
    expected_cost,
    initial_state,
    make_checklist,
    make_policy,
    sample_world,
    verdict,
)
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.tree_size import exceeds
from cdp_gym.generators import family_graph, lattice
from plain_networks import random_network
from reference import joins

PAIRS = UncertainGraph.from_edges([(n // 2, n // 2 + 1, 0.9, 1) for n in range(80)], 0, 40, False)


def follow(checklist, world):
    """The state that the steps lead to, and their verdict."""
    state, number = initial_state(checklist.graph), 1
    while (step := checklist.steps[number - 1]).edge is not None:
        assert state[step.edge] == 2
        assert min(step.present, step.absent) > number
        state[step.edge] = world[step.edge]
        number = step.present if world[step.edge] else step.absent
    return state, step.connected


def first_untested(state):
    return int(np.argmax(state == 2))


@pytest.mark.parametrize("depth", [None, 3])
@pytest.mark.parametrize("name", ["optimal", "greedy-static"])
def test_a_checklist_is_its_policy_with_no_subplan_twice(name, depth):
    for seed in range(8):
        policy = make_policy(name, graph := random_network(seed).graph())
        checklist = make_checklist(graph, policy, depth)
        assert len(set(checklist.steps)) == len(checklist.steps)
        assert checklist.expected_cost == pytest.approx(
            expected_cost(graph, policy, max_tests=depth)
        )
        for world in range(10):
            state, connected = follow(checklist, sample_world(graph, 0, world))
            assert connected == verdict(graph, state)
            assert depth or connected is not None


def test_a_tree_of_a_trillion_tests_fits_if_its_subplans_are_equal():
    checklist = make_checklist(PAIRS, make_policy("greedy", PAIRS))
    assert (len(checklist.steps), checklist.merged) == (82, True)
    for world in np.random.default_rng(0).random((20, 80)) < 0.85:
        assert follow(checklist, world)[1] == joins(PAIRS, world)
    limited = make_checklist(PAIRS, make_policy("greedy", PAIRS), 30)
    assert np.count_nonzero(follow(limited, np.arange(80) % 2)[0] < 2) == 30


@pytest.mark.parametrize("graph", [PAIRS, lattice(8, seed=0)], ids=["idle tests", "a lattice"])
def test_too_large_a_plan_is_refused_after_few_decisions_and_the_advice_works(graph):
    asked = []
    with pytest.raises(TreeTooLargeError, match="--depth, which always fits up to 13"):
        make_checklist(graph, lambda state: asked.append(0) or first_untested(state))
    assert len(asked) < 3000
    assert make_checklist(graph, first_untested, 13).steps[-1].connected is None


def test_the_size_of_a_tree_is_foretold():
    policy = make_policy("greedy", graph := family_graph("mesh", 19, seed=0))
    tests, checked = len(decision_tree(graph, policy)["nodes"]) // 2, CheckedPolicy(graph, policy)
    assert tests > 2000
    assert [exceeds(checked, 19, tests * factor) for factor in (1 / 1.5, 1.5)] == [True, False]


def test_the_text_and_the_page_say_the_same_and_names_stay_text():
    graph = builtin_graph("figure2").replace(link_ids=["L12", "<b>\n9. x", None], name="<i>")
    checklist = make_checklist(graph, make_policy("optimal", graph))
    steps = re.findall(r"^\d+\. .*", checklist.text(), re.M)
    assert steps == [
        "1. Test L12. If it works, go to 4; if not, go to 2.",
        "2. Test a -> t (edge 2). If it works, go to 3; if not, go to 5.",
        "3. Test <b>\\n9. x. If it works, go to 4; if not, go to 5.",
        "4. Stop: s reaches t.",
        "5. Stop: s does not reach t.",
    ]
    page = checklist.html()
    assert steps[0] in re.sub("<.*?>", "", page)
    assert ("Test &lt;b&gt;" in page, "<i>" in page) == (True, False)
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall('id="(.*?)"', page))
