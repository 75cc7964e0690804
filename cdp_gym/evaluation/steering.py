"""Episodes that are steered into rare worlds, and weighted by their true chance.

They estimate the *excess*: the mean of what an episode spends beyond some level. A policy and an
agent that choose alike get the same episodes.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.evaluation.agent_costs import NotDeterministicError
from cdp_gym.evaluation.agent_player import AgentPlayer, Answers, Episode
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.graph import flat
from cdp_gym.kernels import rules
from cdp_gym.kernels.adjacency import with_helpers
from cdp_gym.kernels.clock import DeadlineError, check_deadline
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, with_answer
from cdp_gym.support.arrays import Array

Player = CheckedPolicy | AgentPlayer

_RARE = 0.05
# Giving rare answers can raise the other episodes' weight by this factor. It is allowed again only
# after an answer that has lowered the weight as much, so the raises never compound.
_MOST_WEIGHT = 4
_LEAST_SPAN = 4
# Some episodes favour the less likely answer of every test, as a run of those may be what is dear.
# They are mixed with the others by Bayes' rule, so they raise no weight by more than a third.
_UNLUCKY_SHARE, _UNLUCKY_CHANCE = 0.25, 0.35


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

    Attributes:
        nodes: How many different nodes of the tree its episodes have been through.
        walked_edges: The edges that were chosen in the last walk.
    """

    def __init__(
        self, player: Player, max_tests: int, level: float, dearest: float, negligible: float,
        rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self._player, self._max_tests, self._rng = player, max_tests, rng
        self._level, self._dearest, self.negligible = level, dearest, negligible
        self._adjacency = flat(player.graph).adjacency
        self._p, self._cost = player.graph.p, player.graph.cost
        self._work = rules.work_for(self._adjacency)
        # The trees played from each branch. A node maps an edge to its children and `_goes_on`.
        self._trees: dict[bytes, dict[int, Any]] = {}
        self.nodes, self.walked_edges = 0, list[int]()
        # How many tests with a rare answer an ordinary episode has. The first one finds out.
        self._span: int | None = None

    def most_left(self, chance: float, spent: float = 0.0) -> float:
        """The most that a branch could still add to the excess."""
        return chance * max(0.0, self._dearest - max(spent, self._level))

    def fewest_tests(self) -> float:
        """An episode with fewer, and no repeats, has no excess."""
        return self._level / float(self._cost.max())

    def walk(self, start: Array, most_nodes: int) -> tuple[float, list[Branch]]:
        """The exact excess of a fixed tree's likeliest nodes, and the branches that are left."""
        order, excess, left = count(1), 0.0, 1.0
        heap, self.walked_edges = [(-1.0, 0, Branch(1.0, start))], []
        for _ in range(most_nodes):
            if not heap or self.most_left(left) < self.negligible:
                break
            try:
                paid, children = self._expand(heap[0][2])
            except DeadlineError:
                break
            branch = heapq.heappop(heap)[2]
            excess += branch.chance * self._beyond(branch.spent, paid)
            left += sum(child.chance for child in children) - branch.chance
            for child in children:
                heapq.heappush(heap, (-child.chance, next(order), child))
        return excess, [branch for _, _, branch in heap]

    def draw(self, branches: list[Branch], count: int) -> list[Branch]:
        """Some of the branches, each weighted to stand for all of them.

        Half are drawn by their chances, and half evenly, as an unlikely one may be very dear.
        """
        chances = np.array([branch.chance for branch in branches])
        shares = (chances / chances.sum() + 1 / len(branches)) / 2
        drawn = self._rng.choice(len(branches), count, p=shares)
        return [branches[at]._replace(chance=float(chances[at] / shares[at])) for at in drawn]

    def play(self, branch: Branch, most_nodes: float = math.inf) -> SteeredEpisode:
        """One episode, whose excess has the branch's own for its mean.

        An answer that would end the episode is never given, as nothing more would be spent after
        it. Unlikely answers are given more often than they would come.
        """
        check_deadline()
        answers, node, finish = self._begin(branch, most_nodes)
        return finish(self._follow(branch, answers, node))

    def play_batch(self, branch: Branch, count: int) -> list[SteeredEpisode]:
        """Some whole episodes of an agent, side by side."""
        assert isinstance(self._player, AgentPlayer)
        has_rare = (np.minimum(self._p, 1 - self._p)[self._cost > 0] < _RARE).any()
        first = [self.play(branch)] if self._span is None and has_rare else []
        begun = [self._begin(branch, math.inf) for _ in range(count)]
        played = self._player.play_all([Episode(_by_way_of(branch, each[0])) for each in begun])
        return first + [finish(each.cost) for (*_, finish), each in zip(begun, played, strict=True)]

    def _begin(
        self, branch: Branch, most_nodes: float
    ) -> tuple[Answers, dict[int, Any], Callable[[float], SteeredEpisode]]:
        """An episode's answers, its tree so far, and what sums it up from the money spent."""
        episode, state = SteeredEpisode(branch.chance, branch.spent), branch.state.copy()
        node = self._trees.setdefault(state.tobytes(), {})
        tests, rare_tests, span, unlucky = branch.tests, 0, self._span, _UNLUCKY_SHARE

        def answer(edge: int, spent: float) -> bool | None:
            nonlocal node, tests, rare_tests, unlucky
            self._charge(episode, spent)
            tests, p = tests + 1, self._p[edge]
            if edge not in node:
                node[edge], self.nodes = ({}, {}, self._goes_on(state, edge, tests)), self.nodes + 1
            goes_on = node[edge][2]
            steered_p = p if all(goes_on) else float(goes_on[PRESENT])
            if all(goes_on) and min(p, 1 - p) < _RARE:
                rare_tests += 1
                boost = 0.0 if span is None else _boost(rare_tests, span)
                if _MOST_WEIGHT * min(p, 1 - p) < boost:
                    steered_p = boost if p < _RARE else 1 - boost
            unlucky_p = steered_p
            if all(goes_on) and min(p, 1 - p) >= _RARE:
                unlucky_p = min(max(p, _UNLUCKY_CHANCE), 1 - _UNLUCKY_CHANCE)
            drawn_p = steered_p + unlucky * (unlucky_p - steered_p)
            state[edge] = present = bool(self._rng.random() < drawn_p)
            true, drawn, if_unlucky = (x if present else 1 - x for x in (p, drawn_p, unlucky_p))
            factor, unlucky = any(goes_on) * true / drawn, unlucky * if_unlucky / drawn
            episode.weight *= factor
            if _MOST_WEIGHT * factor <= 1:
                self._span, rare_tests = self._span or max(_LEAST_SPAN, rare_tests), 0
            node = node[edge][present]
            left = self.most_left(episode.weight, spent)
            if left <= self.negligible or self.nodes >= most_nodes:
                episode.unknown = left
                return None
            return present

        def finish(spent: float) -> SteeredEpisode:
            self._charge(episode, spent)
            self._span = self._span or max(_LEAST_SPAN, rare_tests)
            return episode

        return answer, node, finish

    def _expand(self, branch: Branch) -> tuple[float, list[Branch]]:
        """The money spent after the next test, and the branches that go on from it."""
        asked: list[int] = []
        paid, tests = self._follow(branch, lambda edge, _: asked.append(edge), {}), branch.tests + 1
        self.walked_edges += asked
        return paid, [
            Branch(branch.chance * chance, with_answer(branch.state, edge, answer), paid, tests)
            for edge in asked  # an agent may end its episode without another test
            for answer, chance in ((ABSENT, 1 - self._p[edge]), (PRESENT, self._p[edge]))
            if self._goes_on(branch.state, edge, tests)[answer] and branch.chance * chance
        ]

    def _follow(self, branch: Branch, answers: Answers, node: dict[int, Any]) -> float:
        """Play on from a branch, whose tree so far is `node`. Returns the money spent in all."""
        player, state, spent = self._player, branch.state.copy(), branch.spent
        if isinstance(player, AgentPlayer):
            return player.play_all([Episode(_by_way_of(branch, answers))])[0].cost
        while True:
            edge = next(iter(node)) if node and player.deterministic else player.choose(state)
            spent += self._cost[edge]
            if (present := answers(edge, spent)) is None:
                return spent
            state[edge], node = present, node[edge][present]

    def _goes_on(self, state: Array, edge: int, tests: int) -> list[bool]:
        """For each answer to the test, whether it is possible and leaves the episode open."""
        found, state = [], with_helpers(self._adjacency, state)
        for answer, chance in ((ABSENT, 1 - self._p[edge]), (PRESENT, self._p[edge])):
            state[edge] = answer
            may_go_on = chance > 0 and tests < self._max_tests
            found.append(
                may_go_on and not rules.decides(self._adjacency, self._work, state, answer)
            )
        state[edge] = UNTESTED
        return found

    def _charge(self, episode: SteeredEpisode, spent: float) -> None:
        episode.excess += episode.weight * self._beyond(episode.spent, spent)
        episode.spent = spent

    def _beyond(self, before: float, after: float) -> float:
        return max(after, self._level) - max(before, self._level)


def _by_way_of(branch: Branch, answers: Answers) -> Answers:
    """An agent always starts at the root, so it first gets the answers that lead to the branch."""
    turns = count()

    def answer(edge: int, spent: float) -> bool | None:
        if next(turns) >= branch.tests:
            return answers(edge, spent)
        if branch.state[edge] == UNTESTED:
            raise NotDeterministicError("the agent took another way after the same answers")
        return bool(branch.state[edge])

    return answer


def _boost(turn: int, span: int) -> float:
    """The chance of giving a rare answer at this turn, if none has been given yet.

    Half of the episodes get theirs evenly within the span, a quarter get it at any turn, and a
    quarter never do.
    """

    def spared(turns: int) -> float:
        return (1 + 2 * max(0.0, 1 - turns / span) + 1 / math.sqrt(1 + turns)) / _MOST_WEIGHT

    return 1 - spared(turn) / spared(turn - 1)
