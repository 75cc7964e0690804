"""The expected cost of a policy, estimated on worlds that depend on the seed alone."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import ArrayLike

from cdp_gym.agent import Agent
from cdp_gym.envs.worlds import Worlds, as_worlds, sampled_world
from cdp_gym.evaluation.agent_costs import Tally, tally_of
from cdp_gym.evaluation.agent_player import Episode, SinglePlayer, frozen, refuse_start
from cdp_gym.evaluation.batch_player import BatchPlayer
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.estimate import Estimate, plain_estimate
from cdp_gym.evaluation.ordered import OrderedPolicy, edges_tested, has_shortcut
from cdp_gym.evaluation.peeking import note_shown, refuse_held_worlds
from cdp_gym.evaluation.rare_worlds import estimate_from
from cdp_gym.evaluation.steering import Player
from cdp_gym.evaluation.worlds import (
    history_note,
    list_worlds,
    own_worlds,
    require_agreement,
    scoring_keys,
    world_of,
)
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.history import announce
from cdp_gym.kernels import rules
from cdp_gym.kernels.adjacency import INFO, NODES, with_helpers
from cdp_gym.kernels.bits import uniform_at
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.policy import AnyPolicy, policies_at_work, policy_at_work
from cdp_gym.state import check_state, initial_state, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, most_tests

_MOST_REMEMBERED = 1_000_000
# An agent is given its worlds in lots of about so many answers.
_MOST_ANSWERS = 1_000_000
# After a run of so many present edges a policy is asked for its plan, and again at each doubling.
_LONG_RUN, _LEAST_EDGES_FOR_PLANS = 32, 1000


def sample_world(
    graph: UncertainGraph, seed: int = 0, episode: int = 0, *, worlds: Worlds | None = None
) -> Array:
    """Draw one of the worlds that `estimate_cost` plays.

    A policy that calls this while it is being made by name or being scored gets other worlds, from
    the same distribution. So it can plan with any seed, and never meets the worlds that score it.

    Args:
        graph: The uncertain graph.
        seed: The seed, as given to `estimate_cost`.
        episode: Which of that seed's worlds to draw, counting from 0.
        worlds: The set of worlds or the sampler, as given to `estimate_cost`.

    Returns:
        A bool for each edge, true if it is present.
    """
    key = scoring_keys(seed, check_count("episode", episode, least=0) + 1)[-1]
    if not policies_at_work():
        note_shown(seed)
    if worlds is None:
        return world_of(graph, key).astype(bool)
    source = as_worlds(worlds, graph)
    if callable(source):
        return sampled_world(source, key, graph).astype(bool)
    if episode >= len(source):
        raise ValueError(f"there are only {len(source)} worlds, so there is no episode {episode}")
    return source[episode].astype(bool)


def estimate_cost(
    graph: UncertainGraph,
    policy: AnyPolicy | Agent,
    episodes: int = 1000,
    seed: int = 0,
    *,
    max_tests: int | None = None,
    start: ArrayLike | None = None,
    worlds: Worlds | None = None,
) -> Estimate:
    """The mean cost of `policy` on sampled worlds. One seed gives every policy the same worlds.

    Where worlds too rare to be drawn carry much of the cost, it plays more episodes that are
    steered into them. The mean is then no longer that of the `costs`.

    Args:
        graph: The graph to test.
        policy: A policy for that graph, or an `Agent`.
        episodes: How many worlds to draw. It has no effect on a finite set of `worlds`.
        seed: The seed of the worlds.
        max_tests: Stop each episode after this many tests, decided or not.
        start: The state to start from. Its tests are already paid for.
        worlds: Worlds to play in place of independent ones: an array or a file, of which each row
            is played once, or a sampler. An agent's default is what its environment was given.

    Returns:
        The mean cost, its uncertainty, and each world's cost.

    Raises:
        PolicyError: If the policy chooses anything but an untested edge, or holds the worlds that
            it would be scored on.
    """
    state = initial_state(graph) if start is None else check_state(graph, start)
    worlds = own_worlds(policy) if worlds is None else worlds
    played = list_worlds(graph, worlds, episodes, seed)
    require_agreement(played, state)
    announce(history_note(graph, policy, played))
    if worlds is None or callable(worlds):
        refuse_held_worlds(graph, policy, played, episodes, seed)
    if isinstance(policy, Agent):
        refuse_start(start)
    tests = most_tests(max_tests, graph.num_edges)
    with as_player(graph, policy, tests, seed) as player:
        costs = np.array([outcome.cost for outcome in outcomes(player, state, played, tests)])
        if verdict(graph, state) is not None:  # nothing is left to pay, in any world
            return plain_estimate(costs)
        return estimate_from(costs, player, state, tests, seed, independent=worlds is None)


@contextmanager
def as_player(
    graph: UncertainGraph, policy: AnyPolicy | Agent, max_tests: int, seed: int = 0
) -> Iterator[Player]:
    """A policy or an agent, ready to be scored."""
    with policy_at_work():
        if isinstance(policy, Agent):
            kind = BatchPlayer if isinstance(policy.env, VectorEnv) else SinglePlayer
            with frozen(policy.env, seed):
                yield kind(policy, graph, max_tests, seed)
        else:
            yield CheckedPolicy(graph, policy)


def outcomes(player: Player, start: Array, worlds: Array, max_tests: int) -> Iterator[Tally]:
    """Yield what happens in each world. They are keys or rows."""
    if isinstance(player, CheckedPolicy):
        for costs in play_worlds(player, start, worlds, max_tests):
            yield from map(Tally, costs.tolist())
    else:
        size = max(player.batch_size, _MOST_ANSWERS // player.graph.num_edges)
        for first in range(0, len(worlds), size):
            rows = (world_of(player.graph, each) for each in worlds[first : first + size])
            yield from map(tally_of, player.play_all([Episode.in_world(row) for row in rows]))


def play_worlds(
    checked: CheckedPolicy, start: Array, worlds: Array, max_tests: int
) -> Iterator[Array]:
    """Yield the cost of each world, in order, a batch at a time. They are keys or rows."""
    policy = checked.policy
    if verdict(checked.graph, start) is not None:
        if checked.endings is not None:
            checked.endings.add(np.tile(start, (len(worlds), 1)))
        yield np.zeros(len(worlds))
    elif has_shortcut(policy, start):
        for world in worlds:
            yield np.array([_play_order(checked, policy, start, world, max_tests)])
    else:
        remembered: dict[int, tuple[int, int]] = {}
        for first in range(0, len(worlds), checked.batch_size):
            batch = worlds[first : first + checked.batch_size]
            yield _play_together(checked, start, batch, max_tests, remembered)


def _play_order(
    checked: CheckedPolicy, policy: OrderedPolicy, start: Array, world: Array, max_tests: int
) -> float:
    """One episode of a fixed order, worked out without asking the policy at each step."""
    check_deadline()
    started = time.perf_counter()
    answers = world_of(checked.graph, world)
    tested = edges_tested(policy, start, answers)[:max_tests]
    checked.count(len(tested), started)
    checked.tests += len(tested)
    if checked.endings is not None:
        last = start.copy()
        last[tested] = answers[tested]
        checked.endings.add(last[None])
    return float(checked.graph.cost[tested].sum())


class _Plan:
    """Follows `while_present` in one world, so that a long run takes linear time."""

    def __init__(self, checked: CheckedPolicy, state: Array) -> None:
        self._checked, self._state = checked, state
        self.end_run()

    def end_run(self) -> None:
        self._edges: Iterator[int] = iter(())
        self._length, self._next_try = 0, _LONG_RUN

    def next_edge(self, is_wanted: bool) -> int | None:
        """Called before each test. None if the policy must be asked, or need not be."""
        if not is_wanted:
            self.end_run()
            return None
        self._length += 1
        if (edge := next(self._edges, None)) is None and self._length > self._next_try:
            self._edges, self._next_try = self._checked.while_present(self._state), 2 * self._length
            edge = next(self._edges, None)
        return edge


def _play_together(
    checked: CheckedPolicy,
    start: Array,
    worlds: Array,
    max_tests: int,
    remembered: dict[int, tuple[int, int]],
) -> Array:
    """Play some worlds in lockstep, so that the policy can be asked about them in one batch.

    `remembered` is the part of a deterministic policy's decision tree seen so far. It maps a
    place to the edge tested there and to the place after ABSENT; after PRESENT comes the next.
    """
    graph = checked.graph
    adjacency, p, cost = flat(graph)
    wide = np.tile(with_helpers(adjacency, start), (len(worlds), 1))
    states = wide[:, : len(start)]  # a view, and all that the policy is shown
    work = [rules.empty_work(int(adjacency[INFO, NODES]), len(p)) for _ in worlds]
    for row, state in enumerate(wide):
        rules.start_tracking(adjacency, work[row], state)
    if not checked.deterministic or len(remembered) > _MOST_REMEMBERED:
        remembered.clear()
    places = {row: 0 if checked.deterministic else -1 - row for row in range(len(worlds))}
    totals, keyed = np.zeros(len(worlds)), worlds.ndim == 1
    plans = {row: _Plan(checked, states[row]) for row in places if len(p) >= _LEAST_EDGES_FOR_PLANS}
    for _ in range(max_tests):
        checked.tests += len(places)
        new = {place: row for row, place in places.items() if place not in remembered}
        for row in places.keys() & plans.keys():
            if (planned := plans[row].next_edge(new.get(places[row]) == row)) is not None:
                remembered[places[row]] = planned, 2 * len(remembered) + 1
                del new[places[row]]
        if new:
            rows = list(new.values())
            edges = (
                checked.choose_batch(states[rows])
                if rows[1:]
                else [checked.choose(states[rows[0]])]
            )
            for place, edge in zip(new, edges, strict=True):
                remembered[place] = int(edge), 2 * len(remembered) + 1
        for row, place in list(places.items()):
            edge, after_absent = remembered[place]
            answer = int(uniform_at(worlds[row], edge) < p[edge] if keyed else worlds[row, edge])
            totals[row] += cost[edge]
            places[row] = after_absent + answer
            if plans and not answer:
                plans[row].end_run()
            if rules.record(adjacency, work[row], wide[row], edge, answer) != rules.OPEN:
                del places[row]
        if not places:
            break
    if checked.endings is not None:
        checked.endings.add(states)
    return totals
