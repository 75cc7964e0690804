"""Draws graphs of the suites' four families, fast enough for a new one in every episode.

Node sets are the bits of an int64. `links[FORWARD, v]` holds v's successors, `links[BACKWARD, v]`
its predecessors, and `links[LAYERS]` is scratch space.
"""

import math

from cdp_gym.kernels.adjacency import BACKWARD, ENDS, FORWARD, Flat, index_arcs
from cdp_gym.kernels.bits import count_bits, lowest_bit, next_below, next_uniform
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.support.arrays import Array

DAG, DIGRAPH, MESH, GRID = range(4)
PAPER, WIDE = range(2)
LAYERS = 2
# Columns of a plan, which describes one kind of graph. A grid has LEAST rows and MOST columns.
FAMILY, COSTS, SIZE, LEAST, MOST = range(5)


@inline_kernel
def _route(links: Array, start: int, goal: int, blocked: int) -> int:
    """The nodes of a shortest path that avoids `blocked`, or 0 if there is none."""
    frontier, seen, depth = 1 << start, blocked | (1 << start), 0
    if blocked & (frontier | (1 << goal)):
        return 0
    while not frontier >> goal & 1:
        links[LAYERS, depth], reached = frontier, 0
        depth += 1
        while frontier:
            reached |= links[FORWARD, lowest_bit(frontier)]
            frontier &= frontier - 1
        frontier = reached & ~seen
        seen |= frontier
        if not frontier:
            return 0
    path = 1 << goal
    for layer in range(depth - 1, -1, -1):
        goal = lowest_bit(links[LAYERS, layer] & links[BACKWARD, goal])
        path |= 1 << goal
    return path


@inline_kernel
def _on_simple_path(links: Array, source: int, target: int, tail: int, head: int) -> bool:
    """A sufficient test: route one half of the path first, then the other around it."""
    first = _route(links, source, tail, (1 << head) | (1 << target))
    if not first:
        return False
    if _route(links, head, target, first):
        return True
    second = _route(links, head, target, (1 << tail) | (1 << source))
    return second != 0 and _route(links, source, tail, second) != 0


@inline_kernel
def _link(adjacency: Array, links: Array, edge: int, tail: int, head: int, directed: bool) -> None:
    adjacency[ENDS, 2 * edge], adjacency[ENDS, 2 * edge + 1] = tail, head
    links[FORWARD, tail] |= 1 << head
    links[BACKWARD, head] |= 1 << tail
    if not directed:
        links[FORWARD, head] |= 1 << tail
        links[BACKWARD, tail] |= 1 << head


@inline_kernel
def _free_partners(links: Array, family: int, nodes: int, node: int, side: int) -> int:
    """The nodes that may still become successors (or predecessors) of `node`."""
    target = nodes - 1
    free = ((1 << nodes) - 1) & ~(1 << node) & ~links[side, node]
    if node == 0 or node == target:
        free &= ~(1 | (1 << target))
    if family == DAG:
        return free & (-(1 << node) if side == FORWARD else (1 << node) - 1)
    if family == DIGRAPH:
        if node == (target if side == FORWARD else 0):
            return 0
        return free & ~(1 if side == FORWARD else 1 << target)
    return free


@lean_kernel
def _scatter(
    adjacency: Array, links: Array, stream: Array, family: int, nodes: int, edges: int
) -> bool:
    """Give each node the degree that it needs, then add uniform edges. False if they overflow."""
    count = 0
    for group in range(2 * nodes):
        node, side = group >> 1, group & 1
        needed = 2 if family == MESH or node == 0 or node == nodes - 1 else 1
        while count_bits(links[side, node]) < needed:
            free = _free_partners(links, family, nodes, node, side)
            if not free:
                break
            if count == edges:
                return False
            for _ in range(next_below(stream, count_bits(free))):
                free &= free - 1
            tail, head = (node, lowest_bit(free)) if side == FORWARD else (lowest_bit(free), node)
            _link(adjacency, links, count, tail, head, family != MESH)
            count += 1
    while count < edges:
        tail, head = next_below(stream, nodes), next_below(stream, nodes)
        if family == DAG and tail > head:
            tail, head = head, tail
        if _free_partners(links, family, nodes, tail, FORWARD) >> head & 1:
            _link(adjacency, links, count, tail, head, family != MESH)
            count += 1
    return True


@lean_kernel
def _holed_grid(
    adjacency: Array, links: Array, stream: Array, rows: int, columns: int, edges: int
) -> bool:
    """Keep a uniform choice of a grid's edges. False if that leaves a dead end."""
    left, count = 2 * rows * columns - rows - columns, 0
    for row in range(rows):
        for column in range(columns):
            node = row * columns + column
            for step, fits in ((1, column + 1 < columns), (columns, row + 1 < rows)):
                if fits:
                    if next_uniform(stream) * left < edges - count:
                        _link(adjacency, links, count, node, node + step, False)
                        count += 1
                    left -= 1
            if count_bits(links[FORWARD, node]) == 1:
                return False
    return True


@lean_kernel
def shuffle_edges(adjacency: Array, stream: Array, edges: int) -> None:
    for edge in range(edges - 1, 0, -1):
        other = next_below(stream, edge + 1)
        for end in range(2):
            here, there = 2 * edge + end, 2 * other + end
            adjacency[ENDS, here], adjacency[ENDS, there] = (
                adjacency[ENDS, there],
                adjacency[ENDS, here],
            )


@lean_kernel
def _draw_structure(adjacency: Array, links: Array, stream: Array, plan: Array) -> None:
    family, edges = plan[FAMILY], plan[SIZE]
    directed = family <= DIGRAPH
    while True:
        if family == GRID:
            nodes = plan[LEAST] * plan[MOST]
        else:
            nodes = plan[LEAST] + next_below(stream, plan[MOST] - plan[LEAST] + 1)
        for node in range(nodes):
            links[FORWARD, node] = links[BACKWARD, node] = 0
        if family == GRID:
            source, target = next_below(stream, nodes), next_below(stream, nodes)
            good = source != target and _holed_grid(
                adjacency, links, stream, plan[LEAST], plan[MOST], edges
            )
            good = good and not links[FORWARD, source] >> target & 1
        else:
            source, target = 0, nodes - 1
            good = _scatter(adjacency, links, stream, family, nodes, edges)
        # In a DAG, the degrees alone put every edge on a path.
        for edge in range(edges if good and family != DAG else 0):
            tail, head = int(adjacency[ENDS, 2 * edge]), int(adjacency[ENDS, 2 * edge + 1])
            good = _on_simple_path(links, source, target, tail, head) or (
                not directed and _on_simple_path(links, source, target, head, tail)
            )
            if not good:
                break
        if good:
            break
    shuffle_edges(adjacency, stream, edges)
    index_arcs(adjacency, nodes, edges, source, target, 1 if directed else 0)


@lean_kernel
def draw_numbers(
    p: Array, cost: Array, stream: Array, edges: int, costs: int, least_p: float, p_span: float
) -> None:
    """Padding gets p = 0 and the highest cost."""
    highest, spare = 0.0, 0.0
    for edge in range(edges):
        p[edge] = least_p + p_span * next_uniform(stream)
        cost[edge] = math.exp(math.log(100) * next_uniform(stream)) if costs == WIDE else 0
        while cost[edge] <= 0:
            if spare > 0:
                cost[edge], spare = spare, 0.0
                continue
            x, y = 2 * next_uniform(stream) - 1, 2 * next_uniform(stream) - 1
            square = x * x + y * y
            if 0 < square < 1:  # Marsaglia's polar method gives two normal numbers
                scale = 10 * math.sqrt(-2 * math.log(square) / square)
                cost[edge], spare = 50 + x * scale, 50 + y * scale
        highest = max(highest, cost[edge])
    for edge in range(edges, len(p)):
        p[edge], cost[edge] = 0.0, highest


@lean_kernel
def draw_graph(
    adjacency: Array, p: Array, cost: Array, links: Array, stream: Array, plans: Array
) -> None:
    """Draw a graph from one of the plans."""
    plan = plans[next_below(stream, len(plans))]
    _draw_structure(adjacency, links, stream, plan)
    draw_numbers(p, cost, stream, plan[SIZE], plan[COSTS], 0.05, 0.9)


@lean_kernel
def draw_graph_rows(
    chosen: Array, graphs: Flat, links: Array, streams: Array, plans: Array
) -> None:
    adjacencies, p, cost = graphs
    for row in range(len(adjacencies)):
        if chosen[row]:
            draw_graph(adjacencies[row], p[row], cost[row], links, streams[row], plans)
