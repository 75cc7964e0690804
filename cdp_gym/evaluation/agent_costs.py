"""What an agent costs, over every branch of its decision tree.

Wrappers and agents may remember earlier steps, so each branch is played from its beginning.
"""

from collections.abc import Iterator
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from cdp_gym.evaluation.agent_player import AgentPlayer, Episode
from cdp_gym.evaluation.errors import TreeTooLargeError
from cdp_gym.policy import PolicyError
from cdp_gym.support.arrays import Array

# Extra episodes that must repeat earlier ones. A small tree alone could hide a rare random choice.
REPLAYS, _REPLAYS_IF_PROMISED = 300, 20
_SIZE_SAMPLES = 256
# A world, an episode that it follows at first, and the number of tests that they share.
_Branch = tuple[Array, Episode, int]


class NotDeterministicError(PolicyError):
    """An agent, or one of its wrappers, did two different things after the same answers."""


class Tally(NamedTuple):
    """One episode's outcome, or the means over all. Only an agent can stall or be cut short."""

    cost: float
    stalled: float = 0.0
    cut_short: float = 0.0


def walk_agent(player: AgentPlayer, max_nodes: int) -> Tally:
    """The exact means, from one episode for each leaf of the tree."""
    agent, p = player.agent, player.graph.p
    if agent.deterministic is False:
        raise _not_deterministic(player)
    if 2 ** min(player.max_tests, 62) > max_nodes and _leaves_estimate(player) > 2 * max_nodes:
        raise _too_large(player, max_nodes)
    memoryless = agent.deterministic and agent.reset is None
    totals, nodes, played = np.zeros(3), 0, list[tuple[Array, Episode]]()
    stack: list[_Branch] = [(p > 0, Episode.in_world(p > 0), 0)]
    for (world, parent, shared), episode in _play_branches(player, stack, bool(memoryless)):
        tests = list(episode.tests)
        if shared:
            asked = parent.edges.index(list(parent.tests)[shared - 1]) + 1
            if episode.edges[:asked] != parent.edges[:asked]:
                raise _not_deterministic(player)
        nodes += len(tests) - shared
        if nodes > max_nodes:
            raise _too_large(player, max_nodes)
        # The last answer before the limit changes nothing that is charged.
        tests = tests[: player.max_tests - 1]
        totals += np.where(world[tests], p[tests], 1 - p[tests]).prod() * np.array(
            tally_of(episode)
        )
        for place in range(shared, len(tests)):
            if 0 < p[tests[place]] < 1:
                other = world.copy()
                other[tests[place]] = False
                stack.append((other, episode, place + 1))
        if len(played) < REPLAYS:
            played.append((world, episode))
    replays = _REPLAYS_IF_PROMISED if agent.deterministic else REPLAYS
    earlier = list(islice(cycle(played), replays))
    again = player.play_all([Episode.in_world(world) for world, _ in earlier])
    if any(new.edges != old.edges for new, (_, old) in zip(again, earlier, strict=True)):
        raise _not_deterministic(player)
    return Tally(*totals.tolist())


def _play_branches(
    player: AgentPlayer, stack: list[_Branch], memoryless: bool
) -> Iterator[tuple[_Branch, Episode]]:
    """Play from the top of the stack, a batch at a time, for as long as the caller refills it."""
    while stack:
        branches, episodes = [stack.pop() for _ in range(min(len(stack), player.batch_size))], []
        for world, parent, shared in branches:
            steps = list(parent.tests.values())[shared - 1] if shared else 0
            episodes.append(Episode.in_world(world, parent.actions[:steps] if memoryless else ()))
        yield from zip(branches, player.play_all(episodes), strict=True)


def tally_of(episode: Episode) -> Tally:
    return Tally(episode.cost, float(episode.stalled), float(not episode.finished))


def _leaves_estimate(player: AgentPlayer) -> float:
    """Knuth's estimate, from answers by fair coins. It spares walking a tree that is too large."""
    p, rng, total = player.graph.p, np.random.default_rng(0), 0.0
    unsure = (p > 0) & (p < 1)
    worlds = np.where(unsure, rng.random((_SIZE_SAMPLES, len(p))) < 0.5, p > 0)
    for episode in player.play_all([Episode.in_world(world) for world in worlds]):
        tests = list(episode.tests)
        total += 2.0 ** min(int(unsure[tests[: player.max_tests - 1]].sum()), 100)
    return total / _SIZE_SAMPLES


def _too_large(player: AgentPlayer, max_nodes: int) -> TreeTooLargeError:
    return TreeTooLargeError(
        f"the decision tree of agent {player.agent.name!r} has more than {max_nodes:,} nodes; "
        "use estimate_cost, or raise max_nodes"
    )


def _not_deterministic(player: AgentPlayer) -> NotDeterministicError:
    return NotDeterministicError(
        f"agent {player.agent.name!r} does not always act alike after the same answers, so it has "
        "no exact cost; use estimate_cost, or give Agent a reset= if it has a memory"
    )
