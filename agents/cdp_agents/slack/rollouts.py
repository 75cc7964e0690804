"""Plays the slack model on fresh graphs, and charges each test its slack."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import SlackScorer
from cdp_agents.gnn.view import View
from cdp_agents.slack.view import slack_view
from cdp_agents.training.curriculum import large_training_graph
from cdp_agents.training.ppo_loop import Episode, Step
from cdp_agents.training.settings import SlackPpoSettings
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys
from cdp_gym.graph import UncertainGraph
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array

_STEPS_PER_JOB, _SIDE_BY_SIDE = 2048, 32
# A test is charged on worlds of its own. On those that the model saw, it would be paid for noise.
_CHARGING_WORLDS = 32


class Hints(NamedTuple):
    """What the critic is told of a step."""

    surprise: float  # the answer less its probability
    bound: float  # in typical costs


class RolloutJob(NamedTuple):
    """Some episodes to play. They depend on these fields alone."""

    model: SlackScorer
    settings: SlackPpoSettings
    steps: int
    seed: tuple[int, ...]


def job_sizes(steps: int) -> list[int]:
    count = math.ceil(steps / _STEPS_PER_JOB)
    return [math.ceil(steps / count)] * count


def play(job: RolloutJob) -> list[Episode]:
    """Whole episodes, with at least the job's number of steps."""
    settings, rng = job.settings, np.random.default_rng(job.seed)
    episodes: list[Episode] = []
    waiting: dict[Generator[View, Array, None], View] = {}
    steps = 0
    while steps < job.steps or waiting:
        while steps < job.steps and len(waiting) < min(_SIDE_BY_SIDE, job.steps):
            graph = large_training_graph(settings.min_edges, settings.max_edges, rng)
            episodes.append([])
            episode = _episode(graph, settings.worlds, rng, episodes[-1])
            waiting[episode] = next(episode)
        steps += len(waiting)
        logits = logits_of(job.model, list(waiting.values()))
        for episode, row in zip(list(waiting), logits, strict=True):
            try:
                waiting[episode] = episode.send(row)
            except StopIteration:
                del waiting[episode]
    return episodes


def _episode(
    graph: UncertainGraph, worlds: int, rng: np.random.Generator, steps: list[Step]
) -> Generator[View, Array, None]:
    """Yields each view and is sent its logits, so that many episodes share the model's calls."""
    state, key = initial_state(graph), draw_keys(rng, 1)[0]
    while verdict(graph, state) is None:
        estimator = PivotEstimator.of(graph, state)
        survey = estimator.survey(key, worlds)
        view = slack_view(survey)
        logits = yield view
        place = int(np.argmax(logits + rng.gumbel(size=len(logits))))
        edge = view.edges[place]
        state[edge] = rng.random() < graph.p[edge]
        slacks = estimator.survey(draw_keys(rng, 1)[0], _CHARGING_WORLDS)
        slack = slacks.unbiased_slack(survey.saved_share)[estimator.region.edges == edge].item()
        log_chance = float(logits[place] - np.logaddexp.reduce(logits))
        hints = Hints(state[edge] - graph.p[edge], survey.bound / survey.typical_cost)
        steps.append(Step(view, place, log_chance, slack, hints, survey.typical_cost))
