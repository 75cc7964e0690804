"""The truth that scores are held against: an ordinary loop over every world of a small graph."""

import gymnasium as gym
import numpy as np

from cdp_gym import UncertainGraph
from reference import worlds_with_chances

FIXED, RANDOM = "STConnectivity-v0", "STConnectivityRandom-v0"
# The edge to "x" never matters, and the one from "b" to "a" soon stops mattering.
SMALL = UncertainGraph.from_edges(
    [("a", "x", 0.5, 1), ("s", "a", 0.7, 3), ("s", "b", 0.4, 5), ("b", "a", 0.5, 2),
     ("a", "t", 0.6, 7), ("b", "t", 0.2, 4)],
    "s", "t", name="small",
)  # fmt: skip


def fixed_env(**options):
    return gym.make(FIXED, graph=SMALL, **options)


def random_env(**options):
    return gym.make(RANDOM, generator="dag", max_nodes=20, max_edges=18, **options)


def episode(act, env, graph, world):
    """The charges, and whether it was truncated. The wrappers must leave the rewards alone."""
    observation, info = env.reset(options={"graph": graph, "world": world})
    cost, terminated, truncated = 0.0, False, False
    while not (terminated or truncated):
        observation, reward, terminated, truncated, info = env.step(act(observation, info))
        cost -= reward
    return cost, truncated


def plain_play(act, env, graph=SMALL, reset=lambda: None):
    """The expected cost, and the chance of a truncation."""
    totals = np.zeros(2)
    for world, chance in worlds_with_chances(graph):
        reset()
        totals += chance * np.array(episode(act, env, graph, world))
    return tuple(totals)
