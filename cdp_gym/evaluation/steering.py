"""Episodes that are steered into rare worlds, and weighted by their true chance.

They estimate the *excess*: the mean of what an episode spends beyond some level.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.evaluation.agent_player import AgentPlayer
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.graph import flat
from cdp_gym.kernels import rules
from cdp_gym.kernels.clock import DeadlineError, check_deadline
from cdp_gym.state import ABSENT, PRESENT, with_answer
from cdp_gym.support.arrays import Array

Player = CheckedPolicy | AgentPlayer

_RARE = 0.05
# Steering can raise an episode's weight by this factor at most. It is allowed again only after an
# answer that has lowered the weight as much, so no episode ever counts for more.
_MOST_WEIGHT = 4
_LEAST_SPAN = 4


class Branch(NamedTuple):
    """A node of the decision tree: its chance, its state, and the money and tests spent so far."""

    chance: float
    state: Array
    spent: float = 0.0
    tests: int = 0


@dataclass
class SteeredEpisode:
    """`excess` is weighted already. `unknown` bounds what stopping early has left out of it."""

    weight: float
    spent: float
    excess: float = 0.0
    unknown: float = 0.0


class Steerer:
    """Plays for one player.

    Args:
        player: The policy or the agent.
        max_tests: The most tests in an episode.
        level: Spending up to this is left to the plain sample.
        dearest: What no episode can exceed.
        negligible: An episode stops once it could add no more than this to the excess.
        rng: It decides the answers.
    """

    def __init__(
        self, player: Player, max_tests: int, level: float, dearest: float, negligible: float,
        rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self._player, self._max_tests, self._rng = player, max_tests, rng
        self._level, self._dearest, self._negligible = level, dearest, negligible
        self._adjacency, self._p, self._cost = flat(player.graph)
        self._work = rules.empty_work(player.graph.num_nodes, 0)
        self._trees: dict[bytes, dict[Any, Any]] = {}
        # How many tests with a rare answer an ordinary episode has. The first one finds out.
        self._span: int | None = None

    def most_left(self, chance: float, spent: float = 0.0) -> float:
        """The most that a branch could still add to the excess."""
        return chance * max(0.0, self._dearest - max(spent, self._level))

    def walk(self, start: Array, most_nodes: int) -> tuple[float, list[Branch]]:
        """The exact excess of a deterministic policy's likeliest nodes, and the branches left."""
        assert isinstance(self._player, CheckedPolicy)
        order, excess, left = count(1), 0.0, 1.0
        heap = [(-1.0, 0, Branch(1.0, start))]
        for _ in range(most_nodes):
            if not heap or self.most_left(left) < self._negligible:
                break
            chance, state, spent, tests = heap[0][2]
            try:
                edge = self._player.choose(state)
            except DeadlineError:
                break
            heapq.heappop(heap)
            p, paid = self._p[edge], spent + self._cost[edge]
            excess, left = excess + chance * self._beyond(spent, paid), left - chance
            for answer, share in ((PRESENT, chance * p), (ABSENT, chance * (1 - p))):
                if share and tests + 1 < self._max_tests and not self._ends(state, edge, answer):
                    branch = Branch(share, with_answer(state, edge, answer), paid, tests + 1)
                    heapq.heappush(heap, (-share, next(order), branch))
                    left += share
        return excess, [branch for _, _, branch in heap]

    def draw(self, branches: list[Branch], count: int) -> list[Branch]:
        """Some of the branches, drawn by their chances. Each then stands for all of them."""
        chances = np.array([branch.chance for branch in branches])
        drawn = self._rng.choice(len(branches), count, p=chances / chances.sum())
        return [branches[index]._replace(chance=float(chances.sum())) for index in drawn]

    def play(self, branch: Branch, most_decisions: float = math.inf) -> SteeredEpisode:
        """One episode, whose excess has the branch's own for its mean. An agent starts at the root.

        An answer that would end the episode is never given, as nothing more would be spent after
        it. Now and then, a rare answer is given on purpose.
        """
        check_deadline()
        episode, state = SteeredEpisode(branch.chance, branch.spent), branch.state.copy()
        tests, rare_tests, span = branch.tests, 0, self._span

        def answer(edge: int, spent: float) -> bool | None:
            nonlocal tests, rare_tests
            self._charge(episode, spent)
            tests, p = tests + 1, self._p[edge]
            goes_on = [
                bool(chance) and tests < self._max_tests and not self._ends(state, edge, each)
                for each, chance in ((ABSENT, 1 - p), (PRESENT, p))
            ]
            steered_p = p if all(goes_on) else float(goes_on[PRESENT])
            if all(goes_on) and min(p, 1 - p) < _RARE:
                rare_tests += 1
                boost = 0.0 if span is None else _boost(rare_tests, span)
                if _MOST_WEIGHT * min(p, 1 - p) < boost:
                    steered_p = boost if p < _RARE else 1 - boost
            present = bool(self._rng.random() < steered_p)
            factor = p / steered_p if present else (1 - p) / (1 - steered_p)
            episode.weight *= factor * any(goes_on)
            if _MOST_WEIGHT * factor <= 1 or not any(goes_on):
                self._span, rare_tests = self._span or max(_LEAST_SPAN, rare_tests), 0
            left, state[edge] = self.most_left(episode.weight, spent), present
            if left < self._negligible or self._player.decisions >= most_decisions:
                episode.unknown = left
                return None
            return present

        if isinstance(self._player, AgentPlayer):
            self._charge(episode, self._player.play_against(answer).cost)
        else:
            self._follow_policy(self._player, state, episode, answer)
        self._span = self._span or max(_LEAST_SPAN, rare_tests)
        return episode

    def _follow_policy(
        self, player: CheckedPolicy, state: Array, episode: SteeredEpisode,
        answer: Callable[[int, float], bool | None],
    ) -> None:  # fmt: skip
        """`answer` enters each answer in the state. A deterministic choice is asked for once."""
        node = self._trees.setdefault(state.tobytes(), {}) if player.deterministic else {}
        while True:
            if "edge" not in node:
                node["edge"] = player.choose(state)
            present = answer(node["edge"], episode.spent + self._cost[node["edge"]])
            if present is None:
                return
            node = node.setdefault(present, {})

    def _charge(self, episode: SteeredEpisode, spent: float) -> None:
        episode.excess += episode.weight * self._beyond(episode.spent, spent)
        episode.spent = spent

    def _beyond(self, before: float, after: float) -> float:
        return max(after, self._level) - max(before, self._level)

    def _ends(self, state: Array, edge: int, answer: int) -> bool:
        before, state[edge] = state[edge], answer
        is_decided = rules.decides(self._adjacency, self._work, state, answer)
        state[edge] = before
        return is_decided


def _boost(turn: int, span: int) -> float:
    """The chance of giving a rare answer at this turn, if none has been given yet.

    Half of the episodes get theirs evenly within the span, a quarter get it at any turn, and a
    quarter never do.
    """

    def spared(turns: int) -> float:
        return (1 + 2 * max(0.0, 1 - turns / span) + 1 / math.sqrt(1 + turns)) / _MOST_WEIGHT

    return 1 - spared(turn) / spared(turn - 1)
