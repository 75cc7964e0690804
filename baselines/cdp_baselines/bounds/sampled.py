"""`sampled_bound`: a confidence limit on a tight lower bound, for a graph of any size."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.bounds.budget import Budget, check_budget
from cdp_baselines.bounds.candidates import Candidate, PivotBound, TiltBound
from cdp_baselines.bounds.lookahead import NO_GAIN, Gain, survey_root
from cdp_baselines.bounds.lower import BRIEF_EFFORT, lower_bound
from cdp_baselines.bounds.survey import PivotEstimator, own_rng
from cdp_baselines.common.region import COUNTED_EDGES
from cdp_gym.data.builtin import builtin_graph
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import now
from cdp_gym.state import check_state, initial_state, verdict
from cdp_gym.support.checks import check_flag

_DEFAULT_SECONDS = 5.0
_PROVING_SHARE = 0.25
# Past these sizes a lookahead cannot expand enough states to pay for its worlds.
_MOST_LOOKAHEAD_EDGES, _LEAST_LOOKAHEAD_WORLDS = 4096, 500
# Lookahead gains about half of this share of the bound each time its budget grows by a factor of e.
_LOOKAHEAD_RETURN = 0.01
_MOST_LOOKAHEAD_SHARE = 0.95
_ROOT_SHARE = 0.02
# With fewer worlds, a trial of the tilts would be a step or two of their fit, and mostly noise.
# Below so many edges the lookahead wins, and a trial would only take time from it.
_LEAST_TILT_WORLDS, _LEAST_TILT_EDGES = 6000, 48
# The shares of the budget in which the tilts, and a lookahead, show what they can do.
_TILT_TRIAL, _LOOKAHEAD_TRIAL = 0.05, 0.03
# No lookahead makes up a lead of this share of the pivot bound.
_SURE_LEAD = 0.15
# A lookahead from the tilts needs a graph this small, and a trial that gains this share.
_MOST_TILT_LOOKAHEAD_EDGES, _LEAST_TILT_GAIN = 200, 0.002
# The shares of the budget by which the tilts are fitted: without such a lookahead, and with one,
# which then has until the third.
_FITTED_BY, _FITTED_EARLY_BY, _LOOKED_AHEAD_BY = 0.6, 0.35, 0.75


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
    """Bound the optimum from below, by the tilt bound or the pivot bound, and by lookahead.

    It tries both briefly, and prices the more promising one on fresh worlds. The bound is for
    episodes that go on until they are decided, so it does not hold under `max_tests`.

    Args:
        graph: The graph to test.
        time_limit: About how many seconds to take, apart from compiling. The default is 5.
        seed: The seed of the worlds.
        samples: About how many worlds to price, in place of a time. One seed then gives one result.
        start: The state to start from. Its tests are already paid for.
        lookahead: Whether to raise the bound by lookahead, where the budget allows any.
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
    TiltBound(estimator, own_rng(0), Budget(None, 1)).fit(0.0)


def _sample(
    estimator: PivotEstimator, rng: np.random.Generator, budget: Budget, lookahead: bool, tilt: bool
) -> SampledBound:
    (pivot := PivotBound(estimator, rng, budget)).take_pilot()
    edges, worlds, usual = len(estimator.p), pivot.worlds, pivot.limit.centre
    lookahead &= edges <= _MOST_LOOKAHEAD_EDGES and worlds >= _LEAST_LOOKAHEAD_WORLDS
    tilt &= edges <= COUNTED_EDGES and worlds >= _LEAST_TILT_WORLDS
    count = int(max(16, _ROOT_SHARE * worlds))
    root = survey_root(estimator, rng, budget, count) if lookahead else None

    def gain_until(until: float, candidate: Candidate) -> Gain:
        return NO_GAIN if root is None else candidate.look_ahead(*root, until)

    def trial_gain(candidate: Candidate) -> float:
        return max(0.0, gain_until(budget.used() + _LOOKAHEAD_TRIAL, candidate).mean)

    if tilt and (edges >= _LEAST_TILT_EDGES or not lookahead):
        (tilts := TiltBound(estimator, rng, budget)).fit(budget.used() + _TILT_TRIAL)
        lead = tilts.promise() - pivot.promise()
        gain = trial_gain(tilts) if lead > 0 and edges <= _MOST_TILT_LOOKAHEAD_EDGES else 0.0
        if lookahead and 0 < lead < _SURE_LEAD * usual:
            lead += gain - trial_gain(pivot) - _LOOKAHEAD_RETURN * usual
        if lead > 0:
            looks_ahead = gain > _LEAST_TILT_GAIN * usual
            tilts.fit(_FITTED_EARLY_BY if looks_ahead else _FITTED_BY)
            ahead = gain_until(_LOOKED_AHEAD_BY, tilts) if looks_ahead else NO_GAIN
            return _priced(tilts, ahead, budget)
    # The split at which one more world gains as much on either side.
    share = 1 / (1 + (pivot.limit.expected_margin(worlds) / _LOOKAHEAD_RETURN) ** (2 / 3))
    until = budget.used() + min(share, _MOST_LOOKAHEAD_SHARE) * (1 - budget.used())
    return _priced(pivot, gain_until(until, pivot), budget)


def _priced(candidate: Candidate, gain: Gain, budget: Budget) -> SampledBound:
    """The two estimates have worlds of their own, so their margins add as squares."""
    candidate.price()
    limit, gain = candidate.limit, gain if gain.low > 0 else NO_GAIN
    method = f"sampled {candidate.name} bound on {limit.count:,} worlds"
    if gain.states:
        method += f", with lookahead over {gain.states:,} states"
    if gain.shown_edges:
        method += f" and {gain.shown_edges} cheap edges shown"
    mean = limit.mean + float(gain.mean)
    value = mean - math.hypot(limit.mean - limit.limit, gain.mean - gain.low)
    stderr = math.hypot(limit.stderr, gain.stderr)
    return SampledBound(value, mean, stderr, method, 0.0, budget.spent)
