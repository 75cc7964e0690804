"""Seeded generators of uncertain graphs. `seed` is an int or a numpy generator."""

from cdp_gym.generators.families import FAMILIES, FamilyGenerator, family_graph
from cdp_gym.generators.shapes import erdos_renyi, geometric, preferential, series_parallel, strip
from cdp_gym.generators.subgraphs import connected_subgraph, snowball

__all__ = [
    "FAMILIES",
    "FamilyGenerator",
    "connected_subgraph",
    "erdos_renyi",
    "family_graph",
    "geometric",
    "preferential",
    "series_parallel",
    "snowball",
    "strip",
]
