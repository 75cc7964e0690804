"""The slack model's first lessons, from the first model and the slacks together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import MASKED, EdgeScorer, SlackScorer
from cdp_agents.gnn.slack_views import slack_view
from cdp_agents.gnn.views import View, Viewer, pad
from cdp_agents.training.curriculum import large_training_graph
from cdp_agents.training.settings import SlackPpoSettings
from cdp_baselines.bounds.survey import Appraiser, draw_keys
from cdp_baselines.heuristics.slack import WORLDS, promise
from cdp_gym.graph import flat
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array

# The first model is shown the whole graph, which takes time as the square of its size.
_MOST_EDGES = 280
_PROMISE_WEIGHT = 3.0
_BATCH_SIZE, _PASSES, _LEARNING_RATE = 128, 12, 3e-3


class Lesson(NamedTuple):
    view: View
    logits: Array


class Course(NamedTuple):
    """Some lessons to gather. They depend on these fields alone."""

    teacher: EdgeScorer
    settings: SlackPpoSettings
    steps: int
    seed: tuple[int, ...]


def gather(course: Course) -> list[Lesson]:
    """Play the teacher, whose logits are the first model's plus the scores of `slack`."""
    settings, rng, lessons = course.settings, np.random.default_rng(course.seed), list[Lesson]()
    most = max(settings.min_edges, min(settings.max_edges, _MOST_EDGES))
    while len(lessons) < course.steps:
        graph = large_training_graph(settings.min_edges, most, rng)
        state, viewer = initial_state(graph), Viewer(flat(graph), graph.num_edges)
        while verdict(graph, state) is None:
            survey = Appraiser.of(graph, state).survey(draw_keys(rng, 1)[0], WORLDS)
            view, whole = slack_view(survey), viewer(state)
            taught = logits_of(course.teacher, [whole])[0] + _PROMISE_WEIGHT * promise(survey)
            logits = taught[np.searchsorted(whole.edges, view.edges)].astype(np.float32)
            lessons.append(Lesson(view, logits))
            edge = view.edges[np.argmax(logits + rng.gumbel(size=len(logits)))]
            state[edge] = rng.random() < graph.p[edge]
    return lessons


def fit(model: SlackScorer, lessons: Sequence[Lesson], rng: np.random.Generator) -> None:
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.02, fused=True)
    steps = 1 + _PASSES * len(lessons) // _BATCH_SIZE
    for step in range(steps):
        warm_up = min(1, (step + 1) / min(100, steps / 10))
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * warm_up * (1 - step / steps)
        chosen = [lessons[index] for index in rng.integers(len(lessons), size=_BATCH_SIZE)]
        views = [lesson.view.reversed() if step % 2 else lesson.view for lesson in chosen]
        log_chances = model(Batch.of(views, model.device))[0].log_softmax(dim=1)
        targets = torch.from_numpy(pad([lesson.logits for lesson in chosen], MASKED))
        optimiser.zero_grad()
        (-targets.to(model.device).softmax(dim=1) * log_chances).sum(dim=1).mean().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
