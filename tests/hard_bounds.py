"""Graphs on which a sampled bound could most easily be false."""

import numpy as np
from scipy.stats import binom

from cdp_gym import UncertainGraph
from cdp_gym.generators import family_graph, strip


def too_many(misses, runs):
    """More than a limit that misses one time in twenty would show in one test of a thousand."""
    return misses > binom.ppf(0.999, runs, 0.05)


def with_p(graph, *choices):
    return graph.replace(p=np.random.default_rng(0).choice(choices, graph.num_edges))


def fan(p, cost):
    return UncertainGraph.from_edges(
        [("s", "t", *each) for each in zip(p, cost, strict=True)], "s", "t"
    )


MESH, DAG = family_graph("mesh", 12, seed=0), family_graph("dag", 12, "wide", seed=0)
# On the first five the pivot bound is the optimum or next to it, so only the margin protects.
HARD = {
    "rare short episodes": with_p(strip(11, seed=0), 0.999),
    "rare short cuts": fan([0.002] * 8, [1] * 8),
    "rare dear worlds": fan([0.999, 0.5], [1, 5000]),
    "rare lucky saving": fan([0.01, 0.5], [1, 1000]),
    "two of a kind": fan([0.5, 0.5], [1, 1]),
    "mesh": MESH,
    "wide dag": DAG,
    "p near 1": with_p(MESH, 0.98, 0.999),
    "p near 0": with_p(DAG, 0.001, 0.02),
    "both, and sure edges": with_p(MESH, 0, 0.003, 0.5, 0.997, 1),
}
