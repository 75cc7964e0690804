"""Plays the learner, and has a teacher label the states that it visits."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.view import View, Viewer
from cdp_agents.training.tensor_files import read_tensors, write_tensors
from cdp_baselines.exact.full import FullEngine
from cdp_baselines.heuristics.rollout import Rollout
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.registry import make_policy
from cdp_gym.state import follows, initial_state, verdict, with_answer
from cdp_gym.support.arrays import Array

# Regrets are relative to the state's value. Worse ones are cut off, which spares their proofs.
WORST_REGRET = 0.15
_EXPLORATION = 0.1
_FORMAT, _FIELDS = "cdp-gym-examples", (*View._fields, "regret")


class Example(NamedTuple):
    view: View
    regret: Array


class Job(NamedTuple):
    """Some graphs to play and label. Its result depends on these fields alone."""

    graphs: Sequence[UncertainGraph]
    model: nn.Module
    teacher: str
    episodes: int
    exact_edges: int
    seed: tuple[int, ...]


def label(job: Job) -> list[Example]:
    examples = []
    visited = _play(job.graphs, job.model, job.episodes, np.random.default_rng(job.seed))
    for graph, seen in zip(job.graphs, visited, strict=True):
        if job.teacher == "optimal":
            examples += _exact_labels(graph, seen, job.exact_edges)
        else:
            examples += _policy_labels(graph, seen, job)
    return examples


Visits = list[tuple[Array, View]]


def _play(
    graphs: Sequence[UncertainGraph], model: nn.Module, episodes: int, rng: np.random.Generator
) -> list[Visits]:
    """Each graph's distinct states with a real choice, earlier ones first."""
    viewers = [Viewer(flat(graph)) for graph in graphs]
    seen: list[dict[bytes, tuple[Array, View]]] = [{} for _ in graphs]
    live = [(index, initial_state(graph)) for index, graph in enumerate(graphs)] * episodes
    while live:
        for index, state in live:
            if state.tobytes() not in seen[index]:
                seen[index][state.tobytes()] = state, viewers[index](state)
        views = [seen[index][state.tobytes()][1] for index, state in live]
        logits = logits_of(model, views)
        noisy = logits + rng.gumbel(size=logits.shape)
        following = []
        for (index, state), view, place in zip(live, views, noisy.argmax(axis=1), strict=True):
            edge = view.edges[place]
            # Now and then an unlikely answer, so that rare states are labelled too.
            chance = 0.5 if rng.random() < _EXPLORATION else graphs[index].p[edge]
            after = with_answer(state, edge, int(rng.random() < chance))
            if verdict(graphs[index], after) is None:
                following.append((index, after))
        live = following
    return [[visit for visit in each.values() if visit[1].untested.sum() > 1] for each in seen]


def _exact_labels(graph: UncertainGraph, visits: Visits, most_edges: int) -> list[Example]:
    """Label the states that are small enough, sharing a search among those that follow one."""
    examples: list[Example] = []
    engines: list[tuple[Array, FullEngine]] = []
    for state, view in visits:
        if len(view.edges) > most_edges:
            continue
        engine = next((each for root, each in engines if follows(state, root)), None)
        if engine is None:
            engines.append((state, engine := FullEngine.of(graph, state)))
        value, q = engine.value(state), np.full(len(state), np.inf)
        for edge in engine.candidates(state):
            q[edge] = engine.q_value(state, edge, value * (1 + WORST_REGRET))
        examples.append(_example(view, q))
    return examples


def _policy_labels(graph: UncertainGraph, visits: Visits, job: Job) -> list[Example]:
    """A teacher with `q_values` gives those; any other counts every edge but its own as bad."""
    if job.teacher == "lookahead":
        teacher = Rollout(
            graph, make_policy("gnn", graph, model=job.model), width=3, seed=job.seed[-1]
        )
    else:
        teacher = make_policy(job.teacher, graph)  # type: ignore[assignment]
    examples, checked = [], CheckedPolicy(graph, teacher)
    for state, view in visits:
        if hasattr(teacher, "q_values"):
            q = teacher.q_values(state)
        else:
            q = np.where(np.arange(len(state)) == checked.choose(state), 1.0, np.inf)
        if np.isfinite(q[view.edges]).any():
            examples.append(_example(view, q))
    return examples


def _example(view: View, q: Array) -> Example:
    regret = np.minimum(q[view.edges] / q[view.edges].min() - 1, WORST_REGRET)
    compact = view._replace(
        arcs=view.arcs.astype(np.int16), features=view.features.astype(np.float16)
    )
    return Example(compact, regret.astype(np.float32))


def save_examples(path: Path, examples: Sequence[Example]) -> None:
    """One file a round, so that a resumed run need not label them again."""
    tensors = {}
    columns = zip(*((*example.view, example.regret) for example in examples), strict=True)
    for name, column in zip(_FIELDS, columns, strict=True):
        tensors[name] = torch.from_numpy(np.concatenate(column))
        tensors[f"{name}.ends"] = torch.from_numpy(np.cumsum([len(part) for part in column]))
    write_tensors(path, _FORMAT, tensors, {})


def load_examples(path: Path) -> list[Example]:
    tensors, _ = read_tensors(path, _FORMAT)
    columns = [
        np.split(tensors[name].numpy(), tensors[f"{name}.ends"].numpy()[:-1]) for name in _FIELDS
    ]
    return [Example(View(*row[:-1]), row[-1]) for row in zip(*columns, strict=True)]
