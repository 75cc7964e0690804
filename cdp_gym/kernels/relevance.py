"""Which edges can still matter, and the smaller problem that they make."""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    BACKWARD,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    FORWARD,
    INFO,
    NODES,
    PRESENT,
    SOURCE,
    START,
    UNTESTED,
    empty_adjacency,
    index_arcs,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int


@kernel
def _reach(adjacency: Array, state: Array, side: int, usable: int, blocked: Array) -> Array:
    """The nodes that a terminal reaches along `usable` edges, around the `blocked` nodes."""
    seen = np.zeros(len(blocked), np.bool_)
    queue = np.empty(len(blocked) + 1, np.int32)
    queue[0] = terminal(adjacency, side)
    done, size = 0, 0 if blocked[queue[0]] else 1
    seen[queue[0]] = size
    while done < size:
        for slot in slots(adjacency, queue[done], side):
            far = adjacency[FAR, slot]  # no branch depends on it, as none could be foretold
            is_new = (state[adjacency[ARC, slot] >> 1] & usable != 0) & ~(seen[far] | blocked[far])
            seen[far], queue[size] = seen[far] | is_new, far
            size += is_new
        done += 1
    return seen


@kernel
def _between_terminals(adjacency: Array, state: Array) -> tuple[Array, Array]:
    """The reachability test: a mask of the edges that pass, and each node's group.

    A node's group is the terminal that it is known to be joined to, or else the node itself.
    """
    nodes, edges = adjacency[INFO, NODES], adjacency[INFO, EDGES]
    nothing = np.zeros(nodes, np.bool_)
    known, possible = as_int(PRESENT), as_int(PRESENT | UNTESTED)
    forward, backward = as_int(FORWARD), as_int(BACKWARD)
    with_source = _reach(adjacency, state, forward, known, nothing)
    with_target = _reach(adjacency, state, backward, known, nothing)
    from_source = _reach(adjacency, state, forward, possible, with_target)
    to_target = _reach(adjacency, state, backward, possible, with_source)
    keep = np.zeros(edges, np.bool_)
    for edge in range(edges):
        tail, head = adjacency[ENDS, 2 * edge], adjacency[ENDS, 2 * edge + 1]
        passes = from_source[tail] & to_target[head]
        if not adjacency[INFO, DIRECTED]:
            passes |= from_source[head] & to_target[tail]
        keep[edge] = passes & (tail != head) & (state[edge] != ABSENT)
    group = np.empty(nodes, np.int32)
    for node in range(nodes):
        group[node] = node
        if with_source[node] or with_target[node]:
            group[node] = terminal(adjacency, FORWARD if with_source[node] else BACKWARD)
    return keep, group


@kernel
def _root(group: Array, node: int) -> int:
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@kernel
def _merge_ends(adjacency: Array, group: Array, edge: int) -> None:
    group[_root(group, adjacency[ENDS, 2 * edge])] = _root(group, adjacency[ENDS, 2 * edge + 1])


@kernel
def _own_groups(adjacency: Array) -> Array:
    group = np.empty(adjacency[INFO, NODES], np.int32)
    for node in range(len(group)):
        group[node] = node
    return group


@kernel
def _minor(adjacency: Array, names: Array, keep: Array, group: Array) -> tuple[Array, Array]:
    """The kept edges between groups as a new graph with terminals 0 and 1, and their `names`."""
    number = np.full(len(group), -1, np.int32)
    for side in range(2):
        number[_root(group, adjacency[INFO, SOURCE + side])] = side
    kept = 0
    for edge in range(len(keep)):
        kept += keep[edge]
    small = empty_adjacency(min(len(group), 2 * kept + 2), kept)
    small_names = np.empty(kept, np.int32)
    nodes, edges = as_int(2), as_int(0)
    for edge in range(len(keep)):
        if not keep[edge]:
            continue
        ends = _root(group, adjacency[ENDS, 2 * edge]), _root(group, adjacency[ENDS, 2 * edge + 1])
        if ends[0] != ends[1]:
            for end in range(2):
                if number[ends[end]] < 0:
                    number[ends[end]] = nodes
                    nodes += 1
                small[ENDS, 2 * edges + end] = number[ends[end]]
            small_names[edges] = names[edge]
            edges += 1
    index_arcs(small, nodes, edges, as_int(0), as_int(1), as_int(adjacency[INFO, DIRECTED]))
    return small, small_names[:edges]


@kernel
def _terminal_block(adjacency: Array) -> Array:
    """The edges that would share a biconnected block with an edge from node 0 to node 1."""
    nodes = adjacency[INFO, NODES]
    found = np.full(nodes, -1, np.int32)
    low, parent = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    order, followed = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    found[0], found[1], order[1] = 0, 1, 1
    node, count = 1, 2
    while node != 0:
        slot = adjacency[START, 2 * node] + followed[node]
        if slot == adjacency[START, 2 * node + 2]:
            low[parent[node]] = min(low[parent[node]], low[node])
            node = parent[node]
            continue
        followed[node] += 1
        far = adjacency[FAR, slot]
        if found[far] < 0:
            found[far], low[far], parent[far], order[count] = count, count, node, far
            node, count = far, count + 1
        else:
            low[node] = min(low[node], found[far])
    inside = np.zeros(nodes, np.bool_)
    inside[0] = inside[1] = True
    for position in range(2, count):
        node = order[position]
        inside[node] = inside[parent[node]] and low[node] < found[parent[node]]
    keep = np.empty(adjacency[INFO, EDGES], np.bool_)
    for edge in range(len(keep)):
        keep[edge] = inside[adjacency[ENDS, 2 * edge]] and inside[adjacency[ENDS, 2 * edge + 1]]
    return keep


@kernel
def _absorb_forced_arcs(
    adjacency: Array, names: Array, state: Array, side: int
) -> tuple[Array, Array]:
    """Contract each present arc that is the only way out of (or into) its node."""
    group = _own_groups(adjacency)
    for node in range(2, len(group)):
        slot = adjacency[START, 2 * node + side]
        if adjacency[START, 2 * node + side + 1] == slot + 1:
            edge = as_int(adjacency[ARC, slot] >> 1)
            if state[names[edge]] == PRESENT:
                _merge_ends(adjacency, group, edge)
    return _minor(adjacency, names, np.full(len(names), True), group)


@kernel
def residual(adjacency: Array, state: Array) -> tuple[Array, Array]:
    """What is left of the problem: a graph with terminals 0 and 1, and its edges' old indices.

    Edges keep their order. A directed residual may hold present arcs, because contracting
    one could open a path that runs against it. A decided state leaves no edge.
    """
    keep, group = _between_terminals(adjacency, state)
    names = np.empty(len(keep), np.int32)
    for edge in range(len(keep)):
        names[edge] = edge
        if keep[edge] and state[edge] == PRESENT and not adjacency[INFO, DIRECTED]:
            _merge_ends(adjacency, group, edge)
    small, names = _minor(adjacency, names, keep, group)
    small, names = _minor(small, names, _terminal_block(small), _own_groups(small))
    if adjacency[INFO, DIRECTED]:
        for side in range(2):
            small, names = _absorb_forced_arcs(small, names, state, side)
    return small, names


@kernel
def relevant(adjacency: Array, state: Array, use_blocks: bool) -> Array:
    """A mask of the untested edges that may still matter; `use_blocks` is for undirected graphs."""
    mask = np.zeros(len(state), np.bool_)
    if use_blocks:
        for edge in residual(adjacency, state)[1]:
            mask[edge] = state[edge] == UNTESTED
    else:
        keep = _between_terminals(adjacency, state)[0]
        for edge in range(len(keep)):
            mask[edge] = keep[edge] & (state[edge] == UNTESTED)
    return mask
