"""The chance of a connection and each edge's influence, counted on many worlds at once.

The graph is a residual one, with terminals 0 and 1. An edge *blocks* a cut world if its presence
would connect it. That happens with chance (1 - p) I, where I is the edge's influence.
"""

from typing import NamedTuple

import numpy as np

from cdp_baselines.common.kernels.many_worlds import count_worlds, draw_worlds, flood
from cdp_gym.kernels.adjacency import DIRECTED, EDGES, ENDS, INFO, NODES
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

WORDS = 32
WORLDS = 64 * WORDS
# A search for a shift ends this near to its aim, in log-odds, or after so many tries.
_NEAR_ENOUGH, _MOST_TRIES = 0.25, 16
# About the shift that moves the verdict's log-odds by 1, on a graph of some hundred edges.
_FIRST_STEP = 1 / 6


class Worlds(NamedTuple):
    """`WORLDS` worlds of one graph, and the scratch space to search them."""

    adjacency: Array
    present: Array
    reached: Array  # by side and node
    queue: Array


@kernel
def new_worlds(adjacency: Array) -> Worlds:
    nodes, edges = as_int(adjacency[INFO, NODES]), as_int(adjacency[INFO, EDGES])
    present, reached = np.empty((edges, WORDS), np.int64), np.empty((2, nodes, WORDS), np.int64)
    return Worlds(adjacency, present, reached, np.empty((2, nodes), np.int32))


@lean_kernel
def connected_share(worlds: Worlds) -> float:
    """Search the worlds in `present` from the source."""
    flood(worlds.adjacency, worlds.present, as_int(0), worlds.reached, worlds.queue)
    count = 0
    for word in range(WORDS):
        count += count_worlds(worlds.reached[0, 1, word])
    return count / WORLDS


@inline_kernel
def blocked(worlds: Worlds, edge: int, word: int) -> int:
    """After both searches: the worlds of one word that an edge blocks."""
    adjacency, reached = worlds.adjacency, worlds.reached
    tail, head = adjacency[ENDS, 2 * edge], adjacency[ENDS, 2 * edge + 1]
    back = reached[0, head, word] & reached[1, tail, word] & (as_int(adjacency[INFO, DIRECTED]) - 1)
    return (reached[0, tail, word] & reached[1, head, word] | back) & ~reached[0, 1, word]


@kernel
def blocking_shares(worlds: Worlds) -> Array:
    """After `connected_share`: search from the target, and find the share that each edge blocks."""
    flood(worlds.adjacency, worlds.present, as_int(1), worlds.reached, worlds.queue)
    shares = np.empty(len(worlds.present))
    for edge in range(len(shares)):
        count = 0
        for word in range(WORDS):
            count += count_worlds(blocked(worlds, edge, word))
        shares[edge] = count / WORLDS
    return shares


@inline_kernel
def share_log_odds(share: float) -> float:
    """Finite even if no world, or every world, is connected."""
    return np.log((share + 0.5 / WORLDS) / (1 - share + 0.5 / WORLDS))


@kernel
def shift_into_doubt(
    worlds: Worlds, levels: Array, rows: Array, log_odds: Array, push: Array, least: float
) -> tuple[Array, float, float, float]:
    """Add to the log-odds the least multiple of `push` that gives each verdict the share `least`.

    Returns the chances, the multiple, and the connected share with it and without. The worlds are
    left as by `connected_share`. The dice are fixed, so the share rises with the multiple, and a
    secant search finds it.
    """
    chances, shift, unshifted = np.empty(len(push)), 0.0, 0.0
    low, high, below, above = -np.inf, np.inf, 0.0, 0.0
    for attempt in range(_MOST_TRIES):
        for edge in range(len(chances)):
            chances[edge] = 1 / (1 + np.exp(min(700.0, -log_odds[edge] - shift * push[edge])))
        draw_worlds(levels, rows, chances, worlds.present)
        share = connected_share(worlds)
        unshifted = unshifted if attempt else share
        aim = share_log_odds(min(1 - least, max(least, unshifted)))
        miss = share_log_odds(share) - aim
        if abs(miss) <= _NEAR_ENOUGH or attempt == _MOST_TRIES - 1:
            break
        if miss < 0:
            low, below = shift, miss
        else:
            high, above = shift, miss
        if np.isfinite(high - low):
            shift = low + (high - low) * min(0.85, max(0.15, below / (below - above)))
        elif attempt:  # along the line through the first try, but not too far
            first_miss = share_log_odds(unshifted) - aim
            shift /= max(1 / 3, 1 - miss / first_miss)
        else:
            shift = -miss * _FIRST_STEP
    return chances, shift, share, unshifted
