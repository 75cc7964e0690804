"""PPO with action masks in a single file, in CleanRL's manner. It needs only torch."""

from dataclasses import dataclass

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Categorical

from cdp_baselines import measure_gap
from cdp_gym import Agent


@dataclass
class Settings:
    updates: int = 60
    envs: int = 256
    rollout_steps: int = 16
    epochs: int = 4
    minibatch: int = 512
    learning_rate: float = 2e-3
    gae_lambda: float = 0.8  # the discount is 1, so that the return is minus the total cost
    clip: float = 0.2
    entropy: float = 0.02
    reward_scale: float = 0.02  # a test costs about 50


def perceptron(inputs, outputs):
    hidden = [nn.Linear(inputs, 128), nn.Tanh(), nn.Linear(128, 128), nn.Tanh()]
    return nn.Sequential(*hidden, nn.Linear(128, outputs))


def encode(states):
    return nn.functional.one_hot(torch.as_tensor(states).long(), 3).flatten(-2).float()


def choices(seen, masks):
    return Categorical(logits=actor(seen).masked_fill(torch.as_tensor(masks) == 0, -1e9))


settings = Settings()
torch.manual_seed(0)
envs = gym.make_vec("STConnectivity-v0", settings.envs, autoreset_mode="SameStep")  # glue
edges = envs.single_action_space.n
actor, critic = perceptron(3 * edges, edges), perceptron(3 * edges, 1)
weights = [*actor.parameters(), *critic.parameters()]
optimiser = torch.optim.Adam(weights, eps=1e-5)
states, info = envs.reset(seed=0)

for update in range(settings.updates):
    left = 1 - update / settings.updates
    optimiser.param_groups[0]["lr"] = settings.learning_rate * left

    steps = []
    with torch.no_grad():
        for _ in range(settings.rollout_steps):
            seen, masks = encode(states), torch.as_tensor(info["action_mask"])
            chances = choices(seen, masks)
            actions = chances.sample()
            states, rewards, terminated, _, info = envs.step(actions.numpy())
            outcome = torch.tensor(rewards).float(), torch.tensor(~terminated)
            steps.append((seen, masks, actions, chances.log_prob(actions), *outcome))
        seen, masks, actions, old_logs, rewards, going = map(torch.stack, zip(*steps, strict=True))
        values = critic(torch.cat([seen, encode(states)[None]])).squeeze(-1)

    errors = settings.reward_scale * rewards + going * values[1:] - values[:-1]
    advantages = errors.clone()
    for step in reversed(range(settings.rollout_steps - 1)):
        advantages[step] += settings.gae_lambda * going[step] * advantages[step + 1]
    columns = seen, masks, actions, old_logs, advantages, advantages + values[:-1]
    columns = [column.flatten(0, 1) for column in columns]

    for _ in range(settings.epochs):
        for rows in torch.randperm(len(columns[0])).split(settings.minibatch):
            seen, masks, actions, old_logs, gains, returns = (column[rows] for column in columns)
            chances = choices(seen, masks)
            ratio = (chances.log_prob(actions) - old_logs).exp()
            gains = (gains - gains.mean()) / (gains.std() + 1e-8)
            clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
            loss = -torch.min(ratio * gains, clipped * gains).mean()
            loss += 0.5 * (critic(seen).squeeze(-1) - returns).square().mean()
            loss -= settings.entropy * left * chances.entropy().mean()
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(weights, 0.5)
            optimiser.step()


def act(state, info):
    return choices(encode(state), info["action_mask"]).mode.item()


print("gap:", measure_gap(Agent(act, gym.make("STConnectivity-v0"))))  # glue
