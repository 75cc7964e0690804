"""A graph neural network that learns from the raw observation and from rewards, in a single file.

It is the leaderboard's `raw-gnn`. Running this file follows the protocol with it, and so does this:

    cdp-gym protocol examples.raw_gnn:learn --name raw-gnn --track rewards-only --inputs raw
"""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

from cdp_baselines import VectorShaping, follow_protocol
from cdp_gym import ABSENT, UNTESTED, Agent, MaskObservation


@dataclass
class Settings:
    envs: int = 64
    rollout_steps: int = 32
    minibatch: int = 64
    epochs: int = 1
    learning_rate: float = 3e-3
    discount: float = 0.9  # shaped rewards already speak for the later steps
    gae_lambda: float = 0.5
    clip: float = 0.2
    entropy: float = 0.05
    worlds: int = 16  # behind each shaped reward
    refund: float = 0.3  # of each cost; this shapes with a multiple of the bound
    width: int = 32
    channels: int = 16
    rounds: int = 10
    validations: int = 10


def perceptron(inputs, width, outputs):
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, outputs))


def sum_by(index, rows, size):
    return rows.new_zeros(size, rows.shape[1]).index_add_(0, index, rows)


def cost_unit(seen):
    """The geometric mean of each graph's costs."""
    real = seen["edge_mask"]
    return (torch.where(real > 0, seen["cost"], 1).log().sum(dim=1) / real.sum(dim=1)).exp()


class Gnn(nn.Module):
    """Signals spread from the source along the arcs, and from the target against them.

    Each arc sets a gate for each channel. It is then scored by what arrives at its two ends.
    """

    def __init__(self, width, channels, rounds):
        super().__init__()
        self.rounds = rounds
        self.gate, self.own = perceptron(6, width, channels), nn.Linear(6, width)
        self.near, self.far = nn.Linear(2 * channels, width), nn.Linear(2 * channels, width)
        self.through = nn.Linear(channels, width)
        self.context = perceptron(width + channels, width, width)
        self.score, self.value = perceptron(width, width, 1), perceptron(width, width, 1)

    def forward(self, seen):
        """The logits of the edges, and the value, for a batch of observations."""
        (count, slots), places = seen["state"].shape, seen["node_mask"].shape[1]
        there = seen["state"] != ABSENT  # padding reads as absent
        both_ways = torch.stack([there, there & (seen["directed"] == 0)], dim=2)
        graph, edge, is_back = both_ways.nonzero(as_tuple=True)
        ends = torch.stack([seen["tails"], seen["heads"]], dim=2)
        near, far = (graph * places + ends[graph, edge, end] for end in (is_back, 1 - is_back))
        untested = seen["state"][graph, edge] == UNTESTED
        p = torch.where(untested, seen["p"][graph, edge], 1).logit(0.01)
        price = untested * seen["cost"][graph, edge] / cost_unit(seen)[graph]
        columns = (
            p,
            p.tanh(),
            price / 2,
            (price + 0.05).log(),
            ~untested,
            seen["directed"][graph, 0],
        )
        arcs = torch.stack(columns, dim=1)

        gates = (self.gate(arcs) + p[:, None] - 1).sigmoid()
        source, target = (torch.arange(count) * places + seen["terminals"].T).unbind()
        onward = self.spread(gates, near, far, source, count * places)
        backward = self.spread(gates, far, near, target, count * places)

        nodes = torch.cat([onward, backward], dim=1) * 4 - 2
        arcs = self.own(arcs) + self.near(nodes).index_select(0, near)
        arcs = arcs + self.far(nodes).index_select(0, far)
        through = onward.index_select(0, near) * backward.index_select(0, far)
        arcs = (arcs + self.through(4 * through)).relu()
        summary = torch.cat([sum_by(graph, arcs, count) / slots, 4 * onward[target] - 2], dim=1)
        context = self.context(summary)
        scores = self.score(arcs + context.index_select(0, graph))[:, 0]
        both_ways = scores.new_full(both_ways.shape, -1e9).index_put((graph, edge, is_back), scores)
        logits = (3 * both_ways).logsumexp(dim=2)
        return logits.masked_fill(seen["action_mask"] == 0, -1e9), self.value(context)[:, 0]

    def spread(self, gates, near, far, start, nodes):
        fed = gates.new_zeros(nodes, gates.shape[1]).index_fill(0, start, 3.0)
        signals = fed.tanh()
        for _ in range(self.rounds):
            signals = fed.index_add(0, far, gates * signals.index_select(0, near)).tanh()
        return signals


def tensors(observations):
    return {name: torch.as_tensor(part) for name, part in observations.items()}


def make_envs(task, copies):
    return MaskObservation(gym.make_vec(task, copies, mask="relevant", autoreset_mode="SameStep"))


def learn(trial, settings=None):
    """PPO on the trial's task, within its budget."""
    settings = settings or Settings()
    torch.manual_seed(trial.seed)
    torch.set_num_threads(1)
    model = Gnn(settings.width, settings.channels, settings.rounds)
    optimiser = torch.optim.Adam(model.parameters(), eps=1e-5, fused=True)
    envs = make_envs(trial.task, settings.envs)
    envs = VectorShaping(envs, settings.worlds, expected=True, seed=trial.seed)

    @torch.no_grad()
    def act(observations, info):
        return model(tensors(observations))[0].argmax(dim=1).numpy()

    agent = Agent(act, make_envs(trial.task, 64), deterministic=True)
    seen = tensors(envs.reset(seed=trial.seed * settings.envs)[0])
    updates = trial.budget // (settings.envs * settings.rollout_steps)
    marks = np.linspace(0, updates, settings.validations + 1)[1:-1].astype(int)
    for update in range(updates):
        if update in marks:
            trial.validate(agent)
        left, steps = 1 - update / updates, []
        optimiser.param_groups[0]["lr"] = settings.learning_rate * left
        with torch.no_grad():
            for _ in range(settings.rollout_steps):
                logits, values = model(seen)
                actions = (chances := Categorical(logits=logits)).sample()
                after, rewards, ended, _, info = envs.step(actions.numpy())
                rewards = torch.as_tensor(
                    rewards + settings.refund * info["cost"]
                ).float() / cost_unit(seen)
                taken = {"action": actions, "log_chance": chances.log_prob(actions)}
                outcome = {"value": values, "reward": rewards, "goes_on": torch.as_tensor(~ended)}
                steps.append(seen | taken | outcome)
                seen = tensors(after)
            later = model(seen)[1]
            for step in reversed(steps):
                step["target"] = step["reward"] + settings.discount * step["goes_on"] * later
                later = step["value"].lerp(step["target"], settings.gae_lambda)
        steps = {name: torch.cat([step[name] for step in steps]) for name in steps[0]}
        advantages = steps["target"] - steps["value"]
        steps["advantage"] = (advantages - advantages.mean()) / (advantages.std() + 1e-8)

        for _ in range(settings.epochs):
            for rows in torch.randperm(len(advantages)).split(settings.minibatch):
                batch = {name: part[rows] for name, part in steps.items()}
                logits, values = model(batch)
                chances = Categorical(logits=logits)
                ratio = (chances.log_prob(batch["action"]) - batch["log_chance"]).exp()
                clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
                gain = torch.minimum(ratio * batch["advantage"], clipped * batch["advantage"])
                error = nn.functional.smooth_l1_loss(values, batch["target"], beta=3.0)
                bonus = settings.entropy * left * chances.entropy()
                optimiser.zero_grad()
                (error - (gain + bonus).mean()).backward()
                nn.utils.clip_grad_norm_(model.parameters(), 1.0)
                optimiser.step()
    torch.save(model.state_dict(), trial.folder / "model.pt")
    return agent


if __name__ == "__main__":
    about = {"name": "raw-gnn", "track": "rewards-only", "inputs": "raw"}
    entry = follow_protocol(learn, "runs/protocol/raw-gnn", report=print, **about)
    print(f"Its mean gap to the sampled bound is {entry.gaps.mean():.1%}.")
