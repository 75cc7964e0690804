"""Draws docs/episode.gif: the optimal policy in one world of the built-in graph."""

from pathlib import Path

import gymnasium as gym
from PIL import Image

from cdp_gym import builtin_graph, make_policy

env = gym.make("STConnectivity-v0", render_mode="rgb_array")
policy = make_policy("optimal", builtin_graph())
state, _ = env.reset(seed=3)
frames, done = [Image.fromarray(env.render())], False
while not done:
    state, _, done, _, _ = env.step(policy(state))
    frames.append(Image.fromarray(env.render()))
durations = [900] * (len(frames) - 1) + [3000]
path = Path(__file__).parent.parent / "docs" / "episode.gif"
frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, loop=0)
