"""The exact chance that s reaches t on a narrow graph, by the frontier method.

The edges are settled one by one. The *frontier* is the nodes that have both settled and unsettled
edges, and all that matters of the past is which of them reach which. Pasts that agree on that are
summed into one *pattern*. The graph is a residual one, with terminals 0 and 1.
"""

import numpy as np

from cdp_gym.kernels.adjacency import ARC, DIRECTED, EDGES, ENDS, FAR, INFO, NODES, all_slots
from cdp_gym.kernels.bits import lowest_bit, mix
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

# A pattern has a row for each *seat*, with a bit for each seat that it reaches. The terminals keep
# seats 0 and 1, and any other node has one while it is on the frontier.
MOST_SEATS = 31
_MOST_PATTERNS = 500_000
_TARGET_BIT = 2
_HASH_FACTORS = np.array([pow(48_271, seat + 1, 2**26 - 5) for seat in range(MOST_SEATS)])
_UNSEEN, _WAITING, _PLACED = range(3)
# The ways of `order_edges` that are tried: by breadth, greedily, and greedily by depth.
_CHOICES = (1, 48, -48)
PATTERNS_PER_SEAT = 3.0  # about the factor by which one more seat multiplies the patterns


@inline_kernel
def _growth(adjacency: Array, node: int, status: Array, unsettled: Array) -> int:
    """By how much the frontier would grow if this node came next."""
    stays, freed = 0, 0
    for slot in all_slots(adjacency, node):
        far = adjacency[FAR, slot]
        stays |= status[far] != _PLACED
        freed += status[far] == _PLACED and far > 1 and unsettled[far] == 1
    return stays - freed


@kernel
def _take_best(
    adjacency: Array, waiting: Array, choices: int, status: Array, unsettled: Array
) -> int:
    """Move the node that `order_edges` wants to the end of the line from which it chooses."""
    line, best, least = waiting[:: np.sign(choices)], 0, len(status)
    for place in range(min(abs(choices), len(line))):
        growth = _growth(adjacency, line[place], status, unsettled)
        if growth < least:
            best, least = place, growth
    for place in range(best, 0, -1):
        line[place], line[place - 1] = line[place - 1], line[place]
    return line[0]


@kernel
def order_edges(adjacency: Array, start: int, choices: int) -> tuple[Array, Array]:
    """An order of the edges, and the seats in use at each. Both are empty if there are too many.

    It spreads from `start`, and places next whichever of some waiting nodes adds least to the
    frontier: of the `choices` that have waited longest, or if that is negative, least long.
    """
    nodes, edges = adjacency[INFO, NODES], adjacency[INFO, EDGES]
    order, widths = np.empty(edges, np.int64), np.full(edges, 2)
    status, waiting = np.zeros(nodes, np.int8), np.empty(nodes, np.int64)
    unsettled, count, front, back, seats, unseen = np.zeros(nodes, np.int64), 0, 0, 0, 2, 2
    for arc in range(2 * edges):
        unsettled[adjacency[ENDS, arc]] += 1
        if adjacency[ENDS, arc] == 0 and adjacency[ENDS, arc ^ 1] == 1:
            order[count], count = arc >> 1, count + 1
    status[0] = status[1] = _PLACED
    node = start
    while count < edges:
        status[node], seats = _PLACED, seats + (node > 1)
        for slot in all_slots(adjacency, node):
            far = adjacency[FAR, slot]
            if status[far] == _UNSEEN:
                status[far], waiting[back], back = _WAITING, far, back + 1
            elif status[far] == _PLACED and node > 1:
                if seats > MOST_SEATS:
                    return order[:0], widths[:0]
                order[count], widths[count], count = adjacency[ARC, slot] >> 1, seats, count + 1
                for end in (node, as_int(far)):
                    unsettled[end] -= 1
                    seats -= end > 1 and unsettled[end] == 0
        while front == back and unseen < nodes:  # on to a part that only the terminals join
            if status[unseen] == _UNSEEN:
                status[unseen], waiting[back], back = _WAITING, unseen, back + 1
            unseen += 1
        if front < back:
            node = _take_best(adjacency, waiting[front:back], choices, status, unsettled)
            front, back = front + (choices > 0), back - (choices < 0)
    return order, widths


def narrowest_order(adjacency: Array) -> tuple[Array, Array]:
    """The best of a few results of `order_edges`, which is empty if they all are."""
    plans = [order_edges(adjacency, start, choices) for start in (0, 1) for choices in _CHOICES]
    # The terminals may lie midway along the graph. An order from one ends at a far end.
    last = next((order[-1] for order, _ in plans if len(order)), adjacency[INFO, EDGES] - 1)
    far_end = int(adjacency[ENDS, 2 * last : 2 * last + 2].max())
    plans += [order_edges(adjacency, far_end, choices) for choices in _CHOICES]
    return min(plans, key=lambda plan: (PATTERNS_PER_SEAT ** plan[1]).sum() or np.inf)


@inline_kernel
def _add_arc(pattern: Array, tail: int, head: int) -> None:
    gained = pattern[head] | 1 << head
    for seat in range(len(pattern)):
        pattern[seat] |= gained * (seat == tail or pattern[seat] >> tail & 1)


@inline_kernel
def _forget(pattern: Array, can_leave: int, can_enter: int) -> bool:
    """Keep only what the unsettled edges could use. Returns whether s may still reach t."""
    fed, drained = pattern[0], can_enter & _TARGET_BIT
    pattern[0] = fed & can_leave & ~1
    for seat in range(1, len(pattern)):
        row = _TARGET_BIT if pattern[seat] & _TARGET_BIT else pattern[seat] & can_leave & ~fed
        pattern[seat] = row & ~(1 << seat | 1) & -((can_enter & ~fed & ~_TARGET_BIT) >> seat & 1)
        drained |= pattern[seat] & _TARGET_BIT
    return drained != 0 and (pattern[0] != 0 or can_leave & 1 != 0)


@lean_kernel
def find_pattern(patterns: Array, table: Array, count: int) -> int:
    """The first row that equals row `count`. If that is itself, it enters the hash table."""
    digest = 0
    for seat in range(patterns.shape[1]):
        digest += patterns[count, seat] * _HASH_FACTORS[seat]
    place = as_int(mix(digest)) & (len(table) - 1)
    while table[place] >= 0:
        differs = 0
        for seat in range(patterns.shape[1]):
            differs |= patterns[table[place], seat] ^ patterns[count, seat]
        if not differs:
            return as_int(table[place])
        place = (place + 1) & (len(table) - 1)
    table[place] = count
    return count


@kernel
def seat_edges(adjacency: Array, order: Array) -> Array:
    """For each edge: its ends' seats, and the seats that later edges leave and enter."""
    nodes, two_way = adjacency[INFO, NODES], 1 - adjacency[INFO, DIRECTED]
    left, seat = np.zeros((2, nodes), np.int64), np.full(nodes, -1)
    for edge in order:
        for end in range(2):
            left[end, adjacency[ENDS, 2 * edge + end]] += 1
            left[1 - end, adjacency[ENDS, 2 * edge + end]] += two_way
    seated, open_seats = np.empty((len(order), 4), np.int64), np.array([1, _TARGET_BIT])
    seat[0], seat[1] = 0, 1
    for step, edge in enumerate(order):
        taken = open_seats[0] | open_seats[1] | 1 | _TARGET_BIT
        for end in range(2):
            node = adjacency[ENDS, 2 * edge + end]
            if seat[node] < 0:
                seat[node] = lowest_bit(~taken)
            seated[step, end], bit = seat[node], 1 << seat[node]
            taken |= bit
            left[end, node] -= 1
            left[1 - end, node] -= two_way
            for side in range(2):
                open_seats[side] = open_seats[side] & ~bit | bit * (left[side, node] > 0)
        seated[step, 2], seated[step, 3] = open_seats[0], open_seats[1]
    return seated


@kernel
def frontier_chance(adjacency: Array, p: Array, order: Array, widths: Array, effort: int) -> float:
    """The chance, or NaN as soon as it is plain that this many visits to seats will not do."""
    seated, seats, total = seat_edges(adjacency, order), widths.max(), 0.0
    patterns, chances, count = np.zeros((1, seats), np.int32), np.ones(1), 1
    ahead = np.bincount(widths)
    for step, edge in enumerate(order):
        # The edges with a wider frontier than this one will hardly have fewer patterns.
        foreseen = count * seats * (1 + ahead[widths[step] + 1 :].sum())
        if count > _MOST_PATTERNS or foreseen > effort:
            return np.nan
        ahead[widths[step]], effort = ahead[widths[step]] - 1, effort - count * seats
        tail, head, can_leave, can_enter = seated[step]
        before, chances_before, size = patterns[:count], chances, 4
        while size < 4 * count:
            size *= 2
        patterns, chances = np.empty((2 * count, seats), np.int32), np.zeros(2 * count)
        table, count = np.full(size, -1, np.int32), 0
        for index in range(len(before)):
            for present in range(2):
                chance = chances_before[index] * (p[edge] if present else 1 - p[edge])
                pattern = patterns[count]
                for seat in range(seats):
                    pattern[seat] = before[index, seat]
                if present:
                    _add_arc(pattern, tail, head)
                    if not adjacency[INFO, DIRECTED]:
                        _add_arc(pattern, head, tail)
                if pattern[0] & _TARGET_BIT:
                    total += chance
                elif chance > 0 and _forget(pattern, can_leave, can_enter):
                    row = find_pattern(patterns, table, count)
                    chances[row] += chance
                    count += row == count
    return min(1.0, total)
