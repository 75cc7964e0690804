"""The slack model's first training: it imitates the first model and the slacks together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import MASKED, EdgeScorer, SlackScorer
from cdp_agents.gnn.view import View, Viewer, pad
from cdp_agents.slack.rollouts import job_sizes
from cdp_agents.slack.view import slack_view
from cdp_agents.training.curriculum import large_training_graph
from cdp_agents.training.settings import SlackPpoSettings
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys
from cdp_baselines.heuristics.slack import WORLDS, promise
from cdp_gym.graph import flat
from cdp_gym.state import initial_state, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.workers import Workers

# The first model is shown the whole graph, which takes time as the square of its size.
_MOST_EDGES = 280
_PROMISE_WEIGHT = 3.0
_BATCH_SIZE, _PASSES, _LEARNING_RATE = 128, 12, 3e-3


class Demonstration(NamedTuple):
    view: View
    logits: Array


class DemonstrationJob(NamedTuple):
    """Some demonstrations to gather. They depend on these fields alone."""

    teacher: EdgeScorer
    settings: SlackPpoSettings
    steps: int
    seed: tuple[int, ...]


def imitate(
    model: SlackScorer, teacher: EdgeScorer, settings: SlackPpoSettings, workers: Workers
) -> None:
    jobs = [
        DemonstrationJob(teacher, settings, size, (settings.seed, 1, number))
        for number, size in enumerate(job_sizes(settings.imitation_steps))
    ]
    examples = [example for part in workers.map(gather, jobs) for example in part]
    fit(model, examples, np.random.default_rng([settings.seed, 2]))


def gather(job: DemonstrationJob) -> list[Demonstration]:
    """Play the teacher, whose logits are the first model's plus the scores of `slack`."""
    settings, rng, examples = job.settings, np.random.default_rng(job.seed), list[Demonstration]()
    most = max(settings.min_edges, min(settings.max_edges, _MOST_EDGES))
    while len(examples) < job.steps:
        graph = large_training_graph(settings.min_edges, most, rng)
        state, viewer = initial_state(graph), Viewer(flat(graph), graph.num_edges)
        while verdict(graph, state) is None:
            survey = PivotEstimator.of(graph, state).survey(draw_keys(rng, 1)[0], WORLDS)
            view, whole = slack_view(survey), viewer(state)
            taught = logits_of(job.teacher, [whole])[0] + _PROMISE_WEIGHT * promise(survey)
            logits = taught[np.searchsorted(whole.edges, view.edges)].astype(np.float32)
            examples.append(Demonstration(view, logits))
            edge = view.edges[np.argmax(logits + rng.gumbel(size=len(logits)))]
            state[edge] = rng.random() < graph.p[edge]
    return examples


def fit(model: SlackScorer, examples: Sequence[Demonstration], rng: np.random.Generator) -> None:
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.02, fused=True)
    steps = 1 + _PASSES * len(examples) // _BATCH_SIZE
    for step in range(steps):
        warm_up = min(1, (step + 1) / min(100, steps / 10))
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * warm_up * (1 - step / steps)
        chosen = [examples[index] for index in rng.integers(len(examples), size=_BATCH_SIZE)]
        views = [example.view.reversed() if step % 2 else example.view for example in chosen]
        log_chances = model(Batch.of(views, model.device))[0].log_softmax(dim=1)
        targets = torch.from_numpy(pad([example.logits for example in chosen], MASKED))
        optimiser.zero_grad()
        (-targets.to(model.device).softmax(dim=1) * log_chances).sum(dim=1).mean().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
