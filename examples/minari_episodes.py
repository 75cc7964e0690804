"""Minari records optimal episodes, and an agent copies them. It needs minari[create,hdf5]."""

import os
import tempfile
import warnings

import gymnasium as gym
import minari

from cdp_baselines import measure_gap
from cdp_gym import Agent, UniformInfo, make_policy
from cdp_gym.generators import family_graph

folder = tempfile.TemporaryDirectory()  # leave these two lines out to keep the data set
os.environ["MINARI_DATASETS_PATH"] = folder.name

graph = family_graph("mesh", 10, seed=0)
policy = make_policy("optimal", graph)  # glue
env = UniformInfo(gym.make("STConnectivity-v0", graph=graph))  # glue

collector = minari.DataCollector(env, record_infos=True)
for episode in range(1000):
    state, info = collector.reset(seed=episode)
    while not info["decided"]:
        state, _, _, _, info = collector.step(policy(state))
with warnings.catch_warnings(action="ignore"):  # Minari asks for an author and a link
    collector.create_dataset("cdp-gym/mesh-optimal-v0", algorithm_name="optimal")

# From here on, the data set is all that is needed. It holds the graph as well.
dataset = minari.load_dataset("cdp-gym/mesh-optimal-v0")
copied = {
    tuple(state): action
    for episode in dataset
    for state, action in zip(episode.observations[:-1], episode.actions, strict=True)
}


def act(state, info):
    return copied.get(tuple(state), info["action_mask"].argmax())


print("gap:", measure_gap(Agent(act, dataset.recover_environment())))  # glue
