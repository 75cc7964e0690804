"""How a corrector learns by PPO, with a critic of the slack that is still to be paid."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.model import Corrector, mean_by
from cdp_agents.gnn.numpy_model import CORRECTOR_FEATURES, PROMISE
from cdp_agents.slack.rollouts import RolloutJob, Settings, job_sizes, play
from cdp_agents.training.ppo_loop import Critique, Episode, Learner, Minibatches, Step
from cdp_gym.support.arrays import Array
from cdp_gym.support.workers import Workers

_CRITIC_WIDTH = 64


class Critic(nn.Module):
    """Predicts the slack to come, and how far the tested edge's answer will move it.

    The answer is luck, which has mean 0 whatever the action, so it is taken out of the advantages.
    """

    def __init__(self, features: int) -> None:
        super().__init__()
        width = _CRITIC_WIDTH
        self.embed = nn.Sequential(nn.Linear(features, width), nn.SiLU())
        self.share = nn.Sequential(nn.Linear(2 * width, width), nn.SiLU(), nn.Linear(width, 1))
        self.swing = nn.Sequential(nn.Linear(3 * width, width), nn.SiLU(), nn.Linear(width, 1))

    def forward(self, batch: Batch, steps: Sequence[Step]) -> Critique:
        views, places = batch.untested.shape
        features = mean_by(batch.slot, batch.features, views * places).view(views, places, -1)
        edges, promise = self.embed(features), features[..., PROMISE]
        promise = promise.masked_fill(~batch.untested, -torch.inf)
        weights = torch.stack([promise.softmax(dim=1), (6 * promise).softmax(dim=1)], dim=1)
        summary = (weights @ edges).flatten(1)
        tested = edges[torch.arange(views), [step.action for step in steps]]
        size = edges.new_tensor([step.hints.bound for step in steps])
        to_come = size * nn.functional.softplus(self.share(summary)[:, 0] - 1.5)
        swing = size.sqrt() * self.swing(torch.cat([summary, tested], dim=1))[:, 0] / 4
        luck = swing * edges.new_tensor([step.hints.surprise for step in steps])
        return Critique(to_come, luck, 1 / (1 + size))


class SlackLearner(Learner):
    """Its `anchor` is the model as PPO found it, from which it strays only for a gain."""

    model: Corrector

    def __init__(self, model: Corrector, settings: Settings, workers: Workers) -> None:
        super().__init__()
        self.model, self.critic = model, Critic(CORRECTOR_FEATURES[model.role])
        self.anchor = copy.deepcopy(model)
        self._settings, self._workers = settings, workers

    def play(self, round_number: int, rng: np.random.Generator) -> list[Episode]:
        settings, player = self._settings, copy.deepcopy(self.model).cpu()
        jobs = [
            RolloutJob(player, settings, size, (settings.seed, 3, round_number, number))
            for number, size in enumerate(job_sizes(settings.rollout_steps))
        ]
        return [episode for part in self._workers.map(play, jobs) for episode in part]

    def minibatches(self, steps: Sequence[Step], rng: np.random.Generator) -> Minibatches:
        """Every other epoch sees each problem reversed, which is the same problem."""
        views, device = [step.observation for step in steps], self.model.device
        parts = max(1, len(steps) // self._settings.batch_size)

        def epochs() -> Iterator[tuple[Array, Batch]]:
            for epoch in range(self._settings.epochs):
                for rows in np.array_split(rng.permutation(len(steps)), parts):
                    shown = [views[row].reversed() if epoch % 2 else views[row] for row in rows]
                    yield rows, Batch.of(shown, device)

        return Minibatches([(np.arange(len(steps)), Batch.of(views, device))], epochs())

    def logits(self, model: nn.Module, batch: Batch) -> Tensor:
        return model(batch)[0]

    def critique(self, batch: Batch, steps: Sequence[Step]) -> Critique:
        return self.critic(batch, steps)

    def critic_parameters(self) -> list[nn.Parameter]:
        return list(self.critic.parameters())
