"""The project's own PPO loop. A `Learner` says how its model plays, and what its critic sees."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.training.recorded import RecordedValidation
from cdp_agents.training.run import Progress, Run
from cdp_agents.training.saved_state import restore_state, save_state
from cdp_agents.training.validation import Validation
from cdp_gym.support.arrays import Array


class Step(NamedTuple):
    """One decision. `cost` is minus its reward, and `hints` are for the critic alone."""

    observation: Any
    action: int
    log_chance: float
    cost: float
    hints: Any
    unit: float = 1.0  # of cost, in which the critic and the advantages count
    goes_on: bool = False  # its episode was cut off after it, so the critic must tell the rest


Episode = list[Step]


@dataclass(frozen=True, kw_only=True)
class PpoConfig:
    """Both learning rates and the entropy bonus fall to 0 in a straight line."""

    steps: int
    evaluations: int
    learning_rate: float
    critic_rate: float
    gae_lambda: float
    seed: tuple[int, ...]
    minutes: float = math.inf
    clip: float = 0.2
    entropy: float = 0.0
    anchor: float = 0.0  # the weight of the divergence from the learner's `anchor` model
    warm_up: float = 0.0  # the share of the run in which the policy's rate rises
    outliers: float = 0.0  # the share of the advantages that is cut back at each end
    most_gradient: float = 1.0
    most_critic_gradient: float = 1.0


class Learner(nn.Module, ABC):
    """A `model`, its critic, and whatever else a resumed run needs."""

    model: nn.Module
    anchor: nn.Module

    @abstractmethod
    def play(self, round_number: int, rng: np.random.Generator) -> list[Episode]:
        """Episodes, with choices drawn from the model. Mark the last step of any that goes on."""

    @abstractmethod
    def minibatches(self, steps: Sequence[Step], rng: np.random.Generator) -> "Minibatches":
        """The steps as the model's inputs."""

    @abstractmethod
    def logits(self, model: nn.Module, batch: Any) -> Tensor:
        """A row for each step."""

    @abstractmethod
    def critique(self, batch: Any, steps: Sequence[Step]) -> "Critique":
        """What the critic makes of each step."""

    @abstractmethod
    def critic_parameters(self) -> list[nn.Parameter]:
        """Those that `critique` uses."""


class Minibatches(NamedTuple):
    """Pairs of some steps' places and their inputs: each step once, and then every epoch's."""

    once: Sequence[tuple[Array, Any]]
    epochs: Iterator[tuple[Array, Any]]


class Critique(NamedTuple):
    to_come: Tensor  # the cost from this step on
    luck: Tensor  # what the step's answer adds to that, which has mean 0 whatever the action
    weight: Tensor | float  # of the squared error of their sum


def train(
    learner: Learner, config: PpoConfig, run: Run, validation: Validation | RecordedValidation,
    checkpoint: Callable[[], float], progress: Progress | None,
    prepare: Callable[[], tuple[int, int] | None] = lambda: None,
) -> None:  # fmt: skip
    """Play and update in rounds, going on from the run's saved state if it has one.

    `checkpoint` saves the model as it sees fit, and returns its gap. `prepare` begins a run that
    has no saved state. It may return the steps and the rounds that were done by other means.
    """
    path, kind = run.folder / "state.safetensors", f"cdp-gym-{run.record['trainer']}-state"
    optimiser = make_optimiser(learner)
    steps, rounds = restore_state(path, kind, learner, optimiser, "steps", "rounds")
    run.start(validation, steps)

    def evaluate(**scalars: float) -> None:
        run.note(steps, gap := checkpoint(), **scalars)
        save_state(path, kind, learner, optimiser, {"steps": steps, "rounds": rounds})
        if progress:
            progress(min(steps, config.steps), config.steps, gap)

    def is_over() -> bool:
        return steps >= config.steps or run.seconds >= 60 * config.minutes

    if not path.exists():
        steps, rounds = prepare() or (0, 0)
        evaluate()
    stretch, over = config.steps / config.evaluations, is_over()
    while not over:
        rng = np.random.default_rng([*config.seed, rounds])
        episodes = learner.play(rounds, rng)
        scalars = update(learner, config, optimiser, episodes, steps / config.steps, rng)
        before, steps, rounds = steps, steps + sum(map(len, episodes)), rounds + 1
        if (over := is_over()) or steps // stretch > before // stretch:
            evaluate(**scalars)
        elif progress:
            progress(steps, config.steps, None)
    run.close()


def make_optimiser(learner: Learner) -> torch.optim.Optimizer:
    groups = learner.model.parameters(), learner.critic_parameters()
    return torch.optim.Adam([{"params": each} for each in groups], fused=True)


def update(
    learner: Learner, config: PpoConfig, optimiser: torch.optim.Optimizer,
    episodes: Sequence[Episode], done: float, rng: np.random.Generator,
) -> dict[str, float]:  # fmt: skip
    """Learn from some episodes, when the share `done` of the run is over; return figures to log."""
    policy_group, critic_group = optimiser.param_groups
    risen = done / config.warm_up if config.warm_up else 1.0
    policy_group["lr"] = config.learning_rate * min(risen, 1 - done)
    critic_group["lr"] = config.critic_rate * (1 - done)

    steps = [step for episode in episodes for step in episode]
    batches, (to_come, luck) = learner.minibatches(steps, rng), np.empty((2, len(steps)))
    with torch.no_grad():
        for rows, batch in batches.once:
            foretold = learner.critique(batch, [steps[row] for row in rows])
            to_come[rows], luck[rows] = foretold.to_come.cpu().numpy(), foretold.luck.cpu().numpy()
    excess = excess_costs(episodes, to_come, luck, config.gae_lambda)
    targets = excess + to_come + luck
    excess = excess.clip(*np.quantile(excess, [config.outliers, 1 - config.outliers]))
    advantages, logged = (excess.mean() - excess) / (excess.std() + 1e-9), []

    for rows, batch in batches.epochs:
        chosen = [steps[row] for row in rows]
        log_chances = learner.logits(learner.model, batch).log_softmax(dim=1)
        taken = log_chances[torch.arange(len(rows)), [step.action for step in chosen]]
        ratio = (taken - taken.new_tensor([step.log_chance for step in chosen])).exp()
        advantage = taken.new_tensor(advantages[rows])
        clipped = ratio.clamp(1 - config.clip, 1 + config.clip)
        gain = torch.minimum(ratio * advantage, clipped * advantage).mean()
        entropy = -(log_chances.exp() * log_chances).sum(dim=1).mean()
        divergence = torch.zeros_like(entropy)
        if config.anchor:
            with torch.no_grad():
                anchored = learner.logits(learner.anchor, batch).log_softmax(dim=1)
            divergence = (log_chances.exp() * (log_chances - anchored)).sum(dim=1).mean()
        foretold = learner.critique(batch, chosen)
        error = foretold.to_come + foretold.luck - taken.new_tensor(targets[rows])
        loss = (foretold.weight * error.square()).mean() - gain
        loss = loss - config.entropy * (1 - done) * entropy + config.anchor * divergence
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(policy_group["params"], config.most_gradient)
        nn.utils.clip_grad_norm_(critic_group["params"], config.most_critic_gradient)
        optimiser.step()
        logged.append((entropy.item(), divergence.item()))
    means = np.mean(logged, axis=0).tolist()
    return {
        "train/waste": float(sum(step.cost / step.unit for step in steps) / len(episodes)),
        "train/entropy": means[0],
        "divergence": means[1],
        "advantage_spread": float(excess.std()),
    }


def excess_costs(
    episodes: Sequence[Episode], to_come: Array, luck: Array, gae_lambda: float
) -> Array:
    """Minus each step's generalised advantage: how much more was paid from it on than foretold."""
    excess, row = np.empty(len(to_come)), len(to_come)
    for episode in reversed(episodes):
        later = 0.0
        for step in reversed(episode):
            row -= 1
            excess[row] = (step.cost + later) / step.unit - to_come[row] - luck[row]
            excess[row] *= not step.goes_on
            later = (to_come[row] + gae_lambda * excess[row]) * step.unit
    return excess
