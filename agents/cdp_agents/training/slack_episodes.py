"""Plays the slack model on fresh graphs, and charges each test its slack."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import SlackScorer
from cdp_agents.gnn.slack_views import slack_view
from cdp_agents.gnn.views import View
from cdp_agents.training.curriculum import large_training_graph
from cdp_agents.training.settings import SlackPpoSettings
from cdp_baselines.bounds.survey import Appraiser, draw_keys
from cdp_gym.graph import UncertainGraph
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array

_SIDE_BY_SIDE = 32
# A test is charged on worlds of its own. On those that the model saw, it would be paid for noise.
_CHARGING_WORLDS = 32


class Step(NamedTuple):
    view: View
    place: int  # of the tested edge in the view
    log_chance: float
    surprise: float  # the answer less its probability
    slack: float
    bound: float
    typical_cost: float


class Parcel(NamedTuple):
    """Some episodes to play. They depend on these fields alone."""

    model: SlackScorer
    settings: SlackPpoSettings
    steps: int
    seed: tuple[int, ...]


def play(parcel: Parcel) -> list[list[Step]]:
    """Whole episodes, with at least the parcel's number of steps."""
    settings, rng = parcel.settings, np.random.default_rng(parcel.seed)
    episodes: list[list[Step]] = []
    waiting: dict[Generator[View, Array, None], View] = {}
    steps = 0
    while steps < parcel.steps or waiting:
        while steps < parcel.steps and len(waiting) < min(_SIDE_BY_SIDE, parcel.steps):
            graph = large_training_graph(settings.min_edges, settings.max_edges, rng)
            episodes.append([])
            episode = _episode(graph, settings.worlds, rng, episodes[-1])
            waiting[episode] = next(episode)
        steps += len(waiting)
        logits = logits_of(parcel.model, list(waiting.values()))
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
        appraiser = Appraiser.of(graph, state)
        survey = appraiser.survey(key, worlds)
        view = slack_view(survey)
        logits = yield view
        place = int(np.argmax(logits + rng.gumbel(size=len(logits))))
        edge = view.edges[place]
        state[edge] = rng.random() < graph.p[edge]
        slacks = appraiser.survey(draw_keys(rng, 1)[0], _CHARGING_WORLDS)
        slack = slacks.unbiased_slack(survey.saved_share)[appraiser.region.edges == edge].item()
        log_chance = float(logits[place] - np.logaddexp.reduce(logits))
        surprise = state[edge] - graph.p[edge]
        steps.append(
            Step(view, place, log_chance, surprise, slack, survey.bound, survey.typical_cost)
        )
