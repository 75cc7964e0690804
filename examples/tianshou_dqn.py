"""Tianshou's DQN, which reads the action mask from the observation. It needs tianshou."""

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

from cdp_baselines import measure_gap
from cdp_gym import Agent, MaskObservation, UniformInfo


def make_env():
    env = gym.wrappers.FlattenObservation(gym.make("STConnectivity-v0"))
    env = gym.wrappers.TransformReward(env, lambda reward: reward / 50)  # a test costs about 50
    return MaskObservation(UniformInfo(env), observation_key="obs", mask_key="mask")  # glue


torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002 (Tianshou explores with the global generator)
env, envs = make_env(), DummyVectorEnv([make_env] * 16)
envs.seed(0)
edges = int(env.action_space.n)

model = Net(state_shape=3 * edges, action_shape=edges, hidden_sizes=[128, 128])
policy = DiscreteQLearningPolicy(model=model, action_space=env.action_space, eps_training=0.2)
algorithm = DQN(
    policy=policy, optim=AdamOptimizerFactory(lr=5e-4), gamma=1.0, target_update_freq=100
)
collector = Collector(algorithm, envs, VectorReplayBuffer(60_000, 16), exploration_noise=True)
algorithm.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=60_000,
        collection_step_num_env_steps=160,
        update_step_num_gradient_steps_per_sample=0.1,
        batch_size=256,
        verbose=False,
        show_progress=False,
    )
)


def act(observation, info):
    return policy(Batch(obs=[observation], info=[info])).act.item()


print("gap:", measure_gap(Agent(act, env)))  # glue
