"""Branch and bound for the problem that ends after a fixed number of tests.

Only a certificate that can be completed with a test to spare saves anything, so a state is the
list of those. Each entry packs a certificate's row with the number of its untested edges. Other
edges only use up tests, which is best done last and with the cheapest ones.
"""

import numpy as np

from cdp_baselines.kernels.search import DECIDED
from cdp_baselines.kernels.table import STEPS_LEFT, look_up, store
from cdp_gym.kernels.bits import mix
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int

SIZE_BITS = 16
SIZE_MASK = (1 << SIZE_BITS) - 1
# A certificate's row holds the answer that helps it, then its edges, then -1 as padding.
HELPED_BY = 0


@kernel
def _answer(live: Array, rows: Array, edge: int, answer: int, left: int) -> tuple[Array, bool]:
    """The list after one more test, with `left` tests still to come, and whether it decides."""
    after, count = np.empty(len(live), np.int64), 0
    for entry in live:
        row = entry >> SIZE_BITS
        for column in range(1, rows.shape[1]):
            if rows[row, column] == edge:
                entry = entry - 1 if rows[row, HELPED_BY] == answer else SIZE_MASK
        if entry & SIZE_MASK == 0:
            return after[:0], True
        if entry & SIZE_MASK < left:
            after[count] = entry
            count += 1
    return after[:count], False


@kernel
def limited_search(
    live: Array,
    left: int,
    budget: float,
    tested_key: np.uint64,
    tested: Array,
    rows: Array,
    p: Array,
    cost: Array,
    by_cost: Array,
    keys: Array,
    values: Array,
    counters: Array,
) -> float:
    """A table entry for the state, as from `search`; NaN once the steps run out."""
    cheapest, count = np.empty(left), 0
    for edge in by_cost:
        if count == left:
            break
        if not tested[edge]:
            cheapest[count] = cost[edge]
            count += 1
    give_up = cheapest.sum()
    if len(live) == 0:
        return -give_up if left else DECIDED
    key = tested_key
    for entry in live:
        key += mix(~entry)
    known = look_up(keys, values, key)
    if known < 0 or (known > 0 and known >= budget):
        return known
    counters[STEPS_LEFT] -= 1
    if counters[STEPS_LEFT] < 0:
        return np.nan

    # The chance that no path, and that no cut, of each size comes true bounds the tests made.
    missing, promise = np.ones((2, left)), np.zeros(len(p))
    for entry in live:
        row, chance = entry >> SIZE_BITS, 1.0
        for edge in rows[row, 1:]:
            if edge >= 0 and not tested[edge]:
                chance *= p[edge] if rows[row, HELPED_BY] else 1 - p[edge]
        missing[rows[row, HELPED_BY], entry & SIZE_MASK] *= 1 - chance
        for edge in rows[row, 1:]:
            if edge >= 0 and not tested[edge]:
                promise[edge] += chance * (left - (entry & SIZE_MASK)) / cost[edge]
    lower, no_cut, no_path = 0.0, 1.0, 1.0
    for made in range(left):
        no_cut, no_path = no_cut * missing[0, made], no_path * missing[1, made]
        if no_cut + no_path - 1 > 1e-6:
            lower += cheapest[made] * (no_cut + no_path - 1)

    best, exact = min(budget, give_up), give_up <= budget
    while lower < best:
        edge = as_int(np.argmax(promise))
        if promise[edge] == 0:
            break
        promise[edge] = 0
        if lower + cost[edge] - cheapest[left - 1] >= best:
            continue
        tested[edge] = True
        children = (
            _answer(live, rows, edge, as_int(0), left - 1),
            _answer(live, rows, edge, as_int(1), left - 1),
        )
        chances, entries = (1 - p[edge], p[edge]), np.zeros(2)
        for visit in range(4):  # both children's cheap bounds, then both in earnest
            answer = visit & 1
            if children[answer][1] or chances[answer] == 0:
                entries[answer] = DECIDED
                continue
            spare = best - cost[edge] - chances[1 - answer] * abs(entries[1 - answer])
            entries[answer] = limited_search(
                children[answer][0], left - 1, spare / chances[answer] if visit > 1 else 0.0,
                tested_key + mix(edge), tested, rows, p, cost, by_cost, keys, values, counters,
            )  # fmt: skip
            if np.isnan(entries[answer]):
                tested[edge] = False
                return np.nan
            if visit > 1 and entries[answer] > 0:
                break
        tested[edge] = False
        total = cost[edge] - chances[0] * entries[0] - chances[1] * entries[1]
        if entries[0] < 0 and entries[1] < 0 and total < best:
            best, exact = total, True
    result = -best if exact else max(lower, budget)
    store(keys, values, counters, key, result)
    return result
