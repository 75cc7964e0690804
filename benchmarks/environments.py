"""Steps a second, as ratios to CartPole-v1 in the same run."""

import statistics
import time

import gymnasium as gym
import numpy as np

from cdp_baselines import VectorShaping
from cdp_gym import builtin_graph
from cdp_gym.generators import FAMILIES, FamilyGenerator, lattice
from cdp_gym.support.display import Table

COPIES, EDGES, ROUNDS = 1024, 20, 7


def _single(env: gym.Env, steps: int = 40_000) -> float:
    """Plays the edges in random orders, so no test is a repeat. Resets are timed too."""
    rng, cartpole = np.random.default_rng(0), env.action_space.n == 2
    orders = [
        (rng.integers(2, size=500) if cartpole else rng.permutation(EDGES)).tolist()
        for _ in range(100)
    ]
    env.reset(seed=0)
    done, episode, started = 0, 0, time.perf_counter()
    while done < steps:
        episode += 1
        for action in orders[episode % 100]:
            _, _, terminated, truncated, _ = env.step(action)
            done += 1
            if terminated or truncated:
                break
        env.reset()
    return done / (time.perf_counter() - started)


def _vector(env: gym.vector.VectorEnv, steps: int = 200) -> float:
    """Records legal random actions, and then times a replay of them under the same seed."""
    rng, actions = np.random.default_rng(0), []
    _, info = env.reset(seed=0)
    for _ in range(steps):
        mask = info.get("action_mask", 1)
        actions.append((rng.random((COPIES, env.single_action_space.n)) + mask).argmax(axis=1))
        info = env.step(actions[-1])[-1]
    env.reset(seed=0)
    started = time.perf_counter()
    for action in actions:
        env.step(action)
    return steps * COPIES / (time.perf_counter() - started)


def throughput() -> Table:
    graphs = {family: builtin_graph(f"{family}-paper-20-0") for family in FAMILIES}
    generator = FamilyGenerator(num_edges=EDGES)
    single, vector = gym.make("CartPole-v1"), gym.make_vec("CartPole-v1", COPIES)
    fixed = "STConnectivity-v0"
    contests = [
        *((f"single, {f}", gym.make(fixed, graph=g), single) for f, g in graphs.items()),
        *(
            (f"vector, {f}", gym.make_vec(fixed, COPIES, graph=g), vector)
            for f, g in graphs.items()
        ),
        (
            "vector, new graphs",
            gym.make_vec("STConnectivityRandom-v0", COPIES, generator=generator),
            single,
        ),
    ]

    return _race("Environments", contests)


def training_throughput() -> Table:
    """The settings that people train in: the mask of relevant edges, and shaped rewards."""
    rival = gym.make_vec("CartPole-v1", COPIES)

    def copies(graph=None, task="STConnectivity-v0", **options):
        options |= {} if graph is None else {"graph": graph}
        return gym.make_vec(task, COPIES, mask="relevant", **options)

    small, large, task = lattice(8, seed=0), lattice(16, seed=0), "STConnectivityRandom100-v0"
    envs = {
        "an undirected mesh of 20 edges": copies(builtin_graph("mesh-paper-20-0")),
        "a lattice of 113 edges": copies(small),
        "the same, with same-step autoreset": copies(small, autoreset_mode="SameStep"),
        "a lattice of 481 edges": copies(large),
        task: copies(task=task),
        "STConnectivityRandom400-v0": copies(task="STConnectivityRandom400-v0"),
        "113 edges under VectorShaping": VectorShaping(copies(small)),
        "the same, with worlds=64": VectorShaping(copies(small), worlds=64),
    }
    contests = [(name, env, rival) for name, env in envs.items()]
    return _race('Vector environments with mask="relevant"', contests)


def _race(title: str, contests: list[tuple]) -> Table:
    def rate(env: gym.Env | gym.vector.VectorEnv) -> float:
        return _single(env) if isinstance(env, gym.Env) else _vector(env)

    rows = []
    for name, env, rival in contests:
        pairs = [(rate(env), rate(rival)) for _ in range(ROUNDS)]
        ratios = [ours / theirs for ours, theirs in pairs]
        rows.append(
            (
                name,
                f"{statistics.median(ours for ours, _ in pairs):,.0f}",
                "single" if isinstance(rival, gym.Env) else "vector",
                f"{statistics.median(ratios):.3g} ({min(ratios):.3g} to {max(ratios):.3g})",
            )
        )
    columns = ("environment", "steps a second", "CartPole-v1", f"ratio: median (range) of {ROUNDS}")
    return Table(title, columns, rows)
