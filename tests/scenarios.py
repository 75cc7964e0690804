"""Small graphs and worlds for the tests of histories."""

import numpy as np

from cdp_gym import UNTESTED, UncertainGraph
from cdp_gym.generators import lattice

# Worlds of twelve edges, from storms to calm days.
MIXED_WORLDS = np.random.default_rng(0).random((30, 12)) < np.linspace(0.1, 0.9, 30)[:, None]


def mixed_sampler(rng):
    return rng.random(12) < rng.random()


def routes(count=6, hops=3, p=0.5):
    """Disjoint routes from s to t. Route r has the edges from `r * hops` on."""
    edges = []
    for route in range(count):
        nodes = ["s", *(f"r{route}n{hop}" for hop in range(1, hops)), "t"]
        edges += [(nodes[hop], nodes[hop + 1], p, 1) for hop in range(hops)]
    return UncertainGraph.from_edges(edges, "s", "t", directed=False, name="routes")


def east_or_west(days, seed=0):
    """Worlds of `routes(8, 4)`. A storm breaks the first four routes, or else the last four."""
    rng = np.random.default_rng(seed)
    spared = (np.arange(8) < 4) == (rng.random((days, 1)) < 0.5)
    worlds = spared[:, :, None] | (rng.random((days, 8, 4)) < [0.9, 0.9, 0.9, 0])
    return worlds.reshape(days, -1)


def with_gaps(days, recorded, seed=0):
    return np.where(np.random.default_rng(seed).random(days.shape) < recorded, days, UNTESTED)


def link_beside_lattice(p=0.9999):
    """A cheap link decides nearly always. The rare worlds without it carry much of the cost."""
    edges = [(0, 1, p, 1), *((a, b, 0.999, 500) for a, b, _, _ in lattice(7, seed=0).edges)]
    return UncertainGraph.from_edges(edges, 0, 1, directed=False, name="reliable")
