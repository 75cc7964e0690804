"""Means over many worlds: of their values, and of what each edge is charged and saves."""

import numpy as np

from cdp_baselines.bounds.kernels.pivots import Workspace, price_in, world_value
from cdp_gym.kernels.bits import mix, uniform_at
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array

# What a survey averages for each edge: its price, its saving, whether it is on a cheapest
# certificate, whether it is pivotal, and the world's value if it is present.
PRICE, SAVING, CERTIFIES, PIVOTS, VALUE_IF_PRESENT, PRESENCE, MEASURES = range(7)


@inline_kernel
def draw_present(space: Workspace, p: Array, names: Array, key: np.uint64) -> None:
    """The world that `key` names, as `estimate_cost` draws it for the whole graph."""
    for edge in range(len(p)):
        space.present[edge] = uniform_at(key, names[edge]) < p[edge]


@lean_kernel
def fill_values(space: Workspace, p: Array, names: Array, keys: Array, values: Array) -> None:
    for world in range(len(keys)):
        draw_present(space, p, names, keys[world])
        values[world] = world_value(space, False)[0]


@kernel
def stratified_worlds(p: Array, names: Array, key: np.uint64, count: int) -> Array:
    """`count` worlds, in which each edge is present in its share p as nearly as can be.

    An edge's column depends on the key and its name alone, so one key gives the same worlds in
    every state.
    """
    worlds = np.zeros((count, len(p)), np.int8)
    for edge in range(len(p)):
        own = mix(key + mix(names[edge]))
        wanted = int(p[edge] * count + uniform_at(own, count))
        for world in range(count):
            present = uniform_at(own, world) * (count - world) < wanted
            worlds[world, edge] = present
            wanted -= present
    return worlds


@lean_kernel
def add_worlds(space: Workspace, worlds: Array, sums: Array, totals: Array) -> None:
    """Add to `sums[measure, verdict, edge]`, and to each verdict's count and value in `totals`."""
    edges = worlds.shape[1]
    for world in range(len(worlds)):
        for edge in range(edges):
            space.present[edge] = worlds[world, edge]
        value, verdict = world_value(space, True)
        totals[0, verdict] += 1
        totals[1, verdict] += value
        for edge in range(edges):
            price, saving = price_in(space, edge, verdict), space.saving[edge] * space.unit
            sums[PRICE, verdict, edge] += price
            sums[SAVING, verdict, edge] += saving
            sums[CERTIFIES, verdict, edge] += (saving == price) & (price > 0)
        for edge in range(edges):
            sums[PIVOTS, verdict, edge] += space.pivotal[edge]
            sums[VALUE_IF_PRESENT, verdict, edge] += value * space.present[edge]
            sums[PRESENCE, verdict, edge] += space.present[edge]
