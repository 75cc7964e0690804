"""Searches many worlds at once. An edge or a node has a row of words, with a bit for each world."""

from functools import cache

import numpy as np

from cdp_gym.kernels.adjacency import ARC, FAR, INFO, NODES, slots, terminal
from cdp_gym.kernels.bits import uniform_at
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array

# A chance is rounded to so many bits. That will do for a policy, but not for a bound.
_BITS = 8
LEVELS = 2**_BITS


@kernel
def _fill_levels(levels: Array) -> None:
    edges, _, words = levels.shape
    order = np.empty(64 * words, np.int64)
    for edge in range(edges):
        for world in range(len(order)):  # Fisher and Yates's shuffle, from the inside out
            other = int(uniform_at(edge, world) * (world + 1))
            order[world] = order[other]
            order[other] = world
        for world in range(len(order)):
            for bit in range(_BITS):
                levels[edge, bit, world >> 6] |= (order[world] >> bit & 1) << (world & 63)


@cache
def world_levels(edges: int, words: int) -> Array:
    """For each edge and world, the bits of a level below `LEVELS`. All come equally often."""
    levels = np.zeros((edges, _BITS, words), np.int64)
    _fill_levels(levels)
    return levels


@lean_kernel
def draw_worlds(levels: Array, chances: Array, present: Array) -> None:
    """An edge is present in the worlds where its level is below its chance, out of `LEVELS`."""
    for edge in range(len(chances)):
        below, bar = present[edge], int(chances[edge] * LEVELS + 0.5)
        for word in range(len(below)):
            below[word] = -(bar >> _BITS)
        for bit in range(_BITS if bar < LEVELS else 0):
            is_set, has = -(bar >> bit & 1), levels[edge, bit]
            for word in range(len(below)):
                below[word] = (below[word] & ~has[word]) | (is_set & (below[word] | ~has[word]))


@lean_kernel
def flood(adjacency: Array, present: Array, side: int, reached: Array, queue: Array) -> None:
    """Find the worlds in which the source reaches each node (side 0), or it the target (side 1).

    No path goes on through the other terminal. `queue` is scratch space, of two rows with an entry
    for each node.
    """
    nodes, start = adjacency[INFO, NODES], terminal(adjacency, side)
    for node in range(nodes):
        queue[1, node], here = node == start, reached[node]
        for word in range(len(here)):
            here[word] = -1 if node == start else 0
    queue[0, 0], queue[1, terminal(adjacency, 1 - side)], front, back = start, 1, 0, 1
    while front != back:
        node, front = queue[0, front], (front + 1) * (front + 1 < nodes)
        queue[1, node], here = 0, reached[node]
        for slot in slots(adjacency, node, side):
            far, gained = adjacency[FAR, slot], 0
            there, through = reached[far], present[adjacency[ARC, slot] >> 1]
            for word in range(len(here)):  # on rows of 32 words or more, this runs on vectors
                new = here[word] & through[word] & ~there[word]
                there[word] |= new
                gained |= new
            joins = (gained != 0) & (queue[1, far] == 0)
            queue[0, back], queue[1, far] = far, queue[1, far] | joins
            back = (back + joins) * (back + joins < nodes)


@inline_kernel
def count_worlds(word: int) -> int:
    """The bits that are set. The compiler knows this idiom as one instruction."""
    bits = np.uint64(word)
    bits -= bits >> np.uint64(1) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + (bits >> np.uint64(2) & pairs)
    bits = bits + (bits >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64(bits * np.uint64(0x0101010101010101) >> np.uint64(56)))
