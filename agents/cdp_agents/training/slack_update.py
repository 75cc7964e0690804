"""PPO's update of the slack model, with a critic of the slack that is still to be paid."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.gnn.model import SlackScorer, mean_by
from cdp_agents.gnn.slack_features import PROMISE, SLACK_FEATURES
from cdp_agents.gnn.views import Batch
from cdp_agents.training.settings import SlackPpoSettings
from cdp_agents.training.slack_episodes import Step
from cdp_gym.support.arrays import Array

_CLIP = 0.2
_CRITIC_WIDTH = 64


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


def update(
    model: SlackScorer,
    critic: Critic,
    optimiser: torch.optim.Optimizer,
    episodes: Sequence[Sequence[Step]],
    settings: SlackPpoSettings,
    rng: np.random.Generator,
) -> dict[str, float]:
    """Learn from some episodes, and return figures for the log."""
    steps = [step for episode in episodes for step in episode]
    regret, target = _regrets(critic, episodes, settings, model.device)
    spread, entropies = regret.std() + 1e-9, []
    for epoch in range(settings.epochs):
        parts = max(1, len(steps) // settings.batch_size)
        for chosen in np.array_split(rng.permutation(len(steps)), parts):
            part = [steps[index] for index in chosen]
            views = [step.view.reversed() if epoch % 2 else step.view for step in part]
            batch = Batch.of(views, model.device)
            log_chances = model(batch)[0].log_softmax(dim=1)
            taken = log_chances[torch.arange(len(part)), [step.place for step in part]]
            ratio = (taken - taken.new_tensor([step.log_chance for step in part])).exp()
            worse = taken.new_tensor((regret[chosen] - regret.mean()) / spread)
            loss = torch.maximum(ratio * worse, ratio.clamp(1 - _CLIP, 1 + _CLIP) * worse).mean()
            entropy = -(log_chances.exp() * log_chances).sum(dim=1).mean()
            to_come, luck = critic(batch, part)
            error = (to_come + luck - taken.new_tensor(target[chosen])).square()
            size = taken.new_tensor([1 + step.bound / step.typical_cost for step in part])
            optimiser.zero_grad()
            (loss - settings.entropy * entropy + (error / size).mean()).backward()
            for each in (model, critic):
                torch.nn.utils.clip_grad_norm_(each.parameters(), 1.0)
            optimiser.step()
            entropies.append(entropy.item())
    return {"entropy": float(np.mean(entropies)), "advantage_spread": float(spread)}


def _regrets(
    critic: Critic, episodes: Sequence[Sequence[Step]], settings: SlackPpoSettings,
    device: torch.device,
) -> tuple[Array, Array]:  # fmt: skip
    """Minus the generalised advantage of each step, and the critic's target, in typical costs."""
    steps = [step for episode in episodes for step in episode]
    with torch.no_grad():
        predicted = critic(Batch.of([step.view for step in steps], device), steps)
    unit = np.array([step.typical_cost for step in steps])
    to_come, luck = (each.cpu().numpy() * unit for each in predicted)
    regret, index = np.zeros(len(steps)), len(steps)
    for episode in reversed(episodes):
        later = 0.0
        for step in reversed(episode):
            index -= 1
            regret[index] = step.slack + later - to_come[index] - luck[index]
            later = to_come[index] + settings.gae_lambda * regret[index]
    return regret / unit, (regret + to_come + luck) / unit
