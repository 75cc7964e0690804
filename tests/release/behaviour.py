"""Seeded episodes and command outputs, by way of the first release's public names alone."""

import hashlib
import random
from collections import defaultdict

import gymnasium as gym
import numpy as np

from cdp_cli.paper import plan
from cdp_gym import builtin_graph
from cdp_gym.generators import FamilyGenerator, series_parallel

FIXED, RANDOM = "STConnectivity-v0", "STConnectivityRandom-v0"
_STEPS, _COPIES = 150, 3

ENVIRONMENTS = {
    "fixed": (FIXED, {}),
    "fixed, three edges": (FIXED, {"graph": "figure2"}),
    "fixed, undirected and relevant": (FIXED, {"graph": "mesh-wide-16-0", "mask": "relevant"}),
    "fixed, directed and relevant": (FIXED, {"graph": "digraph-paper-12-0", "mask": "relevant"}),
    "fixed, limited": (FIXED, {"max_tests": 4}),
    "random": (RANDOM, {}),
    "random, padded and relevant": (
        RANDOM,
        {"generator": FamilyGenerator(num_edges=[6, 9]), "max_edges": 12, "mask": "relevant"},
    ),
    "random, own generator and limited": (
        RANDOM,
        {"generator": lambda rng: series_parallel(7, seed=rng), "max_tests": 5},
    ),
}
MODES = ("single", "NextStep", "SameStep", "Disabled")

_PAPER = "optimal,greedy,opsort,pesort,intsort,adasub,random"
COMMANDS = {
    "solve": "solve",
    "solve, limited": "solve mesh-wide-16-0 --max-tests 4",
    "probe": "probe default --policy optimal --absent s,c",
    "benchmark": f"benchmark default --policies {_PAPER} --episodes 50 --seed 3",
    "train": "train figure2 --steps 64 --set envs=2 --out run",
}
ANSWERS = "y\nn\ny\n" * 4
# These keys must stay, but their values depend on the machine or on how the work is done.
FREE_VALUES = ("seconds", "setup_seconds", "seconds_per_decision", "states", "method")
FREE_IN_TRAINING = ("gap", "weighted")


def shrink_reproduce(set_attribute):
    """Make `reproduce --quick` take seconds."""
    tiny = plan.Plan((750,), (1000,), plan.QUICK.twitter[:1], 1, 2, {})
    set_attribute(plan, "QUICK", tiny)
    set_attribute(plan, "SMALL_GRAPHS", 1)


class _Trace:
    """Everything that an environment returns, as one series for each key."""

    def __init__(self):
        self.series = defaultdict(list)

    def add(self, name, value):
        if isinstance(value, dict):
            for key, part in value.items():
                self.add(f"{name}.{key}", part)
        elif isinstance(value, np.ndarray) and value.dtype == object:
            for part in value:
                self.add(name, part)
        elif value is not None:
            self.series[name].append(np.array(value))

    def summary(self):
        """Whole numbers as a digest. Floats, whose last digit may vary, as a few weighted sums."""
        found = {}
        for name, arrays in self.series.items():
            values = np.stack(arrays)
            found[name] = {"dtype": str(values.dtype), "shape": list(values.shape)}
            if values.dtype.kind == "f":
                parts = np.array_split(values.ravel().astype(float), 5)
                found[name]["sums"] = [float(part @ np.arange(1, len(part) + 1)) for part in parts]
            else:
                found[name]["sha256"] = hashlib.sha256(values.astype("<i8").tobytes()).hexdigest()
        return found


def _action(mask, step, chance):
    """Mostly an allowed edge and now and then any, but for a while only edge 0, so as to stall."""
    if 60 <= step < 85:
        return 0
    allowed = np.flatnonzero(mask)
    if chance.random() < 0.15 or not len(allowed):
        allowed = range(len(mask))
    return int(allowed[int(chance.random() * len(allowed))])


def play(name, mode):
    env_id, options = ENVIRONMENTS[name]
    single, trace, chance = mode == "single", _Trace(), random.Random(0)
    if single:
        env = gym.make(env_id, **options)
    else:
        env = gym.make_vec(env_id, _COPIES, autoreset_mode=mode, **options)

    def reset(**arguments):
        observation, info = env.reset(**arguments)
        trace.add("reset", {"observation": observation, "info": info})
        return info

    info, stalls, ends = reset(seed=11), 0, 0
    for step in range(_STEPS):
        actions = [_action(mask, step, chance) for mask in np.atleast_2d(info["action_mask"])]
        result = env.step(actions[0] if single else np.array(actions))
        keys = ("observation", "reward", "terminated", "truncated", "info")
        trace.add("step", dict(zip(keys, result, strict=True)))
        _, _, terminated, truncated, info = result
        ends, stalls = ends + int(np.sum(terminated)), stalls + int(np.sum(truncated))
        if mode in ("single", "Disabled") and np.any(ended := terminated | truncated):
            info = reset(options=None if single else {"reset_mask": ended})
    return trace.summary() | {"terminated": ends, "truncated": stalls}


def graphs_to_pickle():
    from cdp_gym import Network, UncertainGraph, load_suite

    edges = [("s", (1, "é"), 0.25, 3), ((1, "é"), 7, 1.0, 0.5), ("s", 7, 0.0, 2), (7, 7, 0.5, 1)]
    graph = UncertainGraph.from_edges(edges, "s", 7, directed=False, name="odd labels")
    return graph, Network.of(builtin_graph("figure2")), load_suite("edges12")[0]


def action_chances(model):
    """What a MaskablePPO with `GnnActorCritic` makes of one seeded first observation."""
    observation, _ = gym.make(RANDOM).reset(seed=5)
    seen = model.policy.obs_to_tensor(observation)[0]
    chances = model.policy.get_distribution(seen).distribution.probs[0].tolist()
    return [*chances, model.policy.predict_values(seen).item()]
