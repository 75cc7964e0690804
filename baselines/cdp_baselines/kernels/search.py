"""Depth-first branch and bound over lists of paths and cuts.

`search` returns a table entry: a state's exact value, or a lower bound that reaches the budget.
Either list determines the state, so each state is stored under the keys of both. That lets a
node look up all its children without building them: an absent edge only removes paths, and a
present edge only removes cuts.
"""

import numpy as np

from cdp_baselines.kernels.lists import drop_broken, mask_hash, shorten
from cdp_baselines.kernels.table import STEPS_LEFT, look_up, store
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

# Side 0 is the paths, which an ABSENT (0) answer breaks; side 1 is the cuts, broken by PRESENT.
# Rows of `edges`: the chance of each answer, and the cost.
COST = 2
# Rows of `notes[depth]`, two for each kind that has sides.
SHARE, KNOWN, SCORE = 0, 2, 4
# The entry for a child that is decided: exact, and too small to change any sum.
DECIDED = -1e-300


@kernel
def byte_tables(edges: Array) -> Array:
    """For each byte of a mask: its chance to be present, its chance to be absent, its cost."""
    tables = np.empty(((edges.shape[1] + 7) // 8, 256, 4))
    for byte in range(len(tables)):
        tables[byte, 0, 0], tables[byte, 0, 1], tables[byte, 0, COST] = 1.0, 1.0, 0.0
        for bits in range(1, 256):
            edge, rest = min(8 * byte + lowest_bit(bits), edges.shape[1] - 1), bits & (bits - 1)
            for side in range(2):
                tables[byte, bits, side] = tables[byte, rest, side] * edges[1 - side, edge]
            tables[byte, bits, COST] = tables[byte, rest, COST] + edges[COST, edge]
    return tables


@inline_kernel
def _chance_and_cost(tables: Array, mask: int, side: int) -> tuple[float, float]:
    chance, cost = 1.0, 0.0
    for byte in range(len(tables)):
        bits = np.uint64(mask >> 8 * byte & 255)
        chance *= tables[byte, bits, side]
        cost += tables[byte, bits, COST]
    return chance, cost


@inline_kernel
def _certificate_bound(lists: Array, paths: int, tables: Array, scratch: Array) -> float:
    """A lower bound on the expected cost of the cheapest certificate.

    Paths are positively correlated, as are cuts. So no certificate costs x or less with chance
    at least prod(1 - Pr[path]) + prod(1 - Pr[cut]) - 1, over those that do cost x or less.
    """
    least = np.inf
    for mask in lists:
        least = min(least, _chance_and_cost(tables, mask, 0)[1])
    # A float's bits grow with its logarithm: eight buckets for each doubling of the cost.
    first = as_int(np.float64(least).view(np.int64) >> 49)
    used = 0
    for index in range(len(lists)):
        side = int(index >= paths)
        chance, cost = _chance_and_cost(tables, lists[index], side)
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
            chance, cost = _chance_and_cost(tables, mask, side)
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
    stack: Array,
    paths: int,
    cuts: int,
    budget: float,
    depth: int,
    edges: Array,
    tables: Array,
    all_through: Array,
    all_notes: Array,
    scratch: Array,
    keys: Array,
    values: Array,
    counters: Array,
) -> float:
    """Search the state whose paths and then cuts open `stack`. NaN once the steps run out."""
    if paths == 0 or cuts == 0:
        return DECIDED
    lists, above = stack[: paths + cuts], stack[paths + cuts :]
    path_key = cut_key = np.uint64(0)
    for mask in lists[:paths]:
        path_key += mask_hash(mask, 0)
    for mask in lists[paths:]:
        cut_key += mask_hash(mask, 1)
    lower = look_up(keys, values, path_key)
    if lower == 0:
        counters[STEPS_LEFT] -= 1
        lower = _certificate_bound(lists, paths, tables, scratch)
        if paths == 1 and cuts == 1:
            lower = -lower
        store(keys, values, counters, path_key, lower)
        store(keys, values, counters, cut_key, lower)
    if lower < 0 or lower >= budget:
        return lower
    counters[STEPS_LEFT] -= 1
    if counters[STEPS_LEFT] < 0:
        return np.nan

    through, notes = all_through[depth], all_notes[depth]
    live = rest = _survey(lists, paths, tables, through, notes)
    while rest:
        edge, rest = lowest_bit(rest), rest & (rest - 1)
        for answer, key in ((0, path_key), (1, cut_key)):
            child_key = key - through[answer, edge]
            notes[KNOWN + answer, edge] = look_up(keys, values, child_key) if child_key else DECIDED
        # Information never hurts, so any edge revealed for free gives a lower bound.
        lower = max(lower, _average(edges, notes, edge))
        share = edges[0, edge] * notes[SHARE, edge] + edges[1, edge] * notes[SHARE + 1, edge]
        notes[SCORE, edge] = share / edges[COST, edge]

    moves = _undominated(live, through, edges)
    best, exact, least_refuted = budget, False, np.inf
    while moves and lower < best:
        edge = _best_scored(moves, notes)
        moves &= ~(1 << edge)
        need, solved, sharing = best - edges[COST, edge], False, True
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
            elif other == 0 and not other_done:
                continue
            elif sharing and not other_done:  # then ask one for its share of the shortfall
                wanted, sharing = mine * (need / _average(edges, notes, edge)), False
            else:
                wanted = (need - edges[1 - answer, edge] * abs(other)) / edges[answer, edge]
                decisive = True
            new_paths, new_cuts = _write_child(lists, paths, edge, answer, above)
            found = search(
                above, new_paths, new_cuts, wanted, depth + 1, edges, tables, all_through,
                all_notes, scratch, keys, values, counters,
            )  # fmt: skip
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
    store(keys, values, counters, path_key, entry)
    store(keys, values, counters, cut_key, entry)
    return entry
