"""Monte Carlo tree search that plans with `fork`, and so never sees the hidden world."""

import math
from collections import defaultdict

import gymnasium as gym
import numpy as np

from cdp_baselines import measure_gap
from cdp_gym import Agent

SIMULATIONS, EXPLORATION = 60, 5.0
env = gym.make("STConnectivity-v0", graph="figure2", mask="relevant")


def simulate(state, info, visits, totals):
    """Play one imagined episode, and add what each test went on to cost to the tree."""
    imagined, done, trail = env.unwrapped.fork(), False, []
    while not done:
        node, edges = state.tobytes(), np.flatnonzero(info["action_mask"])
        counts = np.array([visits[node, edge] for edge in edges]) + 1e-9
        costs = np.array([totals[node, edge] for edge in edges]) / counts
        edge = edges[np.argmin(costs - EXPLORATION * np.sqrt(math.log(2 + counts.sum()) / counts))]
        state, reward, done, _, info = imagined.step(edge)
        trail.append((node, edge, -reward))
    cost_to_go = 0.0
    for node, edge, cost in reversed(trail):
        cost_to_go += cost
        visits[node, edge] += 1
        totals[node, edge] += cost_to_go


def tree_search(observation, info):
    visits, totals = defaultdict(int), defaultdict(float)
    for _ in range(SIMULATIONS):
        simulate(observation, info, visits, totals)
    edges = np.flatnonzero(info["action_mask"])
    return max(edges, key=lambda edge: visits[observation.tobytes(), edge])


if __name__ == "__main__":
    print("gap:", measure_gap(Agent(tree_search, env, deterministic=False), episodes=100))
