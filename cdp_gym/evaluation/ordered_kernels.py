"""Whole episodes of a policy that tests in a fixed order, in time linear in the graph."""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    BACKWARD,
    DIRECTED,
    ENDS,
    FAR,
    FORWARD,
    INFO,
    NODES,
    UNTESTED,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import kernel
from cdp_gym.kernels.relevance import relevant
from cdp_gym.support.arrays import Array, as_int


@kernel
def first_in_order(
    adjacency: Array, states: Array, order: Array, skip: bool, blocks: bool
) -> Array:
    """Each state's first untested (with `skip`, relevant) edge, or -1."""
    chosen = np.full(len(states), -1, np.int64)
    for row in range(len(states)):
        allowed = (
            relevant(adjacency, states[row], blocks) if skip else np.full(states.shape[1], True)
        )
        for edge in order:
            if allowed[edge] and states[row, edge] == UNTESTED:
                chosen[row] = edge
                break
    return chosen


@kernel
def _widest(adjacency: Array, side: int, edge_width: Array, node_width: Array, most: int) -> Array:
    """For each node, the greatest over its paths from a terminal of the least width on the way.

    Widths are whole numbers up to `most`, so buckets serve as the priority queue.
    """
    best = np.full(adjacency[INFO, NODES], -1, np.int32)
    bucket = np.full(most + 1, -1, np.int32)
    entries = np.empty((2 * len(edge_width) + 1, 2), np.int32)
    start = terminal(adjacency, side)
    best[start] = node_width[start]
    entries[0, 0], entries[0, 1], bucket[best[start]], used = start, -1, 0, 1
    for width in range(most, -1, -1):
        while bucket[width] >= 0:
            node, bucket[width] = entries[bucket[width], 0], entries[bucket[width], 1]
            if best[node] != width:
                continue
            for slot in slots(adjacency, node, side):
                far = adjacency[FAR, slot]
                if best[far] < width:
                    through = min(width, edge_width[adjacency[ARC, slot] >> 1], node_width[far])
                    if through > best[far]:
                        entries[used, 0], entries[used, 1] = far, bucket[through]
                        best[far], bucket[through] = through, used
                        used += 1
    return best


@kernel
def tests_until_decided(adjacency: Array, order: Array, world: Array) -> int:
    """How many edges of `order` must be revealed to decide. Those that it lacks are known already.

    A cut world is decided when its last possible path falls, and a connected one when its first
    path is whole. Either is the widest path, by the turns for which an edge is usable or known.
    """
    turns, target = len(order), terminal(adjacency, BACKWARD)
    last_usable = np.full(len(world), -1, np.int32)
    turns_known = np.full(len(world), -1, np.int32)
    for edge in range(len(world)):
        if world[edge]:
            last_usable[edge] = turns_known[edge] = turns
    for turn in range(turns):
        if world[order[turn]]:
            turns_known[order[turn]] = turns - 1 - turn
        else:
            last_usable[order[turn]] = turn
    unlimited, side = np.full(adjacency[INFO, NODES], turns, np.int32), as_int(FORWARD)
    last = _widest(adjacency, side, last_usable, unlimited, turns)[target]
    if last < turns:
        return last + 1
    return turns - _widest(adjacency, side, turns_known, unlimited, turns)[target]


@kernel
def relevant_at_turn(adjacency: Array, order: Array, world: Array, stated: int) -> Array:
    """For each place in `order`, whether its edge passes the reachability test at its turn.

    Revealing an irrelevant edge changes no other edge's relevance. So the state at turn k may
    be taken as the first k edges revealed, and each node stays reachable up to some last turn.
    The edges after the `stated` ones are helpers.
    """
    turns = len(order)
    last_usable = np.full(len(world), -1, np.int32)
    turns_known = np.full(len(world), -1, np.int32)
    for helper in range(stated, len(world)):
        last_usable[helper] = turns_known[helper] = turns
    for turn in range(turns):
        edge = order[turn]
        last_usable[edge] = turns if world[edge] else turn
        turns_known[edge] = turns - turn if world[edge] else -1
    last_reached = []
    for side in range(2):
        unlimited = np.full(adjacency[INFO, NODES], turns, np.int32)
        last_free = _widest(adjacency, 1 - side, turns_known, unlimited, turns)
        for node in range(len(last_free)):  # until it joins the other terminal
            last_free[node] = min(turns, turns - last_free[node])
        last_free[terminal(adjacency, 1 - side)] = -1
        last_reached.append(_widest(adjacency, side, last_usable, last_free, turns))
    forward, backward = last_reached[0], last_reached[1]
    tested = np.zeros(turns, np.bool_)
    for turn in range(turns):
        tail, head = adjacency[ENDS, 2 * order[turn]], adjacency[ENDS, 2 * order[turn] + 1]
        last = min(forward[tail], backward[head])
        if not adjacency[INFO, DIRECTED]:
            last = max(last, min(forward[head], backward[tail]))
        tested[turn] = tail != head and turn <= last
    return tested
