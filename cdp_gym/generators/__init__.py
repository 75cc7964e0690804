"""Seeded generators of uncertain graphs and of worlds. `seed` is an int or a numpy generator."""

from cdp_gym.generators.failures import FallingDiscs, SharedRisks
from cdp_gym.generators.families import FAMILIES, FamilyGenerator, family_graph
from cdp_gym.generators.large import LARGE_FAMILIES, large_graph, lattice, layered, planar, sparse
from cdp_gym.generators.roadmap import random_roadmap
from cdp_gym.generators.shapes import erdos_renyi, geometric, preferential, series_parallel, strip
from cdp_gym.generators.subgraphs import connected_subgraph, snowball
from cdp_gym.generators.suites import SuiteGenerator

__all__ = [
    "FAMILIES",
    "LARGE_FAMILIES",
    "FallingDiscs",
    "FamilyGenerator",
    "SharedRisks",
    "SuiteGenerator",
    "connected_subgraph",
    "erdos_renyi",
    "family_graph",
    "geometric",
    "large_graph",
    "lattice",
    "layered",
    "planar",
    "preferential",
    "random_roadmap",
    "series_parallel",
    "snowball",
    "sparse",
    "strip",
]
