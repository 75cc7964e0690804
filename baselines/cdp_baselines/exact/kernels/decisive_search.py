"""Branch and bound for the least chance of having no verdict when the tests run out.

That chance is what `limited_search` would pay if all tests were free but for one more at the end,
which costs 1. So `left` counts that test too, and the same lists and bounds serve.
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
def decisive_search(
    live: Array, left: int, budget: float, problem: Problem, table: TableArrays
) -> float:
    """A table entry for the state, as from `search`; NaN once the steps run out.

    Every cost in `problem` is 1.
    """
    if len(live) == 0:
        return -1.0
    rows, p, tested = problem.rows, problem.p, problem.tested
    key = _key(live, left, rows, tested)
    known = look_up(table, key)
    if known < 0 or (known > 0 and known >= budget):
        return known
    table.counters[STEPS_LEFT] -= 1
    if table.counters[STEPS_LEFT] < 0:
        return np.nan

    lower, edges, bounds, promise = undecided_bounds(live, left, problem)
    best, exact = min(budget, 1.0), budget >= 1.0
    if lower < best:
        loose, tight, starts = split_by_edge(live, rows, tested, left)
        for place in np.argsort(-promise):
            if max(lower, bounds[place]) * _NEAR + _NEXT_TO_NOTHING >= best:
                continue
            edge = edges[place]
            tested[edge], through = True, tight[starts[edge] : starts[edge + 1]]
            total = 0.0
            for answer in (as_int(p[edge] >= 0.5), as_int(p[edge] < 0.5)):
                chance, entry = p[edge] if answer else 1 - p[edge], DECIDED
                after, decides = after_answer(loose, through, rows, edge, answer, left - 1)
                if chance > 0 and not decides:
                    entry = decisive_search(
                        after, left - 1, (best - total) / chance, problem, table
                    )
                if np.isnan(entry):
                    tested[edge] = False
                    return np.nan
                total = total - chance * entry if entry < 0 else np.inf
                if total >= best:
                    break
            tested[edge] = False
            if total < best:
                best, exact = total, True
    result = -best if exact else max(lower, budget)
    store(table, key, result)
    return result
