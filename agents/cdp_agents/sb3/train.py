"""sb3-contrib's MaskablePPO, with a perceptron on one graph."""

import math
from pathlib import Path
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecMonitor
from torch import nn

from cdp_agents.gnn.inference import describe_model
from cdp_agents.gnn_ppo.train import train_gnn_ppo as train_gnn_ppo  # a released path
from cdp_agents.sb3.own_actor import OwnActorCritic
from cdp_agents.sb3.policy import Sb3Policy
from cdp_agents.sb3.rewards import TrainingVecEnv
from cdp_agents.sb3.zips import NOTES, NOTES_VERSION, load_algorithm
from cdp_agents.training.devices import pick_device, torch_threads
from cdp_agents.training.recorded import RecordedValidation, divide_worlds, remember_worlds
from cdp_agents.training.run import Progress, Run
from cdp_agents.training.settings import PpoSettings
from cdp_agents.training.validation import Validation
from cdp_gym.envs.worlds import Worlds
from cdp_gym.graph import UncertainGraph, bare_fingerprint
from cdp_gym.support.files import PathLike, replacing

_MOST_MLP_EDGES = 2000


def train_ppo(
    graph: UncertainGraph,
    folder: PathLike,
    settings: PpoSettings | None = None,
    *,
    resume: bool = False,
    device: str = "cpu",
    progress: Progress | None = None,
    model: nn.Module | None = None,
    worlds: Worlds | None = None,
) -> Run:
    """Train a perceptron on one graph, leaving the best checkpoint in `folder` as `agent.zip`.

    Args:
        graph: The graph to learn, of at most 2,000 edges.
        folder: Where the run keeps its files.
        settings: The default is `PpoSettings()`.
        resume: Whether to go on with a run that the folder already holds.
        device: A torch device, or `auto` for a CUDA GPU where there is one.
        progress: Called with the steps done, the steps in all, and a new gap or else None.
        model: A torch module of your own, in place of the perceptron. For m edges it turns one-hot
            states of shape `(batch, 3 * m)` into logits of shape `(batch, m)`. It ends with the
            best checkpoint's weights.
        worlds: Training worlds in place of independent ones: an array, a file or a sampler. A fifth
            of a finite set is held out to choose the checkpoint, and gaps are then to hindsight.

    Returns:
        The run, with its `folder`, the saved checkpoint's `gap`, and the `record` in `run.json`.
    """
    settings = settings or PpoSettings()
    if graph.num_edges > _MOST_MLP_EDGES:
        raise ValueError(
            f"a perceptron takes at most {_MOST_MLP_EDGES:,} edges; use the policy gnn"
        )
    played, held_out, identity = divide_worlds(graph, worlds, settings.seed)
    env = TrainingVecEnv(graph, settings.envs, settings.baseline, played)
    layers = [settings.width, settings.width]
    notes = {"version": 1, "graph": bare_fingerprint(graph), "mask": "relevant"}
    if model is None:
        learner = _new_learner("MlpPolicy", {"net_arch": layers}, env, settings, device)
    else:
        shape = {"net_arch": {"pi": [], "vf": layers}, "model": model}
        learner = _new_learner(OwnActorCritic, shape, env, settings, device)
        notes |= {"version": NOTES_VERSION, "model": describe_model(model)}
    setattr(learner, NOTES, notes)
    run = Run(
        folder, "ppo", settings, resume, remember_worlds(graph, identity), describe_model(model)
    )
    run.keep_graph(graph)

    validation = (
        Validation([graph])
        if held_out is None
        else RecordedValidation(graph.with_history(None), held_out)
    )
    _learn(learner, run, settings, validation, progress)
    if model is not None:
        model.load_state_dict(
            load_algorithm(run.folder / "agent.zip").policy.action_net.state_dict()
        )
    return run


def _new_learner(
    policy: Any, shape: dict[str, Any], env: TrainingVecEnv, settings: PpoSettings, device: str
) -> MaskablePPO:
    return MaskablePPO(
        policy,
        VecMonitor(env),
        n_steps=settings.rollout_steps,
        batch_size=min(settings.batch_size, settings.envs * settings.rollout_steps),
        n_epochs=settings.epochs,
        gamma=1.0,
        # A baseline arrives with the last reward, and must reach the first step undiminished.
        gae_lambda=0.8 if settings.baseline is None else 1.0,
        policy_kwargs=shape,
        seed=settings.seed,
        device=pick_device(device),
    )


def _learn(
    model: Any,
    run: Run,
    settings: PpoSettings,
    validation: Validation | RecordedValidation,
    progress: Progress | None,
) -> None:
    """Learn in stretches. After each, measure the gap and write a checkpoint."""
    checkpoint = run.folder / "state.zip"
    if checkpoint.exists():
        model = load_algorithm(checkpoint, env=model.env, device=model.device)
        model.set_random_seed((settings.seed + model.num_timesteps) % 2**32)
    run.start(validation, model.num_timesteps)
    model.set_logger(configure(str(run.folder / "tensorboard"), ["tensorboard"]))
    stretch = math.ceil(settings.steps / settings.evaluations)
    with torch_threads(1):
        while model.num_timesteps < settings.steps:
            steps = min(stretch, settings.steps - model.num_timesteps)
            model.learn(steps, _Pace(settings, progress), reset_num_timesteps=False)
            gap = validation.gap(lambda graph: Sb3Policy(graph, model.policy, only_relevant=True))
            if run.is_best(gap):
                _save(model, run.folder / "agent.zip")
            run.note(model.num_timesteps, gap)
            _save(model, checkpoint)
            if progress:
                progress(min(model.num_timesteps, settings.steps), settings.steps, gap)
    model.logger.close()
    run.close()


class _Pace(BaseCallback):
    """Lowers the learning rate and the entropy bonus over the whole run, and reports progress."""

    def __init__(self, settings: PpoSettings, progress: Progress | None) -> None:
        super().__init__()
        self.settings, self.progress = settings, progress

    def _on_rollout_start(self) -> None:
        left = max(0.0, 1 - self.model.num_timesteps / self.settings.steps)
        rate = self.settings.learning_rate * left
        self.model.lr_schedule = lambda _: rate
        self.model.ent_coef = self.settings.entropy * left  # type: ignore[attr-defined]
        if self.progress:
            self.progress(self.model.num_timesteps, self.settings.steps, None)

    def _on_step(self) -> bool:
        return True


def _save(model: MaskablePPO, path: Path) -> None:
    with replacing(path) as scratch:
        # Left in, the schedule would be pickled as code, which other Pythons cannot read.
        model.save(scratch, exclude=["lr_schedule"])
