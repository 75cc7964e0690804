"""`sampled_bound`: a confidence limit on a tight lower bound, for a graph of any size."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.bounds.budget import Budget, check_budget
from cdp_baselines.bounds.lookahead import NO_GAIN, Gain, survey_root, unavoidable_slack
from cdp_baselines.bounds.lower import BRIEF_EFFORT, lower_bound
from cdp_baselines.bounds.mean_limit import MeanLimit
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_baselines.bounds.tilt_limit import TiltLimit
from cdp_baselines.common.region import COUNTED_EDGES
from cdp_gym.data.builtin import builtin_graph
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import now
from cdp_gym.state import check_state, initial_state, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_flag

_DEFAULT_SECONDS = 5.0
_PROVING_SHARE = 0.25
_PILOT_SHARE, _PILOT_WORLDS = 0.03, 4000
# Past these sizes a lookahead cannot expand enough states to pay for its worlds.
_MOST_LOOKAHEAD_EDGES, _LEAST_LOOKAHEAD_WORLDS = 4096, 500
# Lookahead gains about half of this share of the bound each time its budget grows by a factor of e.
_LOOKAHEAD_RETURN = 0.01
_MOST_LOOKAHEAD_SHARE = 0.95
_ROOT_SHARE = 0.02
_NEGLIGIBLE_MARGIN = 1e-4
# With fewer worlds, a trial of the tilt bound would be a few steps of its fit, and mostly noise.
_LEAST_TILT_WORLDS = 6000
# Below this size the lookahead wins, and a trial would only take time from it.
_LEAST_TILT_EDGES = 48
# The shares of the budget in which the tilts and the lookahead each show what they can do.
_TILT_TRIAL, _LOOKAHEAD_TRIAL = 0.06, 0.04
# No lookahead makes up a lead of this share of the pivot bound.
_SURE_LEAD = 0.15
# The tilts are fitted until this share is used, and the rest prices them.
_FITTED_BY = 0.6


@dataclass(frozen=True)
class SampledBound:
    """A lower bound on the optimum that rests on samples, so that it is likely and not proved.

    Attributes:
        value: The one-sided 95% confidence limit. The optimum lies below it in at most one run in
            twenty. It is never less than `proved`.
        mean: The estimate of the bound, before its margin is taken off.
        stderr: The standard error of that estimate.
        method: What the bound rests on, in words.
        proved: The much weaker bound that needs no samples.
        samples: How many worlds were priced.
    """

    value: float
    mean: float
    stderr: float
    method: str
    proved: float
    samples: int


def sampled_bound(
    graph: UncertainGraph,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    samples: int | None = None,
    start: ArrayLike | None = None,
    lookahead: bool = True,
    tilt: bool | None = None,
) -> SampledBound:
    """Bound the optimum from below, by the tilt bound or by lookahead from the pivot bound.

    It tries both briefly, and prices the more promising one on fresh worlds. The bound is for
    episodes that go on until they are decided, so it does not hold under `max_tests`.

    Args:
        graph: The graph to test.
        time_limit: About how many seconds to take, apart from compiling. The default is 5.
        seed: The seed of the worlds.
        samples: About how many worlds to price, in place of a time. One seed then gives one result.
        start: The state to start from. Its tests are already paid for.
        lookahead: Whether to raise the pivot bound by lookahead, where the budget allows any.
        tilt: Whether to try the tilt bound. The default follows `lookahead`, so that
            `lookahead=False` alone gives the plain pivot bound.

    Returns:
        The bound, its uncertainty and its method.
    """
    time_limit, samples = check_budget(time_limit, samples, _DEFAULT_SECONDS)
    lookahead = check_flag("lookahead", lookahead)
    tilt = lookahead if tilt is None else check_flag("tilt", tilt)
    state, rng = initial_state(graph) if start is None else check_state(graph, start), own_rng(seed)
    if verdict(graph, state) is not None:
        return SampledBound(0.0, 0.0, 0.0, "the state is decided", 0.0, 0)
    if time_limit is not None:
        load_kernels()
    budget = Budget(time_limit, samples)
    deadline = now() + _PROVING_SHARE * (time_limit or math.inf)
    proved = float(lower_bound(graph, graph.num_edges, state, BRIEF_EFFORT, deadline))
    estimator = PivotEstimator.of(graph, state).hurried(time_limit or math.inf)
    return _at_least(_sample(estimator, rng, budget, lookahead, tilt), proved)


def bound_above(graph: UncertainGraph, proved: float, seconds: float) -> SampledBound:
    """`sampled_bound`, for a caller that already has a proved bound."""
    load_kernels()
    budget = Budget(seconds, None)
    estimator = PivotEstimator.of(graph, initial_state(graph)).hurried(seconds)
    return _at_least(_sample(estimator, own_rng(0), budget, lookahead=True, tilt=True), proved)


def _at_least(bound: SampledBound, proved: float) -> SampledBound:
    if bound.value >= proved:
        return replace(bound, proved=proved)
    method = f"the proved bound, which is above the {bound.method}"
    return replace(bound, value=proved, mean=max(bound.mean, proved), method=method, proved=proved)


@cache
def load_kernels() -> None:
    """Compile or load them now, so that this does not use up a time limit."""
    sampled_bound(builtin_graph(), samples=2 * _LEAST_LOOKAHEAD_WORLDS)
    estimator = PivotEstimator.of(builtin_graph(), initial_state(builtin_graph()))
    TiltLimit(estimator, own_rng(0), Budget(None, 1)).try_until(0.0)


def _sample(
    estimator: PivotEstimator, rng: np.random.Generator, budget: Budget, lookahead: bool, tilt: bool
) -> SampledBound:
    edges, gain = len(estimator.p), NO_GAIN

    def price(until: float) -> Array:
        values = estimator.values(draw_keys(rng, max(1, budget.burst(edges, until))))
        budget.spent += len(values)
        return values

    mark = budget.mark()
    pilot = [price(mark[1] + _PILOT_SHARE)]
    while budget.spent < _PILOT_WORLDS and budget.used() < mark[1] + _PILOT_SHARE:
        pilot.append(price(mark[1] + _PILOT_SHARE))
    pivot, worlds = MeanLimit(np.concatenate(pilot)), budget.worlds_since(mark)
    lookahead &= edges <= _MOST_LOOKAHEAD_EDGES and worlds >= _LEAST_LOOKAHEAD_WORLDS
    if lookahead:
        count = int(max(16, _ROOT_SHARE * worlds))
        root, dearer_worlds = survey_root(estimator, rng, budget, count)
    tilt &= edges <= COUNTED_EDGES and worlds >= _LEAST_TILT_WORLDS
    if tilt and (edges >= _LEAST_TILT_EDGES or not lookahead):
        tilts = TiltLimit(estimator, rng, budget)
        lead = tilts.try_until(budget.used() + _TILT_TRIAL) - pivot.expected_limit(worlds)
        if lookahead and 0 < lead < _SURE_LEAD * pivot.centre:
            until = budget.used() + _LOOKAHEAD_TRIAL
            lead -= unavoidable_slack(root, rng, budget, dearer_worlds, until).mean
            lead -= _LOOKAHEAD_RETURN * pivot.centre
        if lead > 0:
            tilts.try_until(_FITTED_BY)
            value, mean, stderr, count = tilts.price()
            method = f"sampled tilt bound on {count:,} worlds"
            return SampledBound(value, mean, stderr, method, 0.0, budget.spent)
    if lookahead:
        # The split at which one more world gains as much on either side.
        share = 1 / (1 + (pivot.expected_margin(worlds) / _LOOKAHEAD_RETURN) ** (2 / 3))
        until = budget.used() + min(share, _MOST_LOOKAHEAD_SHARE) * (1 - budget.used())
        gain = unavoidable_slack(root, rng, budget, dearer_worlds, until)
    pivot.plan(worlds * (1 - budget.used()))
    pivot.add(price(1.0))
    while budget.used() < 1 and pivot.limit < (1 - _NEGLIGIBLE_MARGIN) * pivot.mean:
        pivot.add(price(1.0))
    return _combine(pivot, gain if gain.low > 0 else NO_GAIN, budget.spent)


def _combine(pivot: MeanLimit, gain: Gain, samples: int) -> SampledBound:
    """The two estimates have worlds of their own, so their margins add as squares."""
    method = f"sampled pivot bound on {pivot.count:,} worlds"
    if gain.states:
        method += f", with lookahead over {gain.states:,} states"
    if gain.shown_edges:
        method += f" and {gain.shown_edges} cheap edges shown"
    mean = pivot.mean + float(gain.mean)
    value = mean - math.hypot(pivot.mean - pivot.limit, gain.mean - gain.low)
    return SampledBound(value, mean, math.hypot(pivot.stderr, gain.stderr), method, 0.0, samples)
