"""Trains a GNN from rewards alone: on a named task, or on small graphs of many kinds."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import torch
from gymnasium.vector import AutoresetMode
from torch import nn

from cdp_agents.gnn.checkpoint import find_weights, load_model, save_model
from cdp_agents.gnn.inference import describe_model
from cdp_agents.gnn.model import InfluenceScorer, keep_correctors
from cdp_agents.gnn.train import starting_model
from cdp_agents.gnn_ppo.learner import GnnLearner, total_turns
from cdp_agents.gnn_ppo.rollouts import Rollouts
from cdp_agents.slack.policy import GnnPolicy
from cdp_agents.training.baseline import Baseline
from cdp_agents.training.curriculum import Curriculum, validation_graphs
from cdp_agents.training.devices import pick_device, torch_threads
from cdp_agents.training.ppo_loop import PpoConfig, train
from cdp_agents.training.run import Progress, Run, with_validation_size
from cdp_agents.training.settings import GnnPpoSettings, TaskPpoSettings
from cdp_agents.training.validation import Validation
from cdp_baselines import Trial
from cdp_baselines.bounds.shaping import VectorShaping
from cdp_gym.support.files import PathLike
from cdp_gym.support.threads import most_threads

Settings = GnnPpoSettings | TaskPpoSettings
# The batches are small, so torch is not given all of a large machine's cores.
_MOST_THREADS = 4


def train_gnn_ppo(
    folder: PathLike,
    settings: Settings | None = None,
    *,
    resume: bool = False,
    device: str = "cpu",
    progress: Progress | None = None,
    model: nn.Module | None = None,
) -> Run:
    """Train a GNN by PPO, leaving a checkpoint in `folder` as `agent.safetensors`.

    On small graphs it keeps the best checkpoint. On a named task it keeps the last, because gaps
    there are too noisy to choose by.

    Args:
        folder: Where the run keeps its files.
        settings: `TaskPpoSettings` for a named task. The default is `GnnPpoSettings()`, which
            trains on small graphs.
        resume: Whether to go on with a run that the folder already holds.
        device: A torch device, or `auto` for a CUDA GPU where there is one.
        progress: Called as in `train_ppo`.
        model: A torch module of your own that scores a `Batch`, in place of the GNN. It ends with
            the saved checkpoint's weights.

    Returns:
        The run, as from `train_ppo`.
    """
    settings = settings or GnnPpoSettings()
    if isinstance(settings, GnnPpoSettings):
        settings = with_validation_size(settings, folder, settings.max_edges)
    on_task, weights = isinstance(settings, TaskPpoSettings), Path(folder) / "agent.safetensors"
    learner = new_learner(settings, model).to(pick_device(device))
    run = Run(folder, "gnn-ppo", settings, resume, model=describe_model(model), keeps_last=on_task)
    validation = _validation(settings)

    def checkpoint() -> float:
        gap = validation.gap(lambda graph: GnnPolicy(graph, learner.model))
        if on_task or run.is_best(gap):
            save_model(learner.model, weights)
        return gap

    def prepare() -> tuple[int, int]:
        """A run of an earlier release has a curve, but no state that this loop can read."""
        if not run.record["curve"] or not (run.folder / "state.zip").exists():
            return 0, 0
        load_model(weights, learner.model)
        steps = run.record["curve"][-1]["step"]
        return steps, steps // (settings.envs * settings.rollout_steps)

    with torch_threads(min(_MOST_THREADS, most_threads())):
        train(learner, ppo_config(settings), run, validation, checkpoint, progress, prepare)
    if model is not None:
        load_model(weights, model)
    return run


def learn(trial: Trial) -> Path:
    """The leaderboard's `gnn-ppo`, as `follow_protocol` calls it."""

    def add_to_curve(steps: int, total: int, gap: float | None) -> None:
        if gap is not None and 0 < steps < total:
            trial.validate(trial.folder)

    settings = TaskPpoSettings(task=trial.task, steps=trial.budget, seed=trial.seed)
    if trial.budget < settings.envs:
        settings = replace(settings, envs=trial.budget)
    return train_gnn_ppo(trial.folder, settings, progress=add_to_curve).folder


def new_learner(settings: Settings, own: nn.Module | None = None) -> GnnLearner:
    options: dict[str, Any] = {"mask": "relevant", "autoreset_mode": AutoresetMode.DISABLED}
    if isinstance(settings, TaskPpoSettings):
        envs, baseline = gym.make_vec(settings.task, settings.envs, **options), None
    else:
        options["generator"] = Curriculum(settings.min_edges, settings.max_edges)
        envs = gym.make_vec("STConnectivityRandom-v0", settings.envs, **options)
        baseline = None if settings.baseline is None else Baseline(settings.baseline)
    if baseline is None:
        envs = VectorShaping(envs, settings.worlds, expected=True, seed=settings.seed)
    torch.manual_seed(settings.seed)
    if not isinstance(settings, TaskPpoSettings) or own is not None:
        model = starting_model(settings, own)
    elif settings.init is None:
        model = InfluenceScorer(settings.width, settings.depth)
    else:
        keep_correctors(model := load_model(find_weights(settings.init)))
    return GnnLearner(model.train(), Rollouts(envs, baseline, settings.refund), settings)


def ppo_config(settings: Settings) -> PpoConfig:
    # A baseline arrives with the last reward, and must reach the first step undiminished.
    has_baseline = isinstance(settings, GnnPpoSettings) and settings.baseline is not None
    return PpoConfig(
        steps=total_turns(settings) * settings.envs, evaluations=settings.evaluations,
        seed=(settings.seed, 5), learning_rate=settings.learning_rate, critic_rate=2e-3,
        gae_lambda=1.0 if has_baseline else settings.gae_lambda, entropy=settings.entropy,
        outliers=0.002,  # a rare world can give a huge advantage
    )  # fmt: skip


def _validation(settings: Settings) -> Validation:
    if isinstance(settings, TaskPpoSettings):
        return Validation.of_task(settings.task)
    return Validation(validation_graphs(settings.validation_graphs, settings.validation_edges))
