"""Searches many worlds at once. An edge or a node has a row of words, with a bit for each world."""

from functools import cache

import numpy as np

from cdp_gym.kernels.adjacency import ARC, FAR, INFO, NODES, slots, terminal
from cdp_gym.kernels.bits import GOLDEN, mix, uniform_at
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

# A chance is rounded to so many bits. That will do for a policy, but not for a bound.
_BITS = 8
LEVELS = 2**_BITS
_UNSEEN, _DONE, _WAITING = range(3)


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
def draw_worlds(levels: Array, rows: Array, chances: Array, present: Array) -> None:
    """An edge is present where the level in its row is below its chance, out of `LEVELS`."""
    for edge in range(len(chances)):
        below, bar = present[edge], int(chances[edge] * LEVELS + 0.5)
        for word in range(len(below)):
            below[word] = -(bar >> _BITS)
        for bit in range(_BITS if bar < LEVELS else 0):
            is_set, has = -(bar >> bit & 1), levels[rows[edge], bit]
            for word in range(len(below)):
                below[word] = (below[word] & ~has[word]) | (is_set & (below[word] | ~has[word]))


@kernel
def draw_exactly(key: np.uint64, chances: Array, present: Array) -> None:
    """Independent worlds under each row of `chances`, none rounded, and all with the same dice.

    Each world compares a uniform number with the chance, digit by binary digit, until they differ.
    """
    rows, edges, words = present.shape
    tied, drawn, rest = np.empty((rows, words), np.int64), np.empty(words, np.int64), np.empty(rows)
    for edge in range(edges):
        for row in range(rows):
            rest[row] = chances[row, edge] % 1
            for word in range(words):
                present[row, edge, word], tied[row, word] = -int(chances[row, edge] >= 1), -1
        while rest.any():
            for word in range(words):
                drawn[word] = as_int(mix(key + np.uint64(word) * GOLDEN))
            key += np.uint64(words) * GOLDEN
            for row in range(rows):
                if rest[row]:
                    digit, left = as_int(rest[row] >= 0.5), 0
                    below, same = present[row, edge], tied[row]
                    for word in range(words):
                        below[word] |= same[word] & ~drawn[word] & -digit
                        same[word] &= drawn[word] ^ (digit - 1)
                        left |= same[word]
                    rest[row] = (2 * rest[row] - digit) * (left != 0)


@lean_kernel
def flood(adjacency: Array, present: Array, side: int, reached: Array, queue: Array) -> None:
    """Fill `reached[side]`: where the source reaches each node (0), and then it the target (1).

    `reached[0, target]` marks the connected worlds. Other rows are right in the cut worlds alone,
    as a search goes no further in a world that it knows to be connected. It sweeps to and fro over
    the nodes in the order in which it found them. `queue` is scratch space, of two rows with an
    entry for each node.
    """
    start, joined = terminal(adjacency, side), reached[0, terminal(adjacency, 1)]
    order, status = queue[0], queue[1]
    for node in range(adjacency[INFO, NODES]):
        status[node], here = _UNSEEN, reached[side, node]
        for word in range(len(here)):
            here[word] = -1 if node == start else 0
    order[0], status[start], status[terminal(adjacency, 1 - side)] = start, _WAITING, _WAITING
    at, step, found, waiting = 0, 1, 1, 1
    while waiting:
        node = order[at]
        if status[node] == _WAITING:
            status[node], waiting, here = _DONE, waiting - 1, reached[side, node]
            for word in range(len(here)):
                here[word] &= ~joined[word]
            for slot in slots(adjacency, node, side):
                far, gained = adjacency[FAR, slot], 0
                there, through = reached[side, far], present[adjacency[ARC, slot] >> 1]
                for word in range(len(here)):  # on rows of 32 words or more, this runs on vectors
                    new = here[word] & through[word] & ~there[word]
                    there[word] |= new
                    gained |= new
                if gained and status[far] != _WAITING:
                    order[found] = far
                    found += status[far] == _UNSEEN
                    status[far], waiting = _WAITING, waiting + 1
        step = step if 0 <= at + step < found else -step
        at += step


@inline_kernel
def count_worlds(word: int) -> int:
    """The bits that are set. The compiler knows this idiom as one instruction."""
    bits = np.uint64(word)
    bits -= bits >> np.uint64(1) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + (bits >> np.uint64(2) & pairs)
    bits = bits + (bits >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64(bits * np.uint64(0x0101010101010101) >> np.uint64(56)))
