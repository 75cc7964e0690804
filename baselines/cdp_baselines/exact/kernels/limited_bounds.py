"""Lower bounds under a limit on tests, from how likely each further test is to be needed.

Test number m + 1 costs at least the (m + 1)-th cheapest cost, and is made unless m tests have
decided. Two bounds hold for that. Paths are positively correlated, as are cuts. And any j of the m
tests form a true certificate with no more than the chance of the likeliest one of size j.
"""

import numpy as np

from cdp_baselines.exact.kernels.limited_lists import (
    HELPED_BY,
    SIZE_BITS,
    SIZE_MASK,
    Problem,
    chance_of,
)
from cdp_gym.kernels.compile import inline_kernel, kernel
from cdp_gym.support.arrays import Array, as_int

# Below this chance, or without this margin, rounding could inflate a bound.
_LEAST_CHANCE, _ROUNDING = 1e-6, 1e-9


@inline_kernel
def _open_after(tests: int, likeliest: Array) -> float:
    """`likeliest` has the best chance for each side and size."""
    chance, ways = 1.0, 1.0
    for size in range(tests + 1):
        chance -= ways * (likeliest[0, size] + likeliest[1, size])
        ways *= (tests - size) / (size + 1)
    return chance


@kernel
def state_bound(live: Array, problem: Problem, cheapest: Array) -> tuple[float, Array]:
    """The bound, and the chance of the likeliest certificate of each side and size."""
    rows, tested, p, left = problem.rows, problem.tested, problem.p, len(cheapest)
    none_holds, likeliest = np.ones((2, left)), np.zeros((2, left))
    for entry in live:
        side, size = rows[entry >> SIZE_BITS, HELPED_BY], entry & SIZE_MASK
        chance = chance_of(entry, rows, tested, p, as_int(-1))
        none_holds[side, size] *= 1 - chance
        likeliest[side, size] = max(likeliest[side, size], chance)
    lower, no_cut, no_path = 0.0, 1.0, 1.0
    for made in range(left):
        no_cut, no_path = no_cut * none_holds[0, made], no_path * none_holds[1, made]
        needed = max(no_cut + no_path - 1, _open_after(made, likeliest))
        if needed > _LEAST_CHANCE:
            lower += cheapest[made] * needed
    return lower * (1 - _ROUNDING), likeliest


@kernel
def move_bounds(
    live: Array, problem: Problem, cheapest: Array, likeliest: Array
) -> tuple[Array, Array, Array]:
    """The untested edges of the live certificates, a bound on testing each, and its promise."""
    rows, p, cost, _, tested = problem
    left, most = len(cheapest), min(len(p), len(live) * len(cheapest))
    places, edges, count = np.full(len(p), -1, np.int32), np.empty(most, np.int64), 0
    shortened, promise = np.zeros((most, 2, left)), np.zeros(most)
    for entry in live:
        side, size = rows[entry >> SIZE_BITS, HELPED_BY], entry & SIZE_MASK
        for edge in rows[entry >> SIZE_BITS, 1:]:
            if edge >= 0 and not tested[edge]:
                if places[edge] < 0:
                    places[edge], edges[count] = count, edge
                    count += 1
                place, rest = places[edge], chance_of(entry, rows, tested, p, as_int(edge))
                shortened[place, side, size - 1] = max(shortened[place, side, size - 1], rest)
                helps = p[edge] if side else 1 - p[edge]
                promise[place] += helps * rest * (left - size) / cost[edge]
    bounds, later = np.empty(count), np.empty((2, left))
    for place in range(count):
        total = cost[edges[place]]
        for answer in range(2):
            for size in range(left):
                later[answer, size] = max(likeliest[answer, size], shortened[place, answer, size])
                later[1 - answer, size] = likeliest[1 - answer, size]
            chance = p[edges[place]] if answer else 1 - p[edges[place]]
            for made in range(left - 1):
                needed = _open_after(made, later)
                if needed > _LEAST_CHANCE:
                    total += chance * cheapest[made] * needed
        bounds[place] = total * (1 - _ROUNDING)
    return edges[:count], bounds, promise[:count]
