"""TorchRL's PPO with a masked distribution. It needs torchrl."""

import gymnasium as gym
import numpy as np
import torch
from tensordict.nn import InteractionType, TensorDictModule
from torchrl.envs import GymWrapper, RewardScaling, TransformedEnv
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from cdp_baselines import measure_gap
from cdp_gym import Agent, MaskObservation, UniformInfo


def make_env():
    env = gym.wrappers.FlattenObservation(gym.make("STConnectivity-v0"))
    return MaskObservation(UniformInfo(gym.wrappers.DtypeObservation(env, np.float32)))  # glue


torch.manual_seed(0)
env = GymWrapper(make_env(), categorical_action_encoding=True)
env = TransformedEnv(env, RewardScaling(loc=0, scale=1 / 50))  # a test costs about 50
env.set_seed(0)
edges = env.action_spec.n

model = MLP(3 * edges, edges, num_cells=[128, 128])
logits = TensorDictModule(
    lambda seen, allowed: (model(seen), allowed.bool()),
    in_keys=["observation", "action_mask"],
    out_keys=["logits", "mask"],
)
actor = ProbabilisticActor(
    logits,
    ["logits", "mask"],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
    default_interaction_type=InteractionType.RANDOM,
)
critic = ValueOperator(MLP(3 * edges, 1, num_cells=[128, 128]))
advantage = GAE(gamma=1.0, lmbda=0.8, value_network=critic)
objective = ClipPPOLoss(actor, critic, normalize_advantage=True, functional=False)
optimiser = torch.optim.Adam([*model.parameters(), *critic.parameters()], 1e-3)

for _ in range(40):
    with torch.no_grad():
        steps = advantage(env.rollout(1024, actor, break_when_any_done=False))
    for _ in range(4):
        for rows in torch.randperm(len(steps)).split(256):
            losses = objective(steps[rows])
            optimiser.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"] + losses["loss_entropy"]).backward()
            optimiser.step()


def act(observation, info):
    seen, allowed = (torch.as_tensor(observation[key]) for key in ("observation", "action_mask"))
    return model(seen).masked_fill(allowed == 0, -torch.inf).argmax().item()


print("gap:", measure_gap(Agent(act, make_env())))  # glue
