"""Depth-first branch and bound over lists of paths and cuts, starting from the pivot bound.

`search` returns a table entry: a state's exact value, or a lower bound that reaches the budget.
Either list determines the state, so each state is stored under the keys of both. That lets a
node look up all its children without building them: an absent edge only removes paths, and a
present edge only removes cuts.
"""

import numpy as np

from cdp_baselines.common.kernels.lists import drop_broken, mask_hash, shorten
from cdp_baselines.exact.kernels.certificate_bound import certificate_bound
from cdp_baselines.exact.kernels.edge_tables import COST, chance_and_cost
from cdp_baselines.exact.kernels.pivot_bound import (
    Node,
    Problem,
    Scratch,
    pivot_bound,
    sort_by_price,
)
from cdp_baselines.exact.kernels.table import DECIDED, STEPS_LEFT, TableArrays, look_up, store
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.policy import TIE_TOLERANCE
from cdp_gym.support.arrays import Array, as_int

# Rows of `notes[depth]`, two for each kind that has sides.
SHARE, KNOWN, SCORE = 0, 2, 4
# So much work on a bound counts as one step more.
_WORK_IN_A_STEP = 1024
# A child that is asked for more than it has must be solved, so children are asked in small steps.
_SHARES = 4


@inline_kernel
def _key_of(masks: Array, side: int) -> np.uint64:
    key = np.uint64(0)
    for mask in masks:
        key += mask_hash(mask, side)
    return key


@inline_kernel
def _survey(lists: Array, paths: int, tables: Array, through: Array, notes: Array) -> int:
    """For each edge, hash and weigh the certificates through it. Returns the live edges."""
    live = 0
    for mask in lists[:paths]:
        live |= mask
    for side in range(2):
        for edge in range(through.shape[1]):
            through[side, edge], notes[SHARE + side, edge] = 0, 0.0
        total = 1e-300
        for mask in lists[paths:] if side else lists[:paths]:
            chance, cost = chance_and_cost(tables, mask, side)
            key, weight = mask_hash(mask, side), (chance + 1e-30) / (cost * cost)
            total += weight
            while mask:
                member = np.uint64(lowest_bit(mask))  # unsigned, so indexing skips a sign test
                through[side, member] += key
                notes[SHARE + side, member] += weight
                mask &= mask - 1
        for edge in range(through.shape[1]):
            notes[SHARE + side, edge] /= total
    return live


@inline_kernel
def _undominated(live: int, through: Array, edges: Array) -> int:
    """Of edges on the same paths keep the least c/(1-p); of those on the same cuts, least c/p."""
    kept, rest = live, live
    while rest:
        edge = lowest_bit(rest)
        rest = others = rest & (rest - 1)
        while others:
            other, others = lowest_bit(others), others & (others - 1)
            for side in range(2):
                if through[side, edge] == through[side, other]:
                    first = edges[COST, edge] * edges[side, other]
                    second = edges[COST, other] * edges[side, edge]
                    kept &= ~(1 << (other if first <= second else edge))
    return kept


@inline_kernel
def _average(edges: Array, notes: Array, edge: int) -> float:
    """What is known of the expected value once an edge's answer is in."""
    absent, present = abs(notes[KNOWN, edge]), abs(notes[KNOWN + 1, edge])
    return edges[0, edge] * absent + edges[1, edge] * present


@inline_kernel
def _weighs_less(edges: Array, notes: Array, edge: int, answer: int) -> bool:
    """Whether an answer's child adds less to the average than the other child does."""
    mine = edges[answer, edge] * abs(notes[KNOWN + answer, edge])
    return mine < edges[1 - answer, edge] * abs(notes[KNOWN + 1 - answer, edge])


@inline_kernel
def _best_scored(moves: int, notes: Array) -> int:
    best = lowest_bit(moves)
    while moves:
        if notes[SCORE, lowest_bit(moves)] > notes[SCORE, best]:
            best = lowest_bit(moves)
        moves &= moves - 1
    return best


@inline_kernel
def _write_child(lists: Array, paths: int, edge: int, answer: int, out: Array) -> tuple[int, int]:
    """Write the paths and then the cuts that an answer leaves, and count both."""
    if answer:
        count = shorten(lists[:paths], 1 << edge, out)
        return count, drop_broken(lists[paths:], 1 << edge, out[count:])
    count = drop_broken(lists[:paths], 1 << edge, out)
    return count, shorten(lists[paths:], 1 << edge, out[count:])


@lean_kernel
def search(
    node: Node, budget: float, depth: int, problem: Problem, scratch: Scratch, table: TableArrays
) -> float:
    """The node's table entry, or NaN once the steps run out."""
    stack, paths, cuts, present, absent = node
    edges, tables, reals, counters = problem.edges, problem.tables, scratch.reals, table.counters
    if paths == 0 or cuts == 0:
        return DECIDED
    lists, above = stack[: paths + cuts], stack[paths + cuts :]
    path_key, cut_key = _key_of(lists[:paths], as_int(0)), _key_of(lists[paths:], as_int(1))
    lower = look_up(table, path_key)
    if lower < 0 or (lower > 0 and lower >= budget):
        return lower
    counters[STEPS_LEFT] -= 1
    if counters[STEPS_LEFT] < 0:
        return np.nan
    if lower == 0:
        lower, work = pivot_bound(node, problem, scratch)
        counters[STEPS_LEFT] -= work // _WORK_IN_A_STEP
        if paths == 1 and cuts == 1:
            lower = -edges[COST, lowest_bit(lists[0])]
        elif lower <= 0:
            lower = certificate_bound(lists, paths, tables, reals)
        store(table, path_key, lower)
        store(table, cut_key, lower)
        if lower < 0 or lower >= budget:
            return lower
    else:  # sorted lists have children that are quick to sort
        sort_by_price(lists[:paths], as_int(0), tables, above, reals)
        sort_by_price(lists[paths:], as_int(1), tables, above, reals)

    through, notes = scratch.through[depth], scratch.notes[depth]
    live = rest = _survey(lists, paths, tables, through, notes)
    while rest:
        edge, rest = lowest_bit(rest), rest & (rest - 1)
        for answer, key in ((0, path_key), (1, cut_key)):
            child_key = key - through[answer, edge]
            notes[KNOWN + answer, edge] = look_up(table, child_key) if child_key else DECIDED
        # Information never hurts, so any edge revealed for free gives a lower bound.
        lower = max(lower, _average(edges, notes, edge))
        notes[SCORE, edge] = notes[SHARE, edge] * notes[SHARE + 1, edge] / edges[COST, edge]
        if notes[KNOWN, edge] < 0 and notes[KNOWN + 1, edge] < 0:
            notes[SCORE, edge] = np.inf  # its cost is there for the taking

    moves = _undominated(live, through, edges)
    best, exact, least_refuted = budget, False, np.inf
    while moves and lower < best:
        edge = _best_scored(moves, notes)
        moves &= ~(1 << edge)
        need, solved, shares = best - edges[COST, edge], False, _SHARES
        answer = int(edges[1, edge] <= edges[0, edge])  # flipped below: the likelier goes first
        while not solved and _average(edges, notes, edge) < need:
            answer = 1 - answer
            mine, other = notes[KNOWN + answer, edge], notes[KNOWN + 1 - answer, edge]
            other_done, decisive = other < 0 or edges[1 - answer, edge] == 0, False
            if mine < 0 or edges[answer, edge] == 0:
                solved = other_done
                continue
            if mine == 0:  # first get both children their cheap bounds
                wanted = 0.0
            elif not other_done and (
                other == 0 or (shares == _SHARES and _weighs_less(edges, notes, edge, answer))
            ):
                continue  # the other child goes first
            elif shares and not other_done:  # then ask each for part of the shortfall
                shares, shortfall = shares - 1, need / _average(edges, notes, edge) - 1
                wanted = mine * (1 + (shortfall / 2 if shares else shortfall))
            else:
                wanted = (need - edges[1 - answer, edge] * abs(other)) / edges[answer, edge]
                decisive = True
            new_paths, new_cuts = _write_child(lists, paths, edge, answer, above)
            answers = present | answer << edge, absent | (1 - answer) << edge
            child = Node(above, new_paths, new_cuts, answers[0], answers[1])
            found = search(child, wanted, depth + 1, problem, scratch, table)
            if np.isnan(found):
                return np.nan
            notes[KNOWN + answer, edge] = found
            if decisive and found > 0:
                break
        lower = max(lower, _average(edges, notes, edge))
        total = edges[COST, edge] + _average(edges, notes, edge)
        if solved:
            best, exact = total, True
        else:
            least_refuted = min(least_refuted, total)
    entry = -best if exact else max(budget, lower, 0.0 if moves else least_refuted)
    store(table, path_key, entry)
    store(table, cut_key, entry)
    return entry


@lean_kernel
def finished_edge(lists: Array, paths: int, edges: Array, table: TableArrays) -> int:
    """A best edge of an open state if the table holds its proof, and else -1. It only reads."""
    path_key, cut_key = _key_of(lists[:paths], as_int(0)), _key_of(lists[paths:], as_int(1))
    value = -look_up(table, path_key)
    for edge in range(edges.shape[1] if value > 0 else 0):
        total = edges[COST, edge]
        for answer in range(2):
            child_key = cut_key if answer else path_key
            for mask in lists[paths:] if answer else lists[:paths]:
                if mask >> edge & 1:
                    child_key -= mask_hash(mask, answer)
            if child_key and edges[answer, edge] > 0:
                entry = look_up(table, child_key)
                total += -entry * edges[answer, edge] if entry < 0 else np.inf
        matters = child_key != cut_key
        if matters and total <= value * (1 + TIE_TOLERANCE):
            return edge
    return -1
