"""The search for the least chance of having no verdict when the tests run out.

That chance is what `limited_search` would pay if all tests were free but for one more at the end,
which costs 1. So `left` counts that test too, and the same lists and bounds serve. The bounds are
too loose for budgets to pay, so each state that is visited is solved in full.
"""

import numpy as np

from cdp_baselines.exact.kernels.limited_bounds import move_bounds, state_bound
from cdp_baselines.exact.kernels.limited_lists import (
    HELPED_BY,
    SIZE_BITS,
    Problem,
    after_answer,
    split_by_edge,
)
from cdp_baselines.exact.kernels.table import DECIDED, STEPS_LEFT, TableArrays, look_up, store
from cdp_gym.kernels.bits import mix
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int

# The bounds keep a margin for rounding. Without a little more, no plan would ever meet its bound.
_NEAR, _NEXT_TO_NOTHING = 1 + 2e-9, 1e-14
_MOST_COMPARED = 1000


@kernel
def undecided_bounds(live: Array, left: int, problem: Problem) -> tuple[float, Array, Array, Array]:
    """A bound on the state; and the edges worth testing, with their bounds and their promise."""
    prices = np.zeros(left)
    prices[left - 1] = 1.0
    lower, likeliest = state_bound(live, problem, prices)
    prices[left - 2] = 1.0  # as the next state has them
    edges, bounds, promise = move_bounds(live, problem, prices, likeliest)
    return lower, edges, bounds - 1.0, promise


@kernel
def _minimal(live: Array, rows: Array, tested: Array) -> Array:
    """Drop each certificate that needs all that another one does, where that is quick to see."""
    if len(live) > _MOST_COMPARED:
        return live
    needs, bits, count = np.empty(len(live), np.int64), np.zeros(len(tested), np.int8), 2
    for place, entry in enumerate(live):
        needs[place] = 1 << as_int(rows[entry >> SIZE_BITS, HELPED_BY])
        for edge in rows[entry >> SIZE_BITS, 1:]:
            if edge >= 0 and not tested[edge]:
                if not bits[edge]:
                    if count == 63:
                        return live
                    bits[edge], count = count, count + 1
                needs[place] |= 1 << as_int(bits[edge])
    kept, count = np.empty(len(live), np.int64), 0
    for place in range(len(live)):
        within = 0
        for other in range(len(live)):  # has no branch, so it runs on whole vectors
            within += needs[other] & ~needs[place] == 0
        kept[count] = live[place]
        count += within == 1
        needs[place] = needs[place] if within == 1 else -1
    return kept[:count]


@kernel
def _key(live: Array, left: int, rows: Array, tested: Array) -> np.uint64:
    """It depends on what the certificates still need, and not on how they came to need it."""
    key = mix(left)
    for entry in live:
        needs = mix(-1 - as_int(rows[entry >> SIZE_BITS, HELPED_BY]))
        for edge in rows[entry >> SIZE_BITS, 1:]:
            if edge >= 0 and not tested[edge]:
                needs ^= mix(as_int(edge))
        key += mix(as_int(needs >> np.uint64(1)))
    return key


@kernel
def decisive_search(live: Array, left: int, problem: Problem, table: TableArrays) -> float:
    """The state's exact entry in the table, or NaN once the steps run out. Every cost must be 1."""
    if len(live) == 0:
        return -1.0
    rows, p, tested = problem.rows, problem.p, problem.tested
    live = _minimal(live, rows, tested)
    key = _key(live, left, rows, tested)
    known = look_up(table, key)
    if known < 0:
        return known
    table.counters[STEPS_LEFT] -= 1
    if table.counters[STEPS_LEFT] < 0:
        return np.nan

    lower, edges, bounds, promise = undecided_bounds(live, left, problem)
    loose, tight, starts = split_by_edge(live, rows, tested, left)
    best = 1.0
    # With a test for every edge, the order makes no difference.
    for place in np.argsort(-promise)[: 1 if len(edges) < left else len(edges)]:
        if max(lower, bounds[place]) * _NEAR + _NEXT_TO_NOTHING >= best:
            continue
        edge, total = edges[place], -DECIDED
        tested[edge], through = True, tight[starts[edge] : starts[edge + 1]]
        for answer in (as_int(p[edge] >= 0.5), as_int(p[edge] < 0.5)):
            chance = p[edge] if answer else 1 - p[edge]
            if chance > 0 and total < best:
                after, decides = after_answer(loose, through, rows, edge, answer, left - 1)
                if not decides:
                    total -= chance * decisive_search(after, left - 1, problem, table)
        tested[edge] = False
        if np.isnan(total):
            return np.nan
        best = min(best, total)
    store(table, key, -best)
    return -best
