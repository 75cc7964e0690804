"""A state as its minimal paths and minimal cuts, each a mask of up to 63 untested edges."""

import numpy as np

from cdp_gym.kernels.bits import lowest_bit, mix
from cdp_gym.kernels.compile import inline_kernel, kernel
from cdp_gym.support.arrays import Array

MOST_EDGES = 63


@inline_kernel
def drop_broken(masks: Array, bit: int, out: Array) -> int:
    """Write the certificates that an answer leaves whole, and return how many."""
    count = 0
    for mask in masks:
        out[count] = mask
        count += mask & bit == 0
    return count


@inline_kernel
def shorten(masks: Array, bit: int, out: Array) -> int:
    """Write the certificates after an answer that helps them, minimal ones only; count them."""
    count = 0
    for mask in masks:
        out[count] = mask & ~bit
        count += mask & bit != 0
    shortened = out[:count]
    for mask in masks:
        if not mask & bit:
            contained = 0
            for index in range(len(shortened)):  # has no branch, so it runs on whole vectors
                contained += shortened[index] & ~mask == 0
            out[count] = mask
            count += contained == 0
    return count


@inline_kernel
def mask_hash(mask: int, is_cut: int) -> np.uint64:
    """A list's key is the sum of these, so it does not depend on the order."""
    return mix(~mask if is_cut else mask)


@kernel
def answer_all(paths: Array, cuts: Array, present: int, absent: int) -> tuple[Array, Array]:
    """The lists after some edges are found present and some absent."""
    # Dropping first keeps the lists short for the costlier step.
    paths, cuts = _rewrite(paths, absent, present), _rewrite(cuts, present, absent)
    return paths, cuts


@kernel
def _rewrite(masks: Array, breaking: int, helping: int) -> Array:
    current, spare = np.empty(len(masks) + 1, np.int64), np.empty(len(masks) + 1, np.int64)
    count = drop_broken(masks, breaking, current)
    while helping:
        count = shorten(current[:count], helping & -helping, spare)
        current, spare, helping = spare, current, helping & (helping - 1)
    return current[:count]


@kernel
def weighted_shares(masks: Array, chance: Array, cost: Array, exponent: float) -> Array:
    """Each edge's share of the certificates, weighted by chance / cost ** exponent.

    Sums are taken over logarithms, so that long, unlikely certificates do not underflow.
    """
    logs = np.empty(len(chance))
    for edge in range(len(chance)):
        logs[edge] = np.log(max(chance[edge], 1e-12))
    weights, top = np.empty(len(masks)), -np.inf
    for row in range(len(masks)):
        mask, likelihood, price = masks[row], 0.0, 0.0
        while mask:
            likelihood += logs[lowest_bit(mask)]
            price += cost[lowest_bit(mask)]
            mask &= mask - 1
        weights[row] = likelihood - exponent * np.log(price)
        top = max(top, weights[row])
    shares, total = np.zeros(len(chance)), 0.0
    for row in range(len(masks)):
        mask, weight = masks[row], np.exp(weights[row] - top)
        total += weight
        while mask:
            shares[lowest_bit(mask)] += weight
            mask &= mask - 1
    for edge in range(len(shares)):
        shares[edge] /= total
    return shares
