"""How the history model learns by PPO, with a critic that gets hints about the hidden world."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.history.features import FEATURES
from cdp_agents.history.model import CandidateBatch, CandidateScorer
from cdp_agents.history.rollouts import HistoryRollouts
from cdp_agents.training.ppo_loop import Critique, Episode, Learner, Minibatches, Step
from cdp_agents.training.settings import HistoryPpoSettings
from cdp_gym.support.arrays import Array

# The candidates, and the hints about each.
Inputs = tuple[CandidateBatch, Tensor]


class HistoryLearner(Learner):
    """`shares` are the chances with which it draws the days to play."""

    model: CandidateScorer

    def __init__(
        self, rollouts: HistoryRollouts, shares: Array, settings: HistoryPpoSettings
    ) -> None:
        super().__init__()
        self._rollouts, self._shares, self._settings = rollouts, shares, settings
        width = settings.width
        self.model = CandidateScorer(rollouts.worlds.shape[1], width)
        self.encode = nn.Linear(FEATURES + 3, width)
        self.value = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def play(self, round_number: int, rng: np.random.Generator) -> list[Episode]:
        days = rng.choice(len(self._shares), self._settings.episodes, p=self._shares)
        return self._rollouts.play(self.model, days, rng)

    def minibatches(self, steps: Sequence[Step], rng: np.random.Generator) -> Minibatches:
        """Steps with about as many candidates go together, which wastes less on padding."""
        order = np.argsort([len(step.observation.edges) + 16 * rng.random() for step in steps])
        batches, device = [], self.model.head.weight.device
        for rows in np.array_split(order, max(1, len(steps) // self._settings.batch_size)):
            batch = CandidateBatch.of([steps[row].observation for row in rows], device)
            hints = torch.zeros((*batch.real.shape, 3), device=device)
            hints[batch.real] = hints.new_tensor(np.concatenate([steps[row].hints for row in rows]))
            batches.append((rows, (batch, hints)))
        turns = [rng.permutation(len(batches)) for _ in range(self._settings.epochs)]
        return Minibatches(batches, (batches[turn] for turn in np.concatenate(turns)))

    def logits(self, model: nn.Module, batch: Inputs) -> Tensor:
        return model(batch[0])

    def critique(self, batch: Inputs, steps: Sequence[Step]) -> Critique:
        (_, features, real), hints = batch
        hidden = self.encode(torch.cat([features, hints], dim=-1)).relu() * real[..., None]
        pooled = [hidden.amax(dim=1), hidden.sum(dim=1) / real.sum(dim=1, keepdim=True)]
        waste = 3 * self.value(torch.cat(pooled, dim=-1))[:, 0]
        return Critique(waste, torch.zeros_like(waste), 0.1)

    def critic_parameters(self) -> list[nn.Parameter]:
        return [*self.encode.parameters(), *self.value.parameters()]
