"""Draws graphs of the large suites' families, fast enough for a new one in every episode.

The source is node 0 and the target node 1. Each shape writes its edges into ENDS, and returns their
number, or 0 if it must be drawn again.
"""

import numpy as np

from cdp_gym.generators.family_kernels import draw_numbers, shuffle_edges
from cdp_gym.kernels.adjacency import ENDS, UNTESTED, index_arcs
from cdp_gym.kernels.bits import next_below, next_uniform
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.rules import OPEN, empty_work, verdict
from cdp_gym.support.arrays import Array, Arrays, as_int

LATTICE, LAYERED, PLANAR, SPARSE = range(4)
# Columns of a plan, which describes one kind of graph. Only lattices and layers have a WIDTH.
FAMILY, COSTS, NODES, WIDTH = range(4)
_P_RANGES = ((0.05, 0.95), (0.1, 0.65), (0.1, 0.8), (0.1, 0.8))
_ARCS_PER_NODE, _LEAST_AT_TERMINALS = 3, 4


@inline_kernel
def _add(adjacency: Array, count: int, tail: int, head: int) -> int:
    adjacency[ENDS, 2 * count], adjacency[ENDS, 2 * count + 1] = tail, head
    return count + 1


@lean_kernel
def _layers(adjacency: Array, stream: Array, plan: Array) -> int:
    """A lattice's columns are layers too, with edges straight on and within them."""
    nodes, width, count = plan[NODES], plan[WIDTH], 0
    for node in range(2, nodes):
        place = (node - 2) % width
        if node < 2 + width:
            count = _add(adjacency, count, 0, node)
        if plan[FAMILY] == LATTICE and place + 1 < width:
            count = _add(adjacency, count, node, node + 1)
        if node + width >= nodes:
            count = _add(adjacency, count, node, 1)
        elif plan[FAMILY] == LATTICE:
            count = _add(adjacency, count, node, node + width)
        else:
            wanted = _ARCS_PER_NODE
            for onward in range(width):
                if next_uniform(stream) * (width - onward) < wanted:
                    count = _add(adjacency, count, node, node - place + width + onward)
                    wanted -= 1
    return count


@inline_kernel
def is_delaunay(x: Array, y: Array, one: int, other: int) -> bool:
    """Whether some circle through two points has no point inside.

    Its centre slides along their bisector, and each further point limits it from one side.
    """
    least, most = -np.inf, np.inf
    for point in range(len(x)):
        if point != one and point != other:
            ax, ay = x[point] - x[one], y[point] - y[one]
            bx, by = x[point] - x[other], y[point] - y[other]
            side = ax * by - ay * bx
            limit = (ax * bx + ay * by) / side
            least = max(least, limit if side < 0 else -np.inf)
            most = min(most, limit if side > 0 else np.inf)
            if least >= most:
                return False
    return True


@kernel
def _planar(adjacency: Array, stream: Array, nodes: int, room: int) -> int:
    x, y, count = np.empty(nodes), np.empty(nodes), 0
    x[0], y[0], x[1], y[1] = 0.1, 0.5, 0.9, 0.5
    for node in range(2, nodes):
        x[node], y[node] = next_uniform(stream), next_uniform(stream)
    for tail in range(nodes):
        for head in range(tail + 1, nodes):
            is_short = (x[tail] - x[head]) ** 2 + (y[tail] - y[head]) ** 2 <= 2.2**2 / nodes
            if is_short and is_delaunay(x, y, tail, head):
                if count == room:
                    return 0
                count = _add(adjacency, count, tail, head)
    return count


@kernel
def _sparse(adjacency: Array, stream: Array, nodes: int) -> int:
    """A uniform choice of arcs. Those at the terminals come first, as most draws fail there."""
    arcs, left, count = _ARCS_PER_NODE * nodes, nodes * (nodes - 1), 0
    taken = np.zeros((nodes, nodes), np.bool_)
    left -= 1  # no arc runs from the source to the target
    for side in range(2):
        before = count
        for node in range(2, nodes):
            if next_uniform(stream) * left < arcs - count:
                tail, head = (node, 1) if side else (0, node)
                taken[tail, head], count = True, _add(adjacency, count, tail, head)
                if taken[0, node] and taken[node, 1]:
                    return 0
            left -= 1
        if count - before < _LEAST_AT_TERMINALS:
            return 0
    while count < arcs:
        tail, head = next_below(stream, nodes), next_below(stream, nodes)
        if tail != head and tail != 0 and head != 1 and not taken[tail, head]:
            taken[tail, head], count = True, _add(adjacency, count, tail, head)
    return count


@kernel
def draw_suite_rows(
    first: int, last: int, rows: Array, graphs: Arrays, streams: Array, plans: Array, room: int
) -> None:
    """Draw a graph from one of the plans into each of `rows[first:last]`, within `room` edges."""
    adjacencies, p, cost = graphs
    source, target = as_int(0), as_int(1)
    work, state = empty_work(adjacencies.shape[2], as_int(0)), np.full(room, UNTESTED, np.int8)
    for row in rows[first:last]:
        adjacency, stream = adjacencies[row], streams[row]
        plan = plans[next_below(stream, len(plans))]
        family, nodes, edges = plan[FAMILY], plan[NODES], as_int(0)
        while not edges:
            if family == PLANAR:
                edges = _planar(adjacency, stream, nodes, room)
            elif family == SPARSE:
                edges = _sparse(adjacency, stream, nodes)
            else:
                edges = _layers(adjacency, stream, plan)
            if edges:
                shuffle_edges(adjacency, stream, edges)
                directed = as_int(family == LAYERED or family == SPARSE)  # noqa: SIM109
                index_arcs(adjacency, nodes, edges, source, target, directed)
                edges *= verdict(adjacency, work, state) == OPEN
        least, most = _P_RANGES[family]
        draw_numbers(p[row], cost[row], stream, edges, plan[COSTS], least, most - least)
