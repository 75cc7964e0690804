"""PPO's update of the slack model, with a critic of the slack that is still to be paid."""

import copy
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.model import SlackScorer, mean_by
from cdp_agents.gnn.slack_features import PROMISE, SLACK_FEATURES
from cdp_agents.training.settings import SlackPpoSettings
from cdp_agents.training.slack_episodes import Step
from cdp_gym.support.arrays import Array

_CLIP = 0.2
_CRITIC_WIDTH, _CRITIC_RATE = 64, 3e-3
_WARM_UP = 0.08
# At each end, this share of the advantages is cut back, as a rare world can give a huge one.
_OUTLIERS = 0.002


class Critic(nn.Module):
    """Predicts the slack to come, and how far the tested edge's answer will move it.

    The answer is luck, which has mean 0 whatever the action, so it is taken out of the advantages.
    """

    def __init__(self) -> None:
        super().__init__()
        width = _CRITIC_WIDTH
        self.embed = nn.Sequential(nn.Linear(SLACK_FEATURES, width), nn.SiLU())
        self.share = nn.Sequential(nn.Linear(2 * width, width), nn.SiLU(), nn.Linear(width, 1))
        self.swing = nn.Sequential(nn.Linear(3 * width, width), nn.SiLU(), nn.Linear(width, 1))

    def forward(self, batch: Batch, steps: Sequence[Step]) -> tuple[Tensor, Tensor]:
        """The slack to come and this step's luck, both in typical costs."""
        views, places = batch.untested.shape
        features = mean_by(batch.slot, batch.features, views * places).view(views, places, -1)
        edges, promise = self.embed(features), features[..., PROMISE]
        promise = promise.masked_fill(~batch.untested, -torch.inf)
        weights = torch.stack([promise.softmax(dim=1), (6 * promise).softmax(dim=1)], dim=1)
        summary = (weights @ edges).flatten(1)
        tested = edges[torch.arange(views), [step.place for step in steps]]
        size = edges.new_tensor([step.bound / step.typical_cost for step in steps])
        to_come = size * nn.functional.softplus(self.share(summary)[:, 0] - 1.5)
        swing = size.sqrt() * self.swing(torch.cat([summary, tested], dim=1))[:, 0] / 4
        return to_come, swing * edges.new_tensor([step.surprise for step in steps])


class Learner(nn.Module):
    """The model, its critic, and the model as it began, from which it strays only for a gain."""

    def __init__(self, model: SlackScorer, settings: SlackPpoSettings) -> None:
        super().__init__()
        self.model, self.critic, self.anchor = model, Critic(), copy.deepcopy(model)
        self.settings = settings

    def optimiser(self) -> torch.optim.Optimizer:
        groups = [{"params": each.parameters()} for each in (self.model, self.critic)]
        return torch.optim.Adam(groups, fused=True)

    def update(
        self, optimiser: torch.optim.Optimizer, episodes: Sequence[Sequence[Step]], done: float,
        rng: np.random.Generator,
    ) -> dict[str, float]:  # fmt: skip
        """Learn from some episodes, at the share `done` of the run; return figures to log."""
        steps, settings = [step for episode in episodes for step in episode], self.settings
        # The policy waits for the critic to learn something.
        optimiser.param_groups[0]["lr"] = settings.learning_rate * min(done / _WARM_UP, 1 - done)
        optimiser.param_groups[1]["lr"] = _CRITIC_RATE * (1 - done)
        regret, target = self._regrets(episodes)
        regret = regret.clip(*np.quantile(regret, [_OUTLIERS, 1 - _OUTLIERS]))
        spread, strays = regret.std() + 1e-9, []
        regret = (regret - regret.mean()) / spread
        for epoch in range(settings.epochs):
            parts = max(1, len(steps) // settings.batch_size)
            for chosen in np.array_split(rng.permutation(len(steps)), parts):
                part = [steps[index] for index in chosen]
                views = [step.view.reversed() if epoch % 2 else step.view for step in part]
                batch = Batch.of(views, self.model.device)
                loss, stray = self._policy_loss(batch, part, regret[chosen])
                loss = (
                    loss + settings.anchor * stray + self._critic_loss(batch, part, target[chosen])
                )
                optimiser.zero_grad()
                loss.backward()
                for each in (self.model, self.critic):
                    torch.nn.utils.clip_grad_norm_(each.parameters(), 1.0)
                optimiser.step()
                strays.append(stray.item())
        return {"divergence": float(np.mean(strays)), "advantage_spread": float(spread)}

    def _policy_loss(
        self, batch: Batch, steps: Sequence[Step], regret: Array
    ) -> tuple[Tensor, Tensor]:
        """PPO's clipped loss, and the Kullback-Leibler divergence from the anchor."""
        log_chances = self.model(batch)[0].log_softmax(dim=1)
        with torch.no_grad():
            anchored = self.anchor(batch)[0].log_softmax(dim=1)
        taken = log_chances[torch.arange(len(steps)), [step.place for step in steps]]
        ratio = (taken - taken.new_tensor([step.log_chance for step in steps])).exp()
        worse = taken.new_tensor(regret)
        loss = torch.maximum(ratio * worse, ratio.clamp(1 - _CLIP, 1 + _CLIP) * worse).mean()
        return loss, (log_chances.exp() * (log_chances - anchored)).sum(dim=1).mean()

    def _critic_loss(self, batch: Batch, steps: Sequence[Step], target: Array) -> Tensor:
        to_come, luck = self.critic(batch, steps)
        size = luck.new_tensor([1 + step.bound / step.typical_cost for step in steps])
        return ((to_come + luck - luck.new_tensor(target)).square() / size).mean()

    def _regrets(self, episodes: Sequence[Sequence[Step]]) -> tuple[Array, Array]:
        """Each step's generalised advantage, negated, and the critic's target; in typical costs."""
        steps = [step for episode in episodes for step in episode]
        with torch.no_grad():
            predicted = self.critic(
                Batch.of([step.view for step in steps], self.model.device), steps
            )
        unit = np.array([step.typical_cost for step in steps])
        to_come, luck = (each.cpu().numpy() * unit for each in predicted)
        regret, index = np.zeros(len(steps)), len(steps)
        for episode in reversed(episodes):
            later = 0.0
            for step in reversed(episode):
                index -= 1
                regret[index] = step.slack + later - to_come[index] - luck[index]
                later = to_come[index] + self.settings.gae_lambda * regret[index]
        return regret / unit, (regret + to_come + luck) / unit
