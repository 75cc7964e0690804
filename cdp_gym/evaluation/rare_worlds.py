"""From sampled costs to an estimate that holds, even if worlds too rare to be drawn carry the mean.

A few steered episodes look for such worlds. If they find none, the estimate is the plain mean.
Otherwise the sample speaks only for spending up to a level, and steering for the rest.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from cdp_gym.evaluation.agent_costs import REPLAYS, NotDeterministicError
from cdp_gym.evaluation.agent_player import AgentPlayer
from cdp_gym.evaluation.estimate import (
    Estimate,
    corrected_estimate,
    is_skewed,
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
# If those worlds multiply the margin by this much, they are rare ones that happened to be drawn.
_LOPSIDED = 8
# The share of the worlds that must have one cost for a sample to show nothing.
_ALIKE = 0.9
# These two are shares of a margin: what an estimate may leave out, and what must be looked into.
_NEGLIGIBLE, _MATERIAL = 0.02, 0.05
# The search gets this share of the sample's effort, and some episodes and nodes more.
_SEARCH_SHARE, _SEARCH_EPISODES, _SEARCH_NODES = 1 / 8, 24, 20
# Counts limit the effort, so that every machine agrees. These are nodes times the graph's edges.
_LEAST_SEARCH_WORK, _SEARCH_WORK, _STEERING_WORK = 8000, 20_000_000, 1_000_000_000
# Fewer worlds than this are a quick look, and fewer steered episodes say nothing.
_TOO_FEW = 10
# A small sample gets this many steered episodes for each world, but no more than the second number.
_STEERED_PER_WORLD, _LEAST_STEERED = 4, 400
# Skew may raise their number this many times, up to the second number or twice the first round.
_MOST_GROWTH, _ENOUGH = 4, 1500


def estimate_from(
    costs: Array, player: Player, start: Array, max_tests: int, seed: int, independent: bool
) -> Estimate:
    """Steering needs the worlds to be `independent`, as only then are their chances known."""
    count, dearest = len(costs), _dearest_episode(player, start, max_tests)
    plain = _allowing_for_cheap_worlds(costs)
    if count < 2 or not plain.mean:
        return plain
    # About one world in `count` goes unseen. Up to this cost, it moves the mean too little to tell.
    harmless = costs.max() + count * plain.margin / 3
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    steerer = partial(Steerer, player, max_tests, dearest=dearest, rng=rng)
    level = float(np.sort(costs)[-1 - min(_DEAREST_WORLDS, count // 4)])
    body = _allowing_for_cheap_worlds(np.minimum(costs, level))
    may_steer = independent and count >= _TOO_FEW
    if may_steer and _LOPSIDED * body.margin < plain.margin:
        is_needed: bool | None = True
    elif dearest <= harmless:
        is_needed = False
    elif may_steer:
        searcher = partial(steerer, level=harmless, negligible=_NEGLIGIBLE * plain.margin)
        tests, batch = player.tests, player.batch_size if isinstance(player, AgentPlayer) else 1
        # One episode takes a batched agent as long as a whole batch, so it first looks in batches.
        # Only if that shows anything does it go through the same episodes as any other player.
        if batch > 1 and _shows_nothing(searcher(rng=rng.spawn(1)[0]), batch, start, plain):
            is_needed = False
        else:
            is_needed = _finds_dear_worlds(searcher(), tests, start, plain)
    else:
        is_needed = None
    if is_needed:
        full = steerer(level=level, negligible=_NEGLIGIBLE * body.margin)
        try:
            return _with_excess(costs, body, full, *_walk_fixed_tree(full, player, start, count))
        except NotDeterministicError:
            return _with_excess(costs, body, full, 0.0, [Branch(1.0, start)])
    if is_needed is None and _are_alike(costs, plain):
        # Such worlds say nothing of the others, and those could not be looked at.
        return Estimate.of(costs, unseen_margin(count, max(plain.mean, dearest - plain.mean)))
    return plain


def _are_alike(costs: Array, plain: Estimate) -> bool:
    is_usual = np.isclose(costs, np.median(costs), rtol=1e-9, atol=0)
    return is_usual.mean() >= _ALIKE and student_margin(plain_estimate(costs)) < plain.least_margin


def _allowing_for_cheap_worlds(costs: Array) -> Estimate:
    return Estimate.of(costs, unseen_margin(len(costs), plain_estimate(costs).mean))


def _dearest_episode(player: Player, start: Array, max_tests: int) -> float:
    cost = player.graph.cost
    if isinstance(player, AgentPlayer) and player.has_repeated:  # it may stall
        return float(cost.sum()) + len(cost) * float(cost.max())
    return float(np.sort(cost[start == UNTESTED])[-max_tests:].sum())


def _shows_nothing(steerer: Steerer, batch: int, start: Array, plain: Estimate) -> bool:
    count = math.ceil(_SEARCH_EPISODES + _SEARCH_SHARE * plain.episodes)
    episodes = steerer.play_batch(Branch(1.0, start), max(count, min(batch, 2 * count)))
    excess = math.fsum(each.excess for each in episodes) / len(episodes)
    return excess < _NEGLIGIBLE * _MATERIAL * plain.margin and not _are_alike(plain.costs, plain)


def _finds_dear_worlds(steerer: Steerer, tests: int, start: Array, plain: Estimate) -> bool | None:
    """`tests` are those of the sample. None if it found none, but could finish no episode."""
    work = _LEAST_SEARCH_WORK + _SEARCH_SHARE * tests * len(start)
    most_nodes = _SEARCH_NODES + min(work, _SEARCH_WORK) / len(start)
    if most_nodes < steerer.fewest_tests():
        return None
    most_episodes = _SEARCH_EPISODES + _SEARCH_SHARE * plain.episodes
    material, excess, played, has_finished = _MATERIAL * plain.margin, 0.0, 0, False
    with suppress(DeadlineError):
        while steerer.nodes < most_nodes and played < most_episodes:
            episode = steerer.play(Branch(1.0, start), most_nodes)
            excess, played = excess + episode.excess, played + 1
            has_finished |= episode.unknown < plain.margin
            if excess > material * most_episodes:  # no later episode could undo this
                break
    if excess > material * played:
        return True
    return False if has_finished else None


def _walk_fixed_tree(
    steerer: Steerer, player: Player, start: Array, count: int
) -> tuple[float, list[Branch]]:
    """A player that does not say whether it chooses at random must walk the same way again."""
    claim, most_nodes = player.claims_determinism, min(2 * count, _SEARCH_WORK // len(start))
    if claim is False:
        raise NotDeterministicError
    walked, branches = steerer.walk(start, most_nodes)
    edges = steerer.walked_edges
    for _ in range(math.ceil(REPLAYS / max(1, len(edges))) if claim is None else 0):
        steerer.walk(start, most_nodes)
        if steerer.walked_edges != edges:
            raise NotDeterministicError
    return walked, branches


def _with_excess(
    costs: Array, body: Estimate, steerer: Steerer, walked: float, branches: list[Branch]
) -> Estimate:
    """`walked` is the exact excess of the nodes above the branches."""
    count, episodes = len(costs), []
    most_left = steerer.most_left(math.fsum(each.chance for each in branches))
    if most_left > steerer.negligible:
        first_round = max(count, min(_STEERED_PER_WORLD * count, _LEAST_STEERED))
        episodes = _steer(steerer, branches, first_round, body.margin)
    if len(episodes) < _TOO_FEW:
        # All that is known of the rest is its chance, so the margin spans every cost.
        guess = math.fsum(each.excess for each in episodes) / max(1, len(episodes))
        return corrected_estimate(costs, body.costs + walked + guess, body.margin + most_left)
    excess = _excess(episodes)
    # Each world gets the mean excess, and a share of the episodes' errors. Sums and differences of
    # such estimates then have the right spread.
    errors = np.bincount(np.arange(len(episodes)) % count, excess.costs - excess.mean, count)
    corrected = body.costs + walked + excess.mean + errors * count / len(episodes)
    unknown = math.fsum(each.unknown for each in episodes) / len(episodes)
    least = math.hypot(body.least_margin, excess.margin if excess.mean else 0.0) + unknown
    return corrected_estimate(costs, corrected, least)


def _steer(
    steerer: Steerer, branches: list[Branch], count: int, other_margin: float
) -> list[SteeredEpisode]:
    """`count` episodes, and then twice as many, for as long as a few of them carry the mean."""
    most_nodes, episodes = _STEERING_WORK / len(branches[0].state), list[SteeredEpisode]()
    with suppress(DeadlineError):
        while len(episodes) < max(min(_MOST_GROWTH * count, _ENOUGH), 2 * count):
            for branch in steerer.draw(branches, len(episodes) or count):
                episodes.append(steerer.play(branch, most_nodes))
                if steerer.nodes >= most_nodes:
                    return episodes
            excess = _excess(episodes)
            if not is_skewed(excess.costs) or excess.margin < _MATERIAL * other_margin:
                break
    return episodes


def _excess(episodes: list[SteeredEpisode]) -> Estimate:
    return _allowing_for_cheap_worlds(np.array([each.excess for each in episodes]))
