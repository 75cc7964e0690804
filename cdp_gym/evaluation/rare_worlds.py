"""From sampled costs to an estimate that holds, even if worlds too rare to be drawn carry the mean.

A few steered episodes look for such worlds. If they find none, the estimate is the plain mean.
Otherwise the sample speaks only for spending up to a level, and steering for the rest.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from cdp_gym.evaluation.agent_player import AgentPlayer
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.estimate import (
    Estimate,
    corrected_estimate,
    plain_estimate,
    student_margin,
    unseen_margin,
)
from cdp_gym.evaluation.steering import Branch, Player, SteeredEpisode, Steerer
from cdp_gym.kernels.clock import DeadlineError
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array

_STREAM = 0x57EE
# The level leaves so many of the sample's worlds above it.
_DEAREST_WORLDS = 25
# These two are shares of a margin: what an estimate may leave out, and what must be looked into.
_NEGLIGIBLE, _MATERIAL = 0.05, 0.1
# The search gets this share of the sample's effort, and some decisions more.
_SEARCH_SHARE, _SEARCH_DECISIONS = 1 / 8, 20
# Counts limit the effort, so that every machine agrees. These two are decisions times edges.
_SEARCH_WORK, _STEERING_WORK = 20_000_000, 1_000_000_000
_LEAST_STEERED = 10


def estimate_from(
    costs: Array, player: Player, start: Array, max_tests: int, seed: int, independent: bool
) -> Estimate:
    """Steering needs the worlds to be `independent`, as only then are their chances known."""
    count, dearest = len(costs), _dearest_episode(player, start, max_tests)
    plain = _allowing_for_cheap_worlds(costs)
    if count < 2 or not plain.mean:
        return plain
    # About one world in `count` goes unseen. Up to this cost, it moves the mean too little to tell.
    harmless = costs.max() + count * plain.margin / 4
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    steerer = partial(Steerer, player, max_tests, dearest=dearest, rng=rng)
    level = float(np.sort(costs)[-1 - min(_DEAREST_WORLDS, count // 4)])
    body = _allowing_for_cheap_worlds(np.minimum(costs, level))
    if independent and 3 * body.margin < plain.margin:  # a few worlds make most of the spread
        is_needed: bool | None = True
    elif dearest <= harmless:
        is_needed = False
    elif independent:
        searcher = steerer(level=harmless, negligible=_NEGLIGIBLE * plain.margin)
        is_needed = _finds_dear_worlds(searcher, player, start, plain)
    else:
        is_needed = None
    if is_needed:
        full = steerer(level=level, negligible=_NEGLIGIBLE * body.margin)
        return _with_excess(costs, body, full, player, start)
    if is_needed is None and student_margin(plain_estimate(costs)) < plain.least_margin:
        # Worlds that all cost alike say nothing of the others, and those could not be looked at.
        return Estimate.of(costs, unseen_margin(count, max(plain.mean, dearest - plain.mean)))
    return plain


def _allowing_for_cheap_worlds(costs: Array) -> Estimate:
    return Estimate.of(costs, unseen_margin(len(costs), plain_estimate(costs).mean))


def _dearest_episode(player: Player, start: Array, max_tests: int) -> float:
    cost = player.graph.cost
    if isinstance(player, AgentPlayer):  # it may stall
        return float(cost.sum()) + len(cost) * float(cost.max())
    return float(np.sort(cost[start == UNTESTED])[-max_tests:].sum())


def _finds_dear_worlds(
    steerer: Steerer, player: Player, start: Array, plain: Estimate
) -> bool | None:
    """None if it found none, but could not finish a single episode."""
    share = _SEARCH_SHARE * max(plain.episodes, player.decisions) + _SEARCH_DECISIONS
    until = player.decisions + min(share, _SEARCH_DECISIONS + _SEARCH_WORK / len(start))
    episodes: list[SteeredEpisode] = []
    with suppress(DeadlineError):
        while player.decisions < until and len(episodes) < 2 + _SEARCH_SHARE * plain.episodes:
            episodes.append(steerer.play(Branch(1.0, start), until))
    if sum(each.excess for each in episodes) > _MATERIAL * plain.margin * len(episodes):
        return True
    return False if any(each.unknown < plain.margin for each in episodes) else None


def _with_excess(
    costs: Array, body: Estimate, steerer: Steerer, player: Player, start: Array
) -> Estimate:
    """Walk the likeliest part of the tree if it is fixed, and steer through the rest."""
    count, edges = len(costs), len(start)
    until = player.decisions + _STEERING_WORK / edges
    walked, branches = 0.0, [Branch(1.0, start)]
    if isinstance(player, CheckedPolicy) and player.deterministic:
        walked, branches = steerer.walk(start, min(2 * count, _SEARCH_WORK // edges))
    rest, episodes = math.fsum(branch.chance for branch in branches), list[SteeredEpisode]()
    if steerer.most_left(rest) > _NEGLIGIBLE * body.margin:
        with suppress(DeadlineError):
            for branch in steerer.draw(branches, max(count, _LEAST_STEERED)):
                episodes.append(steerer.play(branch, until))
                if player.decisions >= until:
                    break
    if len(episodes) < _LEAST_STEERED:
        # All that is known of the rest is its chance, so the interval spans every cost.
        half = steerer.most_left(rest) / 2
        return corrected_estimate(costs, body.costs + walked + half, body.margin + half)
    excess = _allowing_for_cheap_worlds(np.array([each.excess for each in episodes]))
    unknown = math.fsum(each.unknown for each in episodes) / len(episodes)
    # Each world gets the mean excess. Some also carry one episode's error, so that sums and
    # differences of such estimates have the right spread.
    errors = (excess.costs - excess.mean)[:count]
    corrected = body.costs + walked + excess.mean
    corrected[: len(errors)] += (errors - errors.mean()) * count / len(episodes)
    least = math.hypot(body.least_margin, excess.margin if excess.mean else 0.0) + unknown
    return corrected_estimate(costs, corrected, least)
