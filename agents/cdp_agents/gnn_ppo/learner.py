"""How a GNN learns from rewards, with a small critic of its own."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.gnn import influences
from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.features import FEATURES
from cdp_agents.gnn.inference import device_of, run_model
from cdp_agents.gnn.view import sees_influences
from cdp_agents.gnn_ppo.rollouts import Rollouts
from cdp_agents.training.ppo_loop import Critique, Episode, Learner, Minibatches, Step
from cdp_agents.training.settings import GnnPpoSettings, TaskPpoSettings
from cdp_gym.support.arrays import Array

_CRITIC_WIDTH = 64


class GnnLearner(Learner):
    """The model is one of the project's, or any that scores a `Batch`."""

    def __init__(
        self, model: nn.Module, rollouts: Rollouts, settings: GnnPpoSettings | TaskPpoSettings
    ) -> None:
        super().__init__()
        self.model, self._rollouts, self._settings = model, rollouts, settings
        self._inputs = inputs = influences.FEATURES if sees_influences(model) else FEATURES
        self.to_come, self.swing = _perceptron(2 * inputs), _perceptron(3 * inputs)

    def play(self, round_number: int, rng: np.random.Generator) -> list[Episode]:
        settings = self._settings
        left = total_turns(settings) - round_number * settings.rollout_steps
        return self._rollouts.play(self.model, min(settings.rollout_steps, max(1, left)), rng)

    def minibatches(self, steps: Sequence[Step], rng: np.random.Generator) -> Minibatches:
        parts, device = max(1, len(steps) // self._settings.batch_size), device_of(self.model)

        def epochs() -> Iterator[tuple[Array, Batch]]:
            for _ in range(self._settings.epochs):
                for rows in np.array_split(rng.permutation(len(steps)), parts):
                    yield rows, Batch.of([steps[row].observation for row in rows], device)

        return Minibatches([(np.arange(len(steps)), None)], epochs())

    def logits(self, model: nn.Module, batch: Batch) -> Tensor:
        return run_model(model, batch)[0]

    def critique(self, batch: Batch | None, steps: Sequence[Step]) -> Critique:
        """An answer is luck, of mean 0 whatever the action, so it is taken out of the advantage."""
        inputs = np.array([step.hints.inputs for step in steps])
        seen = torch.from_numpy(inputs).to(device_of(self.model))
        surprises = seen.new_tensor([step.hints.surprise for step in steps])
        to_come = self.to_come(seen[:, : 2 * self._inputs])[:, 0]
        return Critique(to_come, self.swing(seen)[:, 0] * surprises, 1.0)

    def critic_parameters(self) -> list[nn.Parameter]:
        return [*self.to_come.parameters(), *self.swing.parameters()]


def total_turns(settings: GnnPpoSettings | TaskPpoSettings) -> int:
    """The steps of each copy in the whole run. They are rounded down, to keep within a budget."""
    return max(1, settings.steps // settings.envs)


def _perceptron(inputs: int) -> nn.Module:
    width = _CRITIC_WIDTH
    hidden = nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU()
    return nn.Sequential(*hidden, nn.Linear(width, 1))
