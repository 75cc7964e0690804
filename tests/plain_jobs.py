"""Prints the results of jobs that between them run every kernel, compiled or not.

The graphs have over 32 nodes and 64 edges, where numpy's narrow integers would first go wrong.
"""

import json

import gymnasium as gym
import numpy as np

import cdp_gym
from cdp_agents.large.view import large_view
from cdp_baselines import BoundShaping, Decisive, sampled_bound, solve
from cdp_baselines.bounds.budget import Budget
from cdp_baselines.bounds.survey import PivotEstimator, own_rng
from cdp_baselines.bounds.tilt_fit import TiltFit
from cdp_baselines.common.kernels import kept_flow
from cdp_baselines.heuristics.influence import Influences
from cdp_gym import UncertainGraph, builtin_graph, estimate_cost, initial_state, make_policy
from cdp_gym.generators import FamilyGenerator, erdos_renyi, family_graph, large_graph, strip
from cdp_gym.graph import flat
from cdp_gym.recipe import jaccard
from reference import messy_graph


def solved(graph, max_tests=None):
    found = solve(graph, max_tests=max_tests)
    return [found.optimal, found.cost, found.policy(initial_state(graph))]


def choices(graph, name, count=3):
    policy, state, world = (
        make_policy(name, graph),
        initial_state(graph),
        cdp_gym.sample_world(graph),
    )
    edges = []
    while len(edges) < count and cdp_gym.verdict(graph, state) is None:
        edges.append(edge := int(policy(state)))
        state[edge] = world[edge]
    return edges


def played(env):
    _, info = env.reset(seed=0)
    rng, rewards = np.random.default_rng(0), []
    for _ in range(25):
        masks = info["action_mask"]
        _, reward, ended, _, info = env.step((masks * rng.random(masks.shape)).argmax(axis=-1))
        rewards.append(float(np.sum(reward)) + float(np.sum(info.get("certificate", 0))))
        if np.ndim(ended) == 0 and ended:
            _, info = env.reset()
    return rewards


def results():
    small = [messy_graph(seed, extreme=seed > 2) for seed in range(6)]
    wide = UncertainGraph.from_edges([("s", "t", 0.9, 80 - n) for n in range(40)], "s", "t")
    for number, graph in enumerate(
        [*small, wide, strip(40, seed=0), builtin_graph("mesh-paper-12-0")]
    ):
        yield f"solve {number}", [*solved(graph), *solved(graph, 4)]
    for number, graph in enumerate([*small, wide.replace(p=np.linspace(0.1, 0.9, 40))]):
        yield f"decisive {number}", [Decisive(graph, 2 if graph.num_edges > 8 else 4, 600).chance]
    for number, graph in enumerate(small):
        yield f"reliability {number}", [cdp_gym.reliability(graph).mean]

    kept_flow._LEAST_EDGES_FOR_A_HUB = 0
    graphs = [
        family_graph("grid", 70, seed=0),
        large_graph("layered", 130, seed=0),
        strip(210, seed=0),
    ]
    names = [
        "greedy",
        "intsort",
        "weighted",
        "lazysp",
        "adasub[mode=sampled,samples=4]",
        "slack[worlds=8]",
    ]
    for graph in graphs:
        for name in names:
            yield f"{name} on {graph.name}", choices(graph, name)
    yield "adasub", choices(graphs[2], "adasub")
    yield "adasub in a region", choices(graphs[2], "adasub[mode=region,samples=4]")
    for graph in (graphs[1], family_graph("mesh", 40, seed=0), family_graph("digraph", 60, seed=0)):
        yield f"whole {graph.name}", choices(graph, "adasub[mode=whole,samples=4]")
    yield (
        "gnn",
        choices(builtin_graph(), "gnn") + choices(family_graph("mesh", 30, seed=0), "gnn", 1),
    )
    for name in ("greedy", "greedy-static"):
        yield name, estimate_cost(graphs[1], make_policy(name, graphs[1]), 3).costs.tolist()
    yield "bound", [sampled_bound(family_graph("mesh", 10, seed=0), samples=1500).value]
    graph = family_graph("mesh", 8, seed=0)
    yield "influence", choices(graph, "influence", 1)
    estimator = PivotEstimator.of(graph, initial_state(graph))
    yield (
        "large model",
        large_view(Influences(flat(graph), estimator.region))
        .features.round(2)
        .sum(axis=0)
        .tolist(),
    )
    yield (
        "tilts",
        [TiltFit(estimator, own_rng(0), Budget(None, 1)).improve(0).values(np.uint64(0)).mean()],
    )

    families = FamilyGenerator(num_edges=80)
    for mask in ("untested", "relevant"):
        yield f"single, {mask}", played(gym.make("STConnectivity-v0", mask=mask))
        yield (
            f"vector, {mask}",
            played(gym.make_vec("STConnectivityRandom-v0", 8, mask=mask, generator=families)),
        )
    for task in ("STConnectivityRandom100-v0", "STConnectivityRandom400-v0"):
        yield task, played(gym.make_vec(task, 4, mask="relevant"))
    yield "many copies", played(gym.make_vec("STConnectivity-v0", 64))
    yield "shaped", played(BoundShaping(gym.make("STConnectivity-v0"), worlds=4))
    graph = erdos_renyi(60, 200, seed=0)
    yield "recipe", jaccard(cdp_gym.Network.of(graph)).tolist()


if __name__ == "__main__":
    print(json.dumps(dict(results())))
