"""Plain Stable-Baselines3 on the environment. It needs the agents extra."""

import gymnasium as gym
from sb3_contrib import MaskablePPO

from cdp_baselines import solve
from cdp_gym import builtin_graph, expected_cost, make_policy

graph = builtin_graph("figure2")
env = gym.make("STConnectivity-v0", graph=graph)
model = MaskablePPO("MlpPolicy", env, gamma=1.0, n_steps=256, learning_rate=3e-3, seed=0)
model.learn(3000).save("figure2-agent.zip")

agent = make_policy("figure2-agent.zip", graph)
print(f"agent {expected_cost(graph, agent):.2f}, optimum {solve(graph).cost:.2f}")
