"""Trains the GNN's two correctors on large graphs, by PPO on slacks."""

import copy
from typing import cast

import torch

from cdp_agents.gnn.checkpoint import load_first_model, save_model
from cdp_agents.gnn.model import CORRECTORS, SlackScorer, attach, correctors_of, keep_correctors
from cdp_agents.slack.imitation import imitate
from cdp_agents.slack.learner import SlackLearner
from cdp_agents.slack.policy import GnnPolicy, LargeModelPolicy
from cdp_agents.slack.rollouts import Settings
from cdp_agents.training.curriculum import validation_graphs
from cdp_agents.training.devices import pick_device, torch_threads
from cdp_agents.training.ppo_loop import PpoConfig, train
from cdp_agents.training.run import Progress, Run, with_validation_size
from cdp_agents.training.settings import LargePpoSettings, SlackPpoSettings
from cdp_agents.training.validation import Validation
from cdp_gym.generators.large import LEAST_LARGE_EDGES
from cdp_gym.support.files import PathLike
from cdp_gym.support.workers import Workers


def train_slack_ppo(
    folder: PathLike,
    settings: SlackPpoSettings | None = None,
    *,
    resume: bool = False,
    device: str = "cpu",
    jobs: int = 1,
    ray: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Train the GNN's slack model, leaving the last checkpoint as `agent.safetensors`.

    It keeps the last and not the best, because gaps on large graphs are too noisy to choose by.

    Args:
        folder: Where the run keeps its files.
        settings: The default is `SlackPpoSettings()`.
        resume: Whether to go on with a run that the folder already holds.
        device: A torch device, or `auto` for a CUDA GPU where there is one.
        jobs: How many local processes share the playing. The result is the same for any number.
        ray: The address of a Ray cluster to share it, or `local` to start one.
        progress: Called as in `train_ppo`.

    Returns:
        The run, as from `train_ppo`.
    """
    settings = settings or SlackPpoSettings()
    return _train("slack", folder, settings, resume, device, Workers(jobs, ray), progress)


def train_large_ppo(
    folder: PathLike,
    settings: LargePpoSettings | None = None,
    *,
    resume: bool = False,
    device: str = "cpu",
    jobs: int = 1,
    ray: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Train the GNN's large model, leaving the last checkpoint as `agent.safetensors`.

    The run's gaps are those of the large model alone, which plays each validation graph to the end.

    Args:
        folder: Where the run keeps its files.
        settings: The default is `LargePpoSettings()`.
        resume: Whether to go on with a run that the folder already holds.
        device: A torch device, or `auto` for a CUDA GPU where there is one.
        jobs: How many local processes share the playing. The result is the same for any number.
        ray: The address of a Ray cluster to share it, or `local` to start one.
        progress: Called as in `train_ppo`.

    Returns:
        The run, as from `train_ppo`.
    """
    settings = settings or LargePpoSettings()
    return _train("large", folder, settings, resume, device, Workers(jobs, ray), progress)


def _train(
    role: str, folder: PathLike, settings: Settings, resume: bool, device: str, workers: Workers,
    progress: Progress | None,
) -> Run:  # fmt: skip
    settings = with_validation_size(settings, folder)
    if not LEAST_LARGE_EDGES <= settings.min_edges <= settings.max_edges:
        raise ValueError(f"min_edges must be from {LEAST_LARGE_EDGES} to max_edges")
    graphs = validation_graphs(settings.validation_graphs, settings.validation_edges, large=True)
    model = load_first_model(settings.init)
    torch.manual_seed(settings.seed)
    given = correctors_of(model).get(role)
    keep_correctors(model, CORRECTORS.keys() - {role})
    with workers, torch_threads(1):
        corrector = given or CORRECTORS[role](settings.width, settings.depth)
        learner = SlackLearner(corrector, settings, workers).to(pick_device(device))
        run = Run(folder, f"{role}-ppo", settings, resume, keeps_last=True)
        validation = Validation(graphs, settings.validation_episodes)

        def prepare() -> None:
            if given is None and isinstance(settings, SlackPpoSettings):
                imitate(cast(SlackScorer, corrector), model, settings, workers)
            learner.anchor.load_state_dict(corrector.state_dict())

        def checkpoint() -> float:
            attach(whole := copy.deepcopy(model), trained := copy.deepcopy(corrector).cpu())
            if role == "large":
                gap = validation.gap(lambda graph: LargeModelPolicy(graph, trained))
            else:
                gap = validation.gap(lambda graph: GnnPolicy(graph, whole))
            save_model(whole, run.folder / "agent.safetensors")
            return gap

        train(learner, ppo_config(settings), run, validation, checkpoint, progress, prepare)
    return run


def ppo_config(settings: Settings) -> PpoConfig:
    return PpoConfig(
        steps=settings.steps, evaluations=settings.evaluations, seed=(settings.seed, 4),
        learning_rate=settings.learning_rate, critic_rate=3e-3, gae_lambda=settings.gae_lambda,
        anchor=settings.anchor,
        warm_up=0.08,  # the policy waits for the critic to learn something
        outliers=0.002,  # a rare world can give a huge advantage
    )  # fmt: skip
