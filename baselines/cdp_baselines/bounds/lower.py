"""A proved bound below the optimum, for a graph of any size."""

import math

from cdp_baselines.common.intersection import surprise
from cdp_gym.graph import UncertainGraph, flat, positive_costs
from cdp_gym.kernels.flow import UNLIMITED, Flow
from cdp_gym.kernels.paths import Router, whole_weights
from cdp_gym.state import UNTESTED, initial_state, open_costs
from cdp_gym.support.arrays import Array

# About a second of a flow's searches.
BRIEF_EFFORT = 50_000_000


def lower_bound(
    graph: UncertainGraph,
    max_tests: int,
    start: Array | None = None,
    effort: int = UNLIMITED,
    deadline: float = math.inf,
) -> float:
    """A bound for any size: a path must be paid for if s reaches t, and a cut if it does not.

    `start` is an open state, whose tests are already paid for. `effort` limits the nodes that each
    flow may visit, which on a huge lattice gives a lower bound in seconds instead of hours. The
    flows also stop at the `deadline`, which likewise leaves a bound that is true but lower.
    """
    state = initial_state(graph) if start is None else start
    path = _least_path(graph, state, positive_costs(graph))
    cut = _least_cut(graph, state, positive_costs(graph), effort, deadline)[0]
    if max_tests < graph.num_edges:
        return min(path, cut, float(open_costs(graph)[:max_tests].sum()))
    # The likelier of the two outcomes is unknown, but each is as likely as its best certificate.
    if path > cut:
        return cut + (path - cut) * _chance(_least_path(graph, state, surprise(graph.p)))
    least_surprise, found = _least_cut(graph, state, surprise(1 - graph.p), effort, deadline)
    return path + (cut - path) * _chance(least_surprise) * found


def has_likely_cut(graph: UncertainGraph, chance: float = 0.75) -> bool:
    """Whether some cut is likelier than this. The flow stops as soon as it shows that none is."""
    weights, most = surprise(1 - graph.p), -math.log(chance)
    whole = whole_weights(weights)
    enough = int(min(most / weights.max() * whole.max(), UNLIMITED // 2))
    return Flow(flat(graph).adjacency, whole).maximise(initial_state(graph), enough) < enough


def _chance(least_surprise: float) -> float:
    """The chance of a certificate, rounded down; `surprise` caps what one edge can add."""
    return math.exp(-least_surprise - 1e-6) if least_surprise < 20 else 0.0


def _least_path(graph: UncertainGraph, state: Array, weights: Array) -> float:
    whole = whole_weights(weights)
    path = Router(flat(graph).adjacency, whole).shortest_path(state)
    return _rounded_down(int(whole[path[state[path] == UNTESTED]].sum()), whole, weights)


def _least_cut(
    graph: UncertainGraph, state: Array, weights: Array, effort: int, deadline: float
) -> tuple[float, bool]:
    """The least weight of a cut and True, or something less and False."""
    whole = whole_weights(weights)
    flow, finished = Flow(flat(graph).adjacency, whole).maximise_within(state, effort, deadline)
    return _rounded_down(flow, whole, weights), finished


def _rounded_down(total: int, whole: Array, weights: Array) -> float:
    """Each whole weight may have been rounded up by one unit."""
    unit = float(weights.max() / (whole.max() + 1))
    return max((total - len(whole)) * unit, float(weights.min()))
