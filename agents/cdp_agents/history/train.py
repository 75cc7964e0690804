"""Trains a model on one graph's past days, to do better than the policy `history`."""

import math

import numpy as np
import torch

from cdp_agents.history.learner import HistoryLearner
from cdp_agents.history.policy import LearnedHistory, planner_for, save_history_model
from cdp_agents.history.rollouts import HistoryRollouts
from cdp_agents.training.devices import pick_device, torch_threads
from cdp_agents.training.ppo_loop import PpoConfig, train
from cdp_agents.training.recorded import (
    OWN_SEED,
    RecordedValidation,
    day_shares,
    hold_out,
    remember_worlds,
)
from cdp_agents.training.run import Progress, Run
from cdp_agents.training.settings import HistoryPpoSettings
from cdp_baselines.history.cross_validation import draw_days
from cdp_baselines.history.marginals import Marginals
from cdp_baselines.history.policy import MOST_DAYS
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.worlds import list_worlds
from cdp_gym.graph import UncertainGraph
from cdp_gym.history import overlap_note
from cdp_gym.state import known_first, refuse_decided
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike

_FOLDS = 8
_SAMPLED_WORLDS = 1000


def train_history_ppo(
    graph: UncertainGraph,
    folder: PathLike,
    settings: HistoryPpoSettings | None = None,
    *,
    worlds: Worlds | None = None,
    resume: bool = False,
    device: str = "cpu",
    progress: Progress | None = None,
) -> Run:
    """Train a model that consults a history, leaving the best checkpoint as `agent.safetensors`.

    It plays the past days, each without sight of itself. A share of them is held out, both from the
    playing and from what is consulted, and chooses the checkpoint.

    Args:
        graph: The graph, from `with_history`. Gaps in a day are filled before it is played.
        folder: Where the run keeps its files.
        settings: The default is `HistoryPpoSettings()`.
        worlds: Other training worlds to play in place of the past days, or a sampler of 1,000. A
            graph without a history gets them as that. They must not be the test worlds.
        resume: Whether to go on with a run that the folder already holds.
        device: A torch device, or `auto` for a CUDA GPU where there is one.
        progress: Called as in `train_ppo`.

    Returns:
        The run, as from `train_ppo`. Its gaps are to hindsight, on the held-out days.
    """
    settings = settings or HistoryPpoSettings()
    refuse_decided(graph, "history-ppo")
    played = None if worlds is None else list_worlds(graph, worlds, _SAMPLED_WORLDS, OWN_SEED)
    days = played if graph.history is None else graph.history
    if days is None:
        raise ValueError("history-ppo learns from past days; give --history, or use with_history")
    if played is not None and np.array_equal(played, days):
        played = None
    elif overlap_note(days, played):
        raise ValueError("the worlds repeat days of the history; give the history alone")
    graph = graph.with_history(days)
    rollouts, validation = _divide(graph, days, played, settings)
    shares = day_shares(graph, rollouts.worlds, settings.cut_weight)
    torch.manual_seed(settings.seed)
    learner = HistoryLearner(rollouts, shares, settings).to(pick_device(device))
    config = PpoConfig(
        steps=settings.steps, minutes=settings.minutes, evaluations=settings.evaluations,
        learning_rate=settings.learning_rate, critic_rate=settings.learning_rate,
        gae_lambda=settings.gae_lambda, entropy=settings.entropy, seed=(settings.seed, 1),
        most_critic_gradient=math.inf,
    )  # fmt: skip
    run = Run(folder, "history-ppo", settings, resume, remember_worlds(graph, played))
    run.keep_graph(graph)

    def checkpoint() -> float:
        gap = validation.gap(lambda seen: LearnedHistory(seen, learner.model))
        if run.is_best(gap):
            save_history_model(run.folder / "agent.safetensors", learner.model, graph, days)
        return gap

    with torch_threads(1):
        train(learner, config, run, validation, checkpoint, progress)
    return run


def _divide(
    graph: UncertainGraph, days: Array, played: Array | None, settings: HistoryPpoSettings
) -> tuple[HistoryRollouts, RecordedValidation]:
    marginals = Marginals(graph.p, days, graph.cost > 0)
    rng = np.random.default_rng([settings.seed, 0])
    if played is not None:
        kept, held = hold_out(len(played), settings.validation_share, rng)
        rollouts = HistoryRollouts(graph, played[kept], [planner_for(graph, days, marginals)])
        return rollouts, RecordedValidation(graph, played[held], settings.cut_weight)
    days = days[-MOST_DAYS:]
    kept, held = hold_out(len(days), settings.validation_share, rng)
    whole = known_first(graph, draw_days(days, marginals.chances(days), rng))
    folds = min(_FOLDS, len(kept))
    pasts = (np.delete(days[kept], slice(fold, None, folds), axis=0) for fold in range(folds))
    rollouts = HistoryRollouts(
        graph, whole[kept], [planner_for(graph, past, marginals) for past in pasts]
    )
    return rollouts, RecordedValidation(
        graph.with_history(days[kept]), whole[held], settings.cut_weight
    )
