"""Branch and bound for the problem that ends after a fixed number of tests.

It branches on the edges of the live certificates. Other edges only use up tests, which is best
done last and with the cheapest ones.
"""

import numpy as np

from cdp_baselines.exact.kernels.limited_bounds import move_bounds, state_bound
from cdp_baselines.exact.kernels.limited_lists import Problem, after_answer, split_by_edge
from cdp_baselines.exact.kernels.table import DECIDED, STEPS_LEFT, TableArrays, look_up, store
from cdp_gym.kernels.bits import mix
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int


@kernel
def limited_search(
    live: Array, left: int, budget: float, choosing: int, tested_key: np.uint64, problem: Problem,
    table: TableArrays,
) -> float:  # fmt: skip
    """A table entry for the state, as from `search`; NaN once the steps run out.

    If `choosing`, it returns the lowest live edge whose test costs less than the budget, or -1.
    """
    (rows, p, cost, by_cost, tested), counters = problem, table.counters
    cheapest, count = np.empty(left), 0
    for edge in by_cost:
        if count == left:
            break
        if not tested[edge]:
            cheapest[count] = cost[edge]
            count += 1
    give_up = cheapest.sum()
    if len(live) == 0:
        return -1.0 if choosing else -give_up if left else DECIDED
    key = tested_key
    for entry in live:
        key += mix(~entry)
    known = look_up(table, key)
    if not choosing and (known < 0 or (known > 0 and known >= budget)):
        return known
    counters[STEPS_LEFT] -= 1
    if counters[STEPS_LEFT] < 0:
        return np.nan

    lower, likeliest = state_bound(live, problem, cheapest)
    best, exact = (budget, False) if choosing else (min(budget, give_up), give_up <= budget)
    if lower < best:
        edges, bounds, promise = move_bounds(live, problem, cheapest, likeliest)
        loose, tight, starts = split_by_edge(live, rows, tested, left)
        hopeful = np.flatnonzero(bounds < best)
        ranks = edges[hopeful].astype(np.float64) if choosing else -promise[hopeful]
        for place in hopeful[np.argsort(ranks)]:
            edge = edges[place]
            if lower >= best:
                break
            if max(bounds[place], lower + cost[edge] - cheapest[left - 1]) >= best:
                continue
            tested[edge], through = True, tight[starts[edge] : starts[edge + 1]]
            children = (
                after_answer(loose, through, rows, edge, as_int(0), left - 1),
                after_answer(loose, through, rows, edge, as_int(1), left - 1),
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
                    as_int(0), tested_key + mix(edge), problem, table,
                )  # fmt: skip
                if np.isnan(entries[answer]):
                    tested[edge] = False
                    return np.nan
                if visit > 1 and entries[answer] > 0:
                    break
            tested[edge] = False
            total = cost[edge] - chances[0] * entries[0] - chances[1] * entries[1]
            if entries[0] < 0 and entries[1] < 0 and total < best:
                if choosing:
                    return float(edge)
                best, exact = total, True
    if choosing:
        return -1.0
    result = -best if exact else max(lower, budget)
    store(table, key, result)
    return result
