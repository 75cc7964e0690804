"""The exact search's cheap bound, for states whose pivot bound is out of reach."""

import numpy as np

from cdp_baselines.exact.kernels.edge_tables import COST, chance_and_cost
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.support.arrays import Array, as_int


@lean_kernel
def certificate_bound(lists: Array, paths: int, tables: Array, scratch: Array) -> float:
    """A lower bound on the expected cost of the cheapest certificate.

    Paths are positively correlated, as are cuts. So no certificate costs x or less with chance
    at least prod(1 - Pr[path]) + prod(1 - Pr[cut]) - 1, over those that do cost x or less.
    """
    least = np.inf
    for mask in lists:
        least = min(least, chance_and_cost(tables, mask, as_int(0))[1])
    # A float's bits grow with its logarithm: eight buckets for each doubling of the cost.
    first = as_int(np.float64(least).view(np.int64) >> 49)
    used = 0
    for index in range(len(lists)):
        side = int(index >= paths)
        chance, cost = chance_and_cost(tables, lists[index], side)
        bucket = min(as_int(np.float64(cost).view(np.int64) >> 49) - first, 62)
        if not used >> bucket & 1:
            used |= 1 << bucket
            scratch[0, bucket], scratch[1, bucket], scratch[COST, bucket] = 1.0, 1.0, cost
        scratch[side, bucket] *= 1 - chance
        scratch[COST, bucket] = min(scratch[COST, bucket], cost)
    bound, reached, no_path, no_cut = 0.0, 0.0, 1.0, 1.0
    while used and no_path + no_cut - 1 > 1e-6:  # below that, rounding could inflate it
        bucket = lowest_bit(used)
        bound += (scratch[COST, bucket] - reached) * (no_path + no_cut - 1)
        reached, used = scratch[COST, bucket], used & (used - 1)
        no_path, no_cut = no_path * scratch[0, bucket], no_cut * scratch[1, bucket]
    return bound
