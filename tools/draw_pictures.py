"""Draws the README's pictures into docs/."""

from pathlib import Path

import gymnasium as gym
from PIL import Image

from cdp_baselines.benchmarking.entrants import DEFAULT_POLICIES
from cdp_baselines.benchmarking.reports.plots import gap_by
from cdp_baselines.benchmarking.run import sweep
from cdp_gym import builtin_graph, make_policy

DOCS = Path(__file__).parent.parent / "docs"


def episode() -> None:
    """The optimal policy in one world of the built-in graph."""
    env = gym.make("STConnectivity-v0", render_mode="rgb_array")
    policy = make_policy("optimal", builtin_graph())
    state, _ = env.reset(seed=3)
    frames, done = [Image.fromarray(env.render())], False
    while not done:
        state, _, done, _, _ = env.step(policy(state))
        frames.append(Image.fromarray(env.render()))
    times = [900] * (len(frames) - 1) + [3000]
    path = DOCS / "episode.gif"
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=times, loop=0)


def gaps() -> None:
    rows = sweep(["edges12", "edges16", "edges20"], [*DEFAULT_POLICIES, "gnn"])
    gap_by(rows, "edges").savefig(DOCS / "gaps.png", dpi=100)


if __name__ == "__main__":
    episode()
    gaps()
