"""Trains the slack model on large graphs: by imitation at first, and then by PPO on slacks."""

import copy
import math

import numpy as np
import torch

from cdp_agents.gnn.checkpoint import find_weights, load_model, save_model
from cdp_agents.gnn.inference import torch_threads
from cdp_agents.gnn.model import EdgeScorer, SlackScorer, drop_slack_model, slack_model_of
from cdp_agents.gnn.policy import GnnPolicy
from cdp_agents.training.curriculum import validation_graphs
from cdp_agents.training.run import Progress, Run, pick_device
from cdp_agents.training.saved_state import restore_state, save_state
from cdp_agents.training.settings import SlackPpoSettings
from cdp_agents.training.slack_episodes import Parcel, play
from cdp_agents.training.slack_imitation import Course, fit, gather
from cdp_agents.training.slack_update import Learner
from cdp_agents.training.validation import Validation
from cdp_gym.generators.large import LEAST_LARGE_EDGES
from cdp_gym.support.files import PathLike
from cdp_gym.support.workers import Workers

_STATE_FORMAT = "cdp-gym-slack-ppo-state"
_STEPS_PER_JOB = 2048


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
    if not LEAST_LARGE_EDGES <= settings.min_edges <= settings.max_edges:
        raise ValueError(f"min_edges must be from {LEAST_LARGE_EDGES} to max_edges")
    graphs = validation_graphs(settings.validation_graphs, settings.validation_edges, large=True)
    model = load_model(find_weights(settings.init))
    torch.manual_seed(settings.seed)
    given = slack_model_of(model)
    learner = Learner((given or SlackScorer(settings.width, settings.depth)), settings)
    drop_slack_model(model)
    learner.to(pick_device(device))
    optimiser = learner.optimiser()
    with Workers(jobs, ray) as workers, torch_threads(1):
        run = Run(folder, "slack-ppo", settings, resume, keeps_last=True)
        path = run.folder / "state.safetensors"
        started = path.exists()
        steps, rounds = restore_state(path, _STATE_FORMAT, learner, optimiser, "steps", "rounds")
        validation = Validation(graphs, settings.validation_episodes)
        run.start(validation, steps)

        def checkpoint(**scalars: float) -> None:
            whole = copy.deepcopy(model)
            whole.slack_model = _on_cpu(learner.model)
            gap = validation.gap(lambda graph: GnnPolicy(graph, whole))
            save_model(whole, run.folder / "agent.safetensors")
            run.note(steps, gap, **scalars)
            save_state(path, _STATE_FORMAT, learner, optimiser, {"steps": steps, "rounds": rounds})
            if progress:
                progress(min(steps, settings.steps), settings.steps, gap)

        if not started:
            if given is None:
                _imitate(learner.model, model, settings, workers)
            learner.anchor.load_state_dict(learner.model.state_dict())
            checkpoint()
        stretch = settings.steps / settings.evaluations
        while steps < settings.steps:
            player, sizes = _on_cpu(learner.model), _job_sizes(settings.rollout_steps)
            parcels = [
                Parcel(player, settings, size, (settings.seed, 3, rounds, number))
                for number, size in enumerate(sizes)
            ]
            episodes = [episode for part in workers.map(play, parcels) for episode in part]
            rng = np.random.default_rng([settings.seed, 4, rounds])
            scalars = learner.update(optimiser, episodes, steps / settings.steps, rng)
            before, steps, rounds = steps, steps + sum(map(len, episodes)), rounds + 1
            if steps >= settings.steps or steps // stretch > before // stretch:
                checkpoint(**scalars)
            elif progress:
                progress(steps, settings.steps, None)
    run.close()
    return run


def _imitate(
    model: SlackScorer, teacher: EdgeScorer, settings: SlackPpoSettings, workers: Workers
) -> None:
    courses = [
        Course(teacher, settings, size, (settings.seed, 1, number))
        for number, size in enumerate(_job_sizes(settings.imitation_steps))
    ]
    lessons = [lesson for part in workers.map(gather, courses) for lesson in part]
    fit(model, lessons, np.random.default_rng([settings.seed, 2]))


def _job_sizes(steps: int) -> list[int]:
    count = math.ceil(steps / _STEPS_PER_JOB)
    return [math.ceil(steps / count)] * count


def _on_cpu(model: SlackScorer) -> SlackScorer:
    return copy.deepcopy(model).cpu()
