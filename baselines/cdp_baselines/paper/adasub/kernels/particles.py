"""What growing paths and growing cuts share.

Each path or cut in the making is a *particle*. They come in lots of 64. A set of nodes for each
particle of a lot is a word for each node, with a bit for each particle, so one search serves all.
"""

import numpy as np

from cdp_gym.kernels.adjacency import FAR, slots
from cdp_gym.kernels.bits import next_uniform
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array

# Weights are resampled when they are worth less than this share of as many equal ones.
_LOPSIDED = 0.6


@inline_kernel
def with_neighbour(adjacency: Array, side: int, node: int, sets: Array, among: int) -> int:
    """Those of some particles whose set holds one of the node's neighbours on that side."""
    found = 0
    for slot in slots(adjacency, node, side):
        found |= sets[np.uint32(adjacency[FAR, np.uint32(slot)])]
        if slot & 7 == 0 and not among & ~found:  # on a dense graph this comes soon
            break
    return among & found


@lean_kernel
def spread(adjacency: Array, side: int, order: Array, allowed: Array, sets: Array) -> None:
    """Add to the sets each allowed node with a neighbour in them on that side, again and again."""
    gained, is_reversed = 1, False
    while gained:
        gained = 0
        for place in range(len(order)):
            node = order[len(order) - 1 - place if is_reversed else place]
            if allowed[node] & ~sets[node]:
                fresh = with_neighbour(adjacency, side, node, sets, allowed[node] & ~sets[node])
                sets[node] |= fresh
                gained |= fresh
        is_reversed = not is_reversed


@kernel
def resample(weights: Array, promises: Array, stream: Array) -> tuple[Array, float]:
    """Replace light particles by copies of heavy ones, if the weights are lopsided.

    For this a weight is multiplied by its promise, which is a guess at the ways to finish. The new
    weights make up for that, so a poor guess costs only precision.

    Returns:
        The particle that each must now copy, and the logarithm of what the weights were divided by.
    """
    count, total, squares = len(weights), 0.0, 0.0
    parents, copies = np.empty(count, np.int64), np.empty(count, np.int64)
    for particle in range(count):
        total += weights[particle] * promises[particle] / count
    # Evenly spaced marks give each particle its due number of copies, to within one.
    mark = next_uniform(stream)
    for particle in range(count):
        weights[particle] /= total
        due = weights[particle] * promises[particle]
        parents[particle], copies[particle] = particle, int(mark + due)
        mark, squares = mark + due - copies[particle], squares + due * due
    if _LOPSIDED * squares > count:
        dropped = 0
        for particle in range(count):
            for _ in range(copies[particle] - 1):
                while dropped < count - 1 and copies[dropped]:
                    dropped += 1
                parents[dropped], copies[dropped] = particle, 1
        for particle in range(count):
            weights[particle] = 1 / promises[parents[particle]]
    return parents, np.log(total)


@lean_kernel
def copy_sets(lots: Array, parents: Array) -> None:
    """`lots` has a row of words for each lot."""
    for particle, parent in enumerate(parents):
        own, other = lots[particle >> 6], lots[parent >> 6]
        for node in range(len(own) if parent != particle else 0):
            differs = (own[node] >> (particle & 63) ^ other[node] >> (parent & 63)) & 1
            own[node] ^= differs << (particle & 63)
