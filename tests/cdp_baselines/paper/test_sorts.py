import numpy as np
import pytest

from cdp_gym import (
    UNTESTED,
    make_policy,
    relevant_edges,
)
from reference import messy_graph, open_states


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("greedy", lambda g: g.cost),
        ("opsort", lambda g: g.cost / g.p),
        ("pesort", lambda g: g.cost / (1 - g.p)),
    ],
)
def test_the_sorts_take_the_least_key(name, key):
    graph = messy_graph(2, nodes=6, edges=12)
    for state in open_states(graph, 30):
        for suffix, allowed in (("", relevant_edges(graph, state)), ("-static", state == UNTESTED)):
            assert (
                make_policy(name + suffix, graph)(state)
                == np.where(allowed, key(graph), np.inf).argmin()
            )
