"""The pivot bound of a state, summed over its worlds instead of sampled, and so proved.

A pivotal edge lies on every certificate of its world. So the bound falls into three sums,

    E[price of the cheapest present path] + E[price of the cheapest absent cut]
        - the sum over the edges of overcharge x Pr[pivotal],

and Pr[pivotal] is the derivative, by that edge's p, of the chance that s reaches t.
"""

from typing import NamedTuple

import numpy as np

from cdp_baselines.exact.kernels.edge_tables import COST, OVERCHARGE, PRICE, total_of
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.support.arrays import Array, as_int

# Rows of `reals`. The first two hold the lists' prices, the others a branch of the sum each.
_PRICES, _SPARE, _CHANCE, _SLOPE = range(4)
_LEFT_OUT = _SPARE
# `sets` has three numbers for each waiting branch: the edges that it takes to hold, where its set
# of certificates starts, and its first word that is not 0. After them come the sets: for each
# edge the certificates that avoid it, and then those of the branches.
_MOST_BRANCHES = 2080
_SETS = 3 * _MOST_BRANCHES
# Where the chance of each verdict is known, less likely branches and dearer certificates than
# these are bounded and not followed.
_UNLIKELY, _MOST_FOLLOWED = 2e-4, 128
# A sum is given up after so many words, which take some hundredths of a second.
_MOST_WORK = 10_000_000
# Each of at most _MOST_WORK terms is rounded by 1e-16 of the sum, so this covers them all.
_ROUNDING = 1e-8


class Problem(NamedTuple):
    """What the search knows of a graph: `describe_edges`, `byte_tables` and `build_diagram`."""

    edges: Array
    tables: Array
    diagram: Array


class Node(NamedTuple):
    """A state of the search. Its paths and then its cuts open `stack`, whose rest is free."""

    stack: Array
    paths: int
    cuts: int
    present: int  # this mask and the next are the answers that led here
    absent: int


class Scratch(NamedTuple):
    """The search has a row of the first two for each depth. The bound uses the others."""

    through: Array
    notes: Array
    sets: Array
    reals: Array


def empty_scratch(edges: int, most_listed: int, diagram_nodes: int) -> Scratch:
    """A branch at depth d has at most `edges` - d branches of its own."""
    branches = edges * (edges + 1) // 2 + 2
    return Scratch(
        np.zeros((edges + 1, 2, edges), np.uint64),
        np.zeros((edges + 1, 5, edges)),
        np.empty(_SETS + (edges + branches) * (most_listed // 64 + 1), np.int64),
        np.empty((4, max(branches, most_listed, diagram_nodes, 64))),
    )


@lean_kernel
def sort_by_price(masks: Array, side: int, tables: Array, spare: Array, reals: Array) -> None:
    """Merge the rising runs, of which a child of sorted lists has two. Leaves `reals[_PRICES]`."""
    prices, moved, count = reals[_PRICES], reals[_SPARE], len(masks)
    for index in range(count):
        prices[index] = total_of(tables, masks[index], PRICE + side)
    start = 0
    while True:
        turn = start + 1
        while turn < count and prices[turn - 1] <= prices[turn]:
            turn += 1
        if turn >= count:
            if start == 0:
                return
            start = 0
            continue
        for index in range(start, turn):
            spare[index], moved[index] = masks[index], prices[index]
        end = turn + 1
        while end < count and prices[end - 1] <= prices[end]:
            end += 1
        one, other = start, turn
        while one < turn:
            if other == end or moved[one] <= prices[other]:
                masks[start], prices[start] = spare[one], moved[one]
                one += 1
            else:
                masks[start], prices[start] = masks[other], prices[other]
                other += 1
            start += 1
        start = end if end < count else 0


@lean_kernel
def _cheapest_that_holds(
    masks: Array, side: int, unlikely: float, edges: Array, sets: Array, reals: Array
) -> tuple[float, float, float, int]:
    """Sum over the worlds in which one of the sorted certificates holds.

    A branch takes its cheapest certificate. Either all of that holds, which ends the branch, or
    some edge of it is the first to fail, which starts a new one.

    Returns the chance of the worlds summed, the derivative of that along the overcharges, their
    part of the mean price, and the work done. `reals[_LEFT_OUT]` gets the chance of the branches
    left out, by their cheapest certificate.
    """
    count = len(masks)
    words = (count + 63) >> 6
    root = _SETS + edges.shape[1] * words
    for word in range(np.uint64(_SETS), np.uint64(root + words)):
        sets[word] = -1
    sets[root + words - 1] = ~(as_int(-2) << ((count - 1) & 63))
    for index in range(count):
        mask, reals[_LEFT_OUT, index] = masks[index], 0.0
        bit = as_int(1) << (index & 63)
        while mask:
            sets[np.uint64(_SETS + lowest_bit(mask) * words + (index >> 6))] ^= bit
            mask &= mask - 1
    sets[0], sets[1], sets[2], reals[_CHANCE, 0], reals[_SLOPE, 0] = 0, root, 0, 1.0, 0.0
    size, work, found, found_slope, mean = 1, count, 0.0, 0.0, 0.0
    while size and work < _MOST_WORK:
        size -= 1
        held, own = sets[np.uint64(3 * size)], sets[np.uint64(3 * size + 1)]
        first = sets[np.uint64(3 * size + 2)]
        chance, slope = reals[_CHANCE, np.uint64(size)], reals[_SLOPE, np.uint64(size)]
        cheapest = np.uint64(64 * first + lowest_bit(sets[np.uint64(own + first)]))
        if chance < unlikely:
            reals[_LEFT_OUT, cheapest] += chance
            continue
        rest, free = masks[cheapest] & ~held, own + words
        while rest:
            edge, word, filled_word = lowest_bit(rest), words, -1
            while word > first:
                word, work = word - 1, work + 1
                left = sets[np.uint64(own + word)] & sets[np.uint64(_SETS + edge * words + word)]
                sets[np.uint64(free + word)], filled_word = left, word if left else filled_word
            column, top = np.uint64(edge), np.uint64(size)
            fails, holds = edges[np.uint64(side), column], edges[np.uint64(1 - side), column]
            tilt = edges[OVERCHARGE, column] * chance
            sets[np.uint64(3 * size)], sets[np.uint64(3 * size + 1)] = held, free
            sets[np.uint64(3 * size + 2)] = filled_word
            reals[_CHANCE, top], reals[_SLOPE, top] = chance * fails, slope * fails - tilt
            size += filled_word >= 0
            chance, slope = chance * holds, slope * holds + tilt
            held, rest, free = held | rest & -rest, rest & (rest - 1), free + words
        found, found_slope = found + chance, found_slope + slope
        mean += chance * reals[_PRICES, cheapest]
    return found, found_slope, mean, work


@lean_kernel
def _chance_connected(
    diagram: Array, present: int, absent: int, edges: Array, reals: Array
) -> tuple[float, float]:
    """The chance that s reaches t after some answers, and its derivative along the overcharges."""
    p, tilt, chances, slopes = reals[_PRICES], reals[_SPARE], reals[_CHANCE], reals[_SLOPE]
    for edge in range(edges.shape[1]):
        tested = (present | absent) >> edge & 1
        p[edge] = present >> edge & 1 if tested else edges[1, edge]
        tilt[edge] = 0.0 if tested else edges[OVERCHARGE, edge]
    chances[0], chances[1], slopes[0], slopes[1] = 0.0, 1.0, 0.0, 0.0
    for node in range(np.uint64(2), np.uint64(len(diagram))):
        without, along, edge = diagram[node, 0], diagram[node, 1], diagram[node, 2]
        rise, slope = chances[along] - chances[without], slopes[without]
        chances[node] = chances[without] + p[edge] * rise
        slopes[node] = slope + p[edge] * (slopes[along] - slope) + tilt[edge] * rise
    return chances[len(diagram) - 1], slopes[len(diagram) - 1]


@lean_kernel
def pivot_bound(node: Node, problem: Problem, scratch: Scratch) -> tuple[float, int]:
    """A proved bound, or 0 if the lists are too long; and the work. It sorts both by price."""
    stack, paths, cuts, present, absent = node
    (edges, tables, diagram), sets, reals = problem, scratch.sets, scratch.reals
    side, chance, slope, work = int(paths > cuts), -1.0, 0.0, 0
    if 0 < len(diagram) <= paths * cuts:  # otherwise a whole sum is faster
        chance, slope = _chance_connected(diagram, present, absent, edges, reals)
        side, work = 0, len(diagram) // 4
    bound, live = 0.0, 0
    for _ in range(2):
        masks = stack[paths : paths + cuts] if side else stack[:paths]
        sort_by_price(masks, side, tables, stack[paths + cuts :], reals)
        followed = len(masks) if chance < 0 else min(len(masks), _MOST_FOLLOWED)
        found, found_slope, mean, effort = _cheapest_that_holds(
            masks[:followed], side, 0.0 if chance < 0 else _UNLIKELY, edges, sets, reals
        )
        bound, work = bound + mean, work + effort
        if effort >= _MOST_WORK:
            return 0.0, work
        if chance < 0:
            chance, slope = found, found_slope
        # The worlds that the sum has missed have at best the cheapest prices left out.
        missed = chance - found - _ROUNDING
        for index in range(len(masks)):
            if missed <= 0:
                break
            share = min(missed, reals[_LEFT_OUT, index]) if index < followed else missed
            bound, missed = bound + share * reals[_PRICES, index], missed - share
        side, chance = 1 - side, max(0.0, 1 - chance)
    for mask in stack[:paths]:
        live |= mask
    return bound * (1 - _ROUNDING) - slope - _ROUNDING * total_of(tables, live, COST), work
