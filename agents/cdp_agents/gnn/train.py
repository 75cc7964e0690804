"""Imitation of a teacher's Q-values, on the states that the learner itself visits."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import nn

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.checkpoint import load_first_model, load_model, save_model
from cdp_agents.gnn.inference import describe_model, device_of, run_model, summary_width
from cdp_agents.gnn.labels import WORST_REGRET, Example, Job, label, load_examples, save_examples
from cdp_agents.gnn.model import EdgeScorer, keep_correctors
from cdp_agents.gnn.view import pad
from cdp_agents.training.curriculum import Curriculum, validation_graphs
from cdp_agents.training.devices import pick_device, torch_threads
from cdp_agents.training.run import Progress, Run, with_validation_size
from cdp_agents.training.saved_state import restore_state, save_state
from cdp_agents.training.settings import GnnPpoSettings, ImitationSettings, TaskPpoSettings
from cdp_agents.training.validation import Validation
from cdp_gym.generators.families import MOST_EDGES
from cdp_gym.registry import find_factory, make_policy
from cdp_gym.support.files import PathLike
from cdp_gym.support.workers import Workers

_STATE_FORMAT = "cdp-gym-imitation-state"
_GRAPHS_PER_JOB = 50
_REGRET_WEIGHT = 30.0


def train_imitation(
    folder: PathLike,
    settings: ImitationSettings | None = None,
    *,
    resume: bool = False,
    device: str = "cpu",
    jobs: int = 1,
    ray: str | None = None,
    progress: Progress | None = None,
    model: nn.Module | None = None,
) -> Run:
    """Train the GNN on a teacher's labels, leaving the best checkpoint as `agent.safetensors`.

    Args:
        folder: Where the run keeps its files.
        settings: The default is `ImitationSettings()`.
        resume: Whether to go on with a run that the folder already holds.
        device: A torch device, or `auto` for a CUDA GPU where there is one.
        jobs: How many local processes share the labelling.
        ray: The address of a Ray cluster to share it, or `local` to start one.
        progress: Called after each round with the steps done, the steps in all, and the gap.
        model: A torch module of your own that scores a `Batch`, in place of the GNN. It ends with
            the best checkpoint's weights.

    Returns:
        The run, as from `train_ppo`.
    """
    settings = with_validation_size(settings or ImitationSettings(), folder)
    if settings.teacher != "lookahead":
        find_factory(settings.teacher)
    if settings.steps < settings.rounds:
        raise ValueError(f"steps ({settings.steps}) must be at least rounds ({settings.rounds})")
    Curriculum(settings.min_edges, settings.max_edges)
    given, model = model, starting_model(settings, model).to(pick_device(device))
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.02, fused=True)
    with Workers(jobs, ray) as workers, torch_threads(jobs):
        run = Run(folder, "imitation", settings, resume, model=describe_model(given))
        state = run.folder / "state.safetensors"
        (done,) = restore_state(state, _STATE_FORMAT, model, optimiser, "rounds")
        validation = Validation(
            validation_graphs(settings.validation_graphs, settings.validation_edges)
        )
        ends = np.linspace(0, settings.steps, settings.rounds + 1).astype(int).tolist()
        run.start(validation, ends[done])
        examples: list[Example] = []
        for number in range(settings.rounds):
            path = run.folder / "examples" / f"{number}.safetensors"
            if number >= done and not path.exists():
                save_examples(path, _collect(model, settings, number, workers))
            if done < settings.rounds:
                examples += load_examples(path)
            if number < done:
                continue
            loss = _fit(model, optimiser, examples, settings, range(*ends[number : number + 2]))
            gap = validation.gap(lambda graph: make_policy("gnn", graph, model=model))
            if run.is_best(gap):
                save_model(model, run.folder / "agent.safetensors")
            run.note(ends[number + 1], gap, loss=loss, examples=len(examples))
            save_state(state, _STATE_FORMAT, model, optimiser, {"rounds": number + 1})
            if progress:
                progress(ends[number + 1], settings.steps, gap)
    run.close()
    if given is not None:
        load_model(run.folder / "agent.safetensors", given)
    return run


def starting_model(
    settings: ImitationSettings | GnnPpoSettings | TaskPpoSettings, own: nn.Module | None = None
) -> Any:
    """The user's model or else an `EdgeScorer`, with the weights that `init` names."""
    if own is not None:
        summary_width(own)
    if settings.init is None:
        torch.manual_seed(settings.seed)
        return EdgeScorer(settings.width, settings.depth) if own is None else own
    model = load_first_model(settings.init, own)
    keep_correctors(model)  # these methods train the first model, so it must be the one to play
    return model


def _collect(
    model: nn.Module, settings: ImitationSettings, number: int, workers: Workers
) -> list[Example]:
    rng, most = np.random.default_rng([settings.seed, number, 1]), settings.max_edges
    small, large = Curriculum(settings.min_edges, most), Curriculum(most, min(4 * most, MOST_EDGES))
    graphs = [
        (large if rng.random() < settings.large_share else small)(rng)
        for _ in range(settings.graphs)
    ]
    learner = copy.deepcopy(model).cpu()
    jobs = [
        Job(
            graphs[first : first + _GRAPHS_PER_JOB], learner, settings.teacher, settings.episodes,
            most, (settings.seed, number, 2, first),
        )
        for first in range(0, len(graphs), _GRAPHS_PER_JOB)
    ]  # fmt: skip
    examples = [example for part in workers.map(label, jobs) for example in part]
    if not examples:
        raise ValueError("a round gave no state to learn from; raise graphs")
    return examples


def _fit(
    model: nn.Module,
    optimiser: torch.optim.Optimizer,
    examples: Sequence[Example],
    settings: ImitationSettings,
    steps: range,
) -> float:
    """Cross-entropy against soft targets, plus the expected regret. Returns the mean loss."""
    rng, total = np.random.default_rng([settings.seed, steps.start, 3]), 0.0
    torch.manual_seed(settings.seed + steps.start)  # for dropout, so that a resumed run agrees
    model.train()
    for step in steps:
        warm_up = min(1, (step + 1) / min(200, settings.steps / 10))
        cosine = (1 + math.cos(math.pi * step / settings.steps)) / 2
        optimiser.param_groups[0]["lr"] = settings.learning_rate * warm_up * cosine
        chosen = [
            examples[index] for index in rng.integers(len(examples), size=settings.batch_size)
        ]
        views = [example.view.reversed() if step % 2 else example.view for example in chosen]
        batch = Batch.of(views, device_of(model))
        regret = pad([example.regret for example in chosen], WORST_REGRET)
        regrets = torch.from_numpy(regret).to(batch.features.device)
        targets = (-regrets / settings.temperature).masked_fill(~batch.untested, -math.inf)
        log_chances = run_model(model, batch)[0].log_softmax(dim=1)
        terms = _REGRET_WEIGHT * log_chances.exp() * regrets - targets.softmax(dim=1) * log_chances
        loss = terms.sum(dim=1).mean()
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        total += loss.item()
    return total / len(steps)
