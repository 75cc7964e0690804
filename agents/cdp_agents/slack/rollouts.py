"""Plays a corrector on fresh graphs, and charges each test its slack."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import Corrector
from cdp_agents.gnn.view import View
from cdp_agents.large.view import large_view, work_ahead
from cdp_agents.slack.view import slack_view
from cdp_agents.training.curriculum import large_training_graph
from cdp_agents.training.ppo_loop import Episode, Step
from cdp_agents.training.settings import LargePpoSettings, SlackPpoSettings
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys
from cdp_baselines.heuristics.influence import Influences
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array

Settings = SlackPpoSettings | LargePpoSettings
_STEPS_PER_JOB, _SIDE_BY_SIDE = 2048, 32
# A test is charged on worlds of its own. On those that the model saw, it would be paid for noise.
_CHARGING_WORLDS = 32
# Stands for the saved shares where no survey is at hand. Any leaves the charge unbiased.
_USUAL_SAVED_SHARE = np.array(0.5)


class Hints(NamedTuple):
    """What the critic is told of a step."""

    surprise: float  # the answer less its probability
    bound: float  # the order of the cost to come, in the step's unit


class RolloutJob(NamedTuple):
    """Some episodes to play. They depend on these fields alone."""

    model: Corrector
    settings: Settings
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
            episode = _episode(graph, settings, rng, episodes[-1])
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
    graph: UncertainGraph, settings: Settings, rng: np.random.Generator, steps: list[Step]
) -> Generator[View, Array, None]:
    """Yields each view and is sent its logits, so that many episodes share the model's calls."""
    state, key = initial_state(graph), draw_keys(rng, 1)[0]
    while verdict(graph, state) is None:
        estimator = PivotEstimator.of(graph, state)
        if isinstance(settings, SlackPpoSettings):
            survey, worlds, refund = estimator.survey(key, settings.worlds), _CHARGING_WORLDS, 0.0
            view, saved_share = slack_view(survey), survey.saved_share
            size, unit = survey.bound / survey.typical_cost, survey.typical_cost
        else:
            found, worlds = Influences(flat(graph), estimator.region), settings.worlds
            view, saved_share, refund = large_view(found), _USUAL_SAVED_SHARE, settings.refund
            size, unit = work_ahead(found), math.exp(found.log_unit)
        logits = yield view
        place = int(np.argmax(logits + rng.gumbel(size=len(logits))))
        edge = view.edges[place]
        state[edge] = rng.random() < graph.p[edge]
        slacks = estimator.survey(draw_keys(rng, 1)[0], worlds)
        slack = slacks.unbiased_slack(saved_share)[estimator.region.edges == edge].item()
        log_chance = float(logits[place] - np.logaddexp.reduce(logits))
        hints = Hints(state[edge] - graph.p[edge], size)
        steps.append(Step(view, place, log_chance, slack - refund * graph.cost[edge], hints, unit))
