"""Grows paths and cuts at random, as in Knuth's estimator, but side by side and with resampling.

No choice leads to a dead end, and a particle's weight is multiplied by the number of its choices.
Each kernel gives the particles, their weights, the *founder* that each descends from, and the
logarithm of what the weights were divided by. The mean weight estimates the count.

`orders` has two rows of the nodes, as searches from the source and from the target find them.
"""

import numpy as np

from cdp_baselines.paper.adasub.kernels.particles import copy_sets, resample, spread, with_neighbour
from cdp_gym.kernels.adjacency import ARC, BACKWARD, EDGES, FAR, FORWARD, INFO, NODES, slots
from cdp_gym.kernels.bits import lowest_bit, next_below, next_key
from cdp_gym.kernels.compile import kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

_STEPS_TO_RESAMPLE = 4
# About the factor by which each node that is still free multiplies the ways to finish a cut.
_WAYS_PER_NODE = 1.75
# A cut in the making has these sets: the nodes that reach t without it, those of them that must
# go on doing so, and those that may yet join the source's side.
FAR_SIDE, _BARRED, _FREE = range(3)


@kernel
def grow_paths(
    adjacency: Array, orders: Array, lots: int, stream: Array
) -> tuple[Array, Array, Array, float]:
    """A particle is a row of its edges, which -1 fills up."""
    nodes, count = adjacency[INFO, NODES], 64 * lots
    free, unvisited = np.full((lots, nodes), -1), np.empty(nodes, np.int64)
    paths, heads = np.full((count, nodes), -1), np.zeros(count, np.int64)
    weights, promises, founders = np.ones(count), np.ones(count), np.arange(count)
    choices, log_scale = np.empty(adjacency[INFO, EDGES] + 1, np.int64), 0.0
    for step in range(nodes - 1):
        if step % _STEPS_TO_RESAMPLE == 0:
            parents, log_total = resample(weights, promises, stream)
            log_scale += log_total
            copy_sets(free, parents)
            for particle, parent in enumerate(parents):
                heads[particle], founders[particle] = heads[parent], founders[parent]
                for earlier in range(step if parent != particle else 0):
                    paths[particle, earlier] = paths[parent, earlier]
        for lot in range(lots):
            for node in range(nodes):
                unvisited[node] = free[lot, node] * (node > 1)
                free[lot, node] *= node == 1
            spread(adjacency, as_int(FORWARD), orders[BACKWARD], unvisited, free[lot])
        for particle in range(count):
            if heads[particle] != 1:
                own, bit, size = free[particle >> 6], particle & 63, 0
                for slot in slots(adjacency, heads[particle], FORWARD):
                    choices[size] = slot
                    size += own[adjacency[FAR, slot]] >> bit & 1
                slot = choices[next_below(stream, size)]
                paths[particle, step] = adjacency[ARC, slot] >> 1
                heads[particle], weights[particle] = adjacency[FAR, slot], weights[particle] * size
                own[heads[particle]] ^= as_int(1) << bit
    return paths, weights, founders, log_scale


@lean_kernel
def _decide_a_node(
    adjacency: Array, known: Array, orders: Array, sets: Array, work: Array, coins: int
) -> tuple[int, int]:
    """Each particle's first free node that the source's side leads to joins it, or is barred.

    Returns the particles that had such a node, and those that had the choice.
    """
    far, barred, free = sets[FAR_SIDE], sets[_BARRED], sets[_FREE]
    picked, joined, kept, served = work[0], work[1], work[2], as_int(0)
    for node in range(len(far)):
        kept[node] = ~far[node]
    for node in orders[2]:
        picked[node] = free[node] & ~served
        if picked[node]:
            picked[node] = with_neighbour(adjacency, BACKWARD, node, kept, picked[node])
        joined[node], served = picked[node], served | picked[node]
    if known[INFO, EDGES]:
        spread(known, as_int(BACKWARD), orders[FORWARD], far, joined)
    for node in range(len(far)):
        joined[node], kept[node] = far[node] & ~joined[node], -as_int(node == 1)
    spread(adjacency, as_int(FORWARD), orders[BACKWARD], joined, kept)
    can_join = served
    for node in range(len(far)):
        can_join &= kept[node] | ~barred[node]
    for node in range(len(far)):
        far[node] &= kept[node] | ~(can_join & coins)
        barred[node] |= picked[node] & ~(can_join & coins)
    if known[INFO, EDGES]:
        spread(known, as_int(FORWARD), orders[BACKWARD], far, barred)
    for node in range(len(far)):
        free[node] &= far[node] & ~barred[node]
    return served, can_join


@lean_kernel
def _appraise(
    adjacency: Array, orders: Array, sets: Array, reached: Array, promises: Array
) -> None:
    """Nodes that the source's side can no longer get to are not free. Count the others."""
    for node in range(len(reached)):
        reached[node] = ~sets[FAR_SIDE, node]
    spread(adjacency, as_int(BACKWARD), orders[FORWARD], sets[_FREE], reached)
    for bit in range(64):
        promises[bit] = 0
    for node in range(len(reached)):
        sets[_FREE, node] &= reached[node]
        members = sets[_FREE, node]
        while members:
            promises[lowest_bit(members)] += 1
            members &= members - 1


@kernel
def grow_cuts(
    adjacency: Array, known: Array, orders: Array, lots: int, stream: Array
) -> tuple[Array, Array, Array, float]:
    """The particles are their sets, lot by lot.

    `known` is the adjacency of the arcs that no cut may hold. A third row of `orders` says which
    nodes to decide first.
    """
    nodes, count = adjacency[INFO, NODES], 64 * lots
    sets, work = np.zeros((lots, 3, nodes), np.int64), np.empty((3, nodes), np.int64)
    weights, promises, founders = np.ones(count), np.ones(count), np.arange(count)
    for lot in range(lots):
        for node in range(1, nodes):
            sets[lot, FAR_SIDE, node] = sets[lot, _FREE if node > 1 else _BARRED, node] = -1
    log_scale, step, is_growing = 0.0, 0, True
    while is_growing:
        step, is_growing = step + 1, False
        for lot in range(lots):
            coins = as_int(next_key(stream))
            served, had_choice = _decide_a_node(adjacency, known, orders, sets[lot], work, coins)
            is_growing |= served != 0
            for bit in range(64):
                weights[64 * lot + bit] *= 1 + (had_choice >> bit & 1)
        if is_growing and step % _STEPS_TO_RESAMPLE == 0:
            for lot in range(lots):
                _appraise(adjacency, orders, sets[lot], work[0], promises[64 * lot :])
            most = promises.max()
            for particle in range(count):
                promises[particle] = _WAYS_PER_NODE ** max(promises[particle] - most, -400.0)
            parents, log_total = resample(weights, promises, stream)
            log_scale += log_total
            copy_sets(sets.reshape(lots, -1), parents)
            for particle, parent in enumerate(parents):
                founders[particle] = founders[parent]
    return sets, weights, founders, log_scale
