"""A proved bound below the optimum, for a graph of any size."""

import math

import numpy as np

from cdp_baselines.intersection import surprise
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.flow import UNLIMITED, Flow
from cdp_gym.kernels.paths import Router, whole_weights
from cdp_gym.state import UNTESTED, initial_state
from cdp_gym.support.arrays import Array

# About a second of a flow's searches.
BRIEF_EFFORT = 50_000_000


def lower_bound(
    graph: UncertainGraph, max_tests: int, start: Array | None = None, effort: int = UNLIMITED
) -> float:
    """A bound for any size: a path must be paid for if s reaches t, and a cut if it does not.

    `start` is an open state, whose tests are already paid for. `effort` limits the nodes that each
    flow may visit, which on a huge lattice gives a lower bound in seconds instead of hours.
    """
    state = initial_state(graph) if start is None else start
    path, cut = (
        _least_path(graph, state, graph.cost),
        _least_cut(graph, state, graph.cost, effort)[0],
    )
    if max_tests < graph.num_edges:
        return min(path, cut, float(np.sort(graph.cost)[:max_tests].sum()))
    # The likelier of the two outcomes is unknown, but each is as likely as its best certificate.
    if path > cut:
        return cut + (path - cut) * _chance(_least_path(graph, state, surprise(graph.p)))
    return path + (cut - path) * likeliest_cut_chance(graph, state, effort)


def likeliest_cut_chance(graph: UncertainGraph, state: Array, effort: int = UNLIMITED) -> float:
    """0 if the effort does not suffice to find that cut."""
    least_surprise, found = _least_cut(graph, state, surprise(1 - graph.p), effort)
    return _chance(least_surprise) if found else 0.0


def _chance(least_surprise: float) -> float:
    """The chance of a certificate, rounded down; `surprise` caps what one edge can add."""
    return math.exp(-least_surprise - 1e-6) if least_surprise < 20 else 0.0


def _least_path(graph: UncertainGraph, state: Array, weights: Array) -> float:
    whole = whole_weights(weights)
    path = Router(flat(graph).adjacency, whole).shortest_path(state)
    return _rounded_down(int(whole[path[state[path] == UNTESTED]].sum()), whole, weights)


def _least_cut(
    graph: UncertainGraph, state: Array, weights: Array, effort: int
) -> tuple[float, bool]:
    """The least weight of a cut and True, or something less and False."""
    whole = whole_weights(weights)
    flow, finished = Flow(flat(graph).adjacency, whole).maximise_within(state, effort)
    return _rounded_down(flow, whole, weights), finished


def _rounded_down(total: int, whole: Array, weights: Array) -> float:
    """Each whole weight may have been rounded up by one unit."""
    unit = float(weights.max() / (whole.max() + 1))
    return max((total - len(whole)) * unit, float(weights.min()))
