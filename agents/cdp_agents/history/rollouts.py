"""Plays the history model on past days, each with a past that lacks that day's fold."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch

from cdp_agents.history.features import Candidates, candidates, horizon
from cdp_agents.history.model import CandidateBatch, CandidateScorer
from cdp_agents.training.ppo_loop import Episode, Step
from cdp_baselines.bounds.hindsight import Hindsight
from cdp_baselines.history.planner import Planner
from cdp_gym.graph import UncertainGraph, positive_costs
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array

_REMEMBERED_STATES = 100_000

Answers = frozenset[tuple[int, int]]


@dataclass
class _Episode:
    day: int
    state: Array
    answers: Answers
    left: float
    steps: list[Step]


class HistoryRollouts:
    """Plays recorded days. Day i is played with `planners[i % len(planners)]`."""

    def __init__(self, graph: UncertainGraph, worlds: Array, planners: list[Planner]) -> None:
        self._graph, self.worlds, self._planners = graph, worlds, planners
        self._hindsight, self._unit = Hindsight(graph), positive_costs(graph).mean()
        self._horizon = horizon(planners[0])
        self._connected = [bool(verdict(graph, world)) for world in worlds]
        # The days come round again and again, and so do the states that they lead to.
        self._offered = lru_cache(_REMEMBERED_STATES)(self._find_candidates)
        self._left = lru_cache(_REMEMBERED_STATES)(self._find_left)

    def play(self, model: CandidateScorer, days: Array, rng: np.random.Generator) -> list[Episode]:
        """An episode on each of the days, with choices drawn from the model."""
        none: Answers = frozenset()
        episodes = live = [
            _Episode(day, initial_state(self._graph), none, self._left(day, none), [])
            for day in days.tolist()
        ]
        while live:
            offered = [self._offered(each.day % len(self._planners), each.answers) for each in live]
            with torch.no_grad():
                logits = model(CandidateBatch.of(offered, model.head.weight.device))
            log_chances = logits.log_softmax(dim=1).cpu().numpy()
            choices = (log_chances + rng.gumbel(size=log_chances.shape)).argmax(axis=1).tolist()
            going_on = [
                self._step(episode, own, choice, row)
                for episode, own, choice, row in zip(
                    live, offered, choices, log_chances, strict=True
                )
            ]
            live = [episode for episode, more in zip(live, going_on, strict=True) if more]
        return [episode.steps for episode in episodes]

    def _step(
        self, episode: _Episode, offered: Candidates, choice: int, log_chances: Array
    ) -> bool:
        """Make one test, and say whether the episode goes on.

        It costs its waste: its price, less what it took off the world's cheapest certificate. Its
        hints tell the critic about the hidden world. The policy never gets them.
        """
        world, edge = self.worlds[episode.day], int(offered.edges[choice])
        connected, before = self._connected[episode.day], episode.left
        episode.state[edge] = world[edge]
        episode.answers |= {(edge, int(world[edge]))}
        episode.left = self._left(episode.day, episode.answers)
        waste = self._graph.cost[edge] / self._unit + episode.left - before
        hints = np.empty((len(offered.edges), 3), np.float32)
        hints[:, 0], hints[:, 1:] = world[offered.edges], (connected, np.log1p(before) / 2)
        episode.steps.append(Step(offered, choice, log_chances[choice], waste, hints))
        only_the_proof_is_left = not connected and not offered.features.any()
        over = only_the_proof_is_left or len(episode.steps) >= self._horizon
        return episode.left > 0 and not over

    def _state(self, answers: Answers) -> Array:
        state = initial_state(self._graph)
        for edge, answer in answers:
            state[edge] = answer
        return state

    def _find_candidates(self, fold: int, answers: Answers) -> Candidates:
        return candidates(self._planners[fold], self._state(answers))

    def _find_left(self, day: int, answers: Answers) -> float:
        return self._hindsight.cost(self.worlds[day], self._state(answers)) / self._unit
