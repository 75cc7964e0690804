"""RLlib's PPO with its action-masking module. It needs ray[rllib] and torch.

RLlib itself makes a folder for its logs in ~/ray_results.
"""

import gymnasium as gym
import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule
from ray.tune import register_env

from cdp_baselines import measure_gap
from cdp_gym import Agent, MaskObservation, local_ray


def make_env(_=None):
    env = gym.wrappers.FlattenObservation(gym.make("STConnectivity-v0"))
    env = gym.wrappers.DtypeObservation(env, np.float32)
    env = gym.wrappers.TransformReward(env, lambda reward: reward / 50)  # a test costs about 50
    return MaskObservation(env, observation_key="observations")  # glue


config = (
    PPOConfig()
    .environment("st-connectivity")
    .env_runners(num_env_runners=0, num_envs_per_env_runner=16)
    .rl_module(rl_module_spec=RLModuleSpec(ActionMaskingTorchRLModule))
    .training(gamma=1.0, lambda_=0.8, lr=1e-3, num_epochs=4, minibatch_size=256, entropy_coeff=0.01)
    .debugging(seed=0)
)

# Never `ray.init()`: left to itself, Ray contacts other hosts as it starts.
with local_ray():  # glue
    register_env("st-connectivity", make_env)
    algorithm = config.build_algo()
    for _ in range(20):
        algorithm.train()
    module = algorithm.get_module()
    algorithm.stop()


def act(observation, info):
    batch = {"obs": {key: torch.as_tensor(part)[None] for key, part in observation.items()}}
    return module.forward_inference(batch)["action_dist_inputs"].argmax().item()


print("gap:", measure_gap(Agent(act, make_env())))  # glue
