"""A world's value: its cheapest certificate at the prices of the pivot bound.

The graph is a residual one, with terminals 0 and 1. An arc that is known to be present has p = 1
and cost 0. Prices are whole numbers, rounded down, so that flows are exact and the bound holds.
An edge's *saving* is what the value would fall by if that edge were free.
"""

from typing import NamedTuple

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    BACKWARD,
    DIRECTED,
    EDGES,
    ENDS,
    FAR,
    FORWARD,
    INFO,
    NODES,
    empty_adjacency,
    index_arcs,
    slots,
)
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.flow import UNLIMITED, push, push_within
from cdp_gym.kernels.paths import FAR_AWAY, heap_pop, heap_push
from cdp_gym.kernels.rules import empty_work
from cdp_gym.support.arrays import Array, as_int

# The rows of `prices`. The first two are also a world's verdict, and `PIVOTAL` has a row for each.
IN_CUT, ON_PATH, PIVOTAL = range(3)
# No price is more than this many times its cost, which keeps every sum within an int64.
MOST_MARKUP = 2.0**16
# A flow stops once its searches have reached this many nodes. What it has sent is still a bound.
_MOST_VISITS = 20_000_000
_GROUP, _PARENT, _QUEUE, _PLACE = range(4)


class Workspace(NamedTuple):
    """One graph's prices, the results for its last world, and the scratch space behind them."""

    adjacency: Array
    prices: Array
    unit: float  # the cost that a price of 1 stands for
    present: Array  # the world, which the caller fills
    pivotal: Array
    saving: Array
    part: Array  # the adjacency of the present edges, or of the links between their groups
    links: Array  # an edge for each edge of `part`, or a link for each edge
    nodes: Array
    distance: Array
    heap: Array
    room: Array
    buckets: Array
    work: Array
    most_visits: int


@kernel
def price_unit(cost: Array) -> float:
    """A power of two, so that costs with few digits get exact prices."""
    return 2.0 ** max(-1000.0, np.ceil(np.log2(cost.sum()) + np.log2(MOST_MARKUP) - 58))


@lean_kernel
def set_prices(prices: Array, verdict: int, p: Array, cost: Array, unit: float) -> None:
    """Each verdict may have costs of its own."""
    for edge in range(len(p)):
        chance = p[edge] if verdict == ON_PATH else 1 - p[edge]
        prices[verdict, edge] = cost[edge] / unit / max(chance, 1 / MOST_MARKUP)
        prices[PIVOTAL + verdict, edge] = cost[edge] / unit


@kernel
def new_workspace(adjacency: Array, p: Array, cost: Array, unit: float) -> Workspace:
    nodes, edges = as_int(adjacency[INFO, NODES]), as_int(adjacency[INFO, EDGES])
    prices, buckets = np.empty((4, edges), np.int64), 16
    for verdict in range(2):
        set_prices(prices, as_int(verdict), p, cost, unit)
    while buckets < 2 * edges:
        buckets *= 2
    return Workspace(
        adjacency, prices, unit, np.zeros(edges, np.int8), np.zeros(edges, np.int8),
        np.zeros(edges, np.int64), empty_adjacency(nodes, edges + 1),
        np.zeros(edges + 1, np.int32), np.zeros((4, nodes + 1), np.int32),
        np.zeros((2, nodes), np.int64), np.zeros((2 * edges + 2, 2), np.int64),
        np.zeros((3, 2 * edges + 2), np.int64), np.zeros(buckets, np.int32),
        empty_work(nodes, as_int(0)), as_int(_MOST_VISITS),
    )  # fmt: skip


@lean_kernel
def _flood(part: Array, nodes: Array, start: int, side: int, group: int) -> None:
    """Put into `group` the nodes without one that `start` reaches, and note their parent arcs."""
    nodes[_GROUP, start], nodes[_QUEUE, 0] = group, start
    done, size = 0, 1
    while done < size:
        for slot in slots(part, nodes[_QUEUE, done], side):
            far = part[FAR, slot]
            if nodes[_GROUP, far] < 0:
                nodes[_GROUP, far], nodes[_PARENT, far] = group, part[ARC, slot]
                nodes[_QUEUE, size] = far
                size += 1
        if group == 0 and nodes[_GROUP, 1] == 0:
            return
        done += 1


@lean_kernel
def _mark_bridges(space: Workspace) -> None:
    """A path's edge is pivotal unless a detour from before it rejoins the path after it."""
    part, nodes, path = space.part, space.nodes, space.distance[0]
    for node in range(part[INFO, NODES]):
        nodes[_PLACE, node], nodes[_GROUP, node] = -1, 0
    node, length = 1, 0
    while node != 0:  # places count back from the target
        path[length], nodes[_PLACE, node] = nodes[_PARENT, node], length
        node, length = part[ENDS, path[length]], length + 1
    nodes[_PLACE, 0] = nearest = length
    for place in range(length - 1, -1, -1):
        nodes[_QUEUE, 0], size = part[ENDS, path[place]], 1
        while size and nearest:
            size -= 1
            for slot in slots(part, nodes[_QUEUE, size], FORWARD):
                far = part[FAR, slot]
                if nodes[_PLACE, far] >= 0:
                    if part[ARC, slot] != path[place]:
                        nearest = min(nearest, nodes[_PLACE, far])
                elif not nodes[_GROUP, far]:
                    nodes[_GROUP, far], nodes[_QUEUE, size] = 1, far
                    size += 1
        space.pivotal[space.links[path[place] >> 1]] = nearest > place


@lean_kernel
def _distances(part: Array, length: Array, heap: Array, side: int, distance: Array) -> None:
    """Dijkstra's search from one terminal. It is exact for the nodes nearer than the other."""
    for node in range(part[INFO, NODES]):
        distance[node] = FAR_AWAY
    distance[side], heap[0, 0], heap[0, 1], size = 0, 0, side, 1
    while heap[0, 0] < distance[1 - side]:
        reached, node = heap[0, 0], heap[0, 1]
        size -= 1
        heap_pop(heap, size)
        if reached == distance[node]:
            for slot in slots(part, node, side):
                far, through = part[FAR, slot], reached + length[part[ARC, slot] >> 1]
                if through < distance[far]:
                    distance[far] = through
                    heap_push(heap, size, through, far)
                    size += 1


@lean_kernel
def _path_value(space: Workspace, savings: bool) -> int:
    part, length, distance = space.part, space.room[0], space.distance
    _mark_bridges(space)
    for link in range(part[INFO, EDGES]):
        edge = space.links[link]
        length[link] = space.prices[ON_PATH + PIVOTAL * space.pivotal[edge], edge]
    for side in range(1 + savings):
        _distances(part, length, space.heap, side, distance[side])
    value = distance[0, 1]
    for link in range(part[INFO, EDGES] if savings else 0):
        tail, head = part[ENDS, 2 * link], part[ENDS, 2 * link + 1]
        around = distance[0, tail] + distance[1, head]
        if not part[INFO, DIRECTED]:
            around = min(around, distance[0, head] + distance[1, tail])
        space.saving[space.links[link]] = max(0, value - around)
    return value


@lean_kernel
def _link_groups(space: Workspace) -> None:
    """Make `part` the graph between the groups that no cut can split, with parallel edges joined.

    A pivotal edge runs from group 0 to group 1, is in every cut, and is left out.
    """
    adjacency, part, nodes, room = space.adjacency, space.part, space.nodes, space.room[0]
    directed, groups, count = as_int(adjacency[INFO, DIRECTED]), as_int(2), as_int(0)
    _flood(part, nodes, as_int(1), as_int(BACKWARD), as_int(1))
    for node in range(2, adjacency[INFO, NODES]):
        if nodes[_GROUP, node] < 0:
            nodes[_GROUP, node] = groups
            if not directed:
                _flood(part, nodes, node, as_int(FORWARD), groups)
            groups += 1
    for edge in range(adjacency[INFO, EDGES]):
        tail = nodes[_GROUP, adjacency[ENDS, 2 * edge]]
        head = nodes[_GROUP, adjacency[ENDS, 2 * edge + 1]]
        if not directed:
            tail, head = min(tail, head), max(tail, head)
        space.links[edge] = -1
        if tail == head or (directed and (tail == 1 or head == 0)):
            continue
        if tail == 0 and head == 1:
            space.pivotal[edge] = 1
            continue
        # A bucket holds the last link that fell into it. A clash only leaves two links unjoined.
        bucket = (tail * 40_503 + head * 97) & (len(space.buckets) - 1)
        link = as_int(space.buckets[bucket])
        if link >= count or part[ENDS, 2 * link] != tail or part[ENDS, 2 * link + 1] != head:
            link, space.buckets[bucket], count = count, count, count + 1
            part[ENDS, 2 * link], part[ENDS, 2 * link + 1], room[2 * link] = tail, head, 0
        capacity = UNLIMITED if space.present[edge] else space.prices[IN_CUT, edge]
        room[2 * link] = min(UNLIMITED, room[2 * link] + capacity)
        room[2 * link + 1] = 0 if directed else room[2 * link]
        space.links[edge] = link
    index_arcs(part, groups, count, as_int(0), as_int(1), directed)


@lean_kernel
def _cut_value(space: Workspace, savings: bool) -> int:
    _link_groups(space)
    effort = UNLIMITED if savings else space.most_visits
    value = push_within(space.part, space.room[0], space.work, effort)[0]
    for edge in range(len(space.pivotal)):
        space.saving[edge] = space.pivotal[edge] * space.prices[PIVOTAL + IN_CUT, edge]
        value += space.saving[edge]
    if savings:
        _cut_savings(space)
    return value


@lean_kernel
def _cut_savings(space: Workspace) -> None:
    """An edge saves its price, less the flow that could be added from its one end to the other."""
    part, room, trial, spare = space.part, space.room[0], space.room[1], space.room[2]
    arcs = 2 * part[INFO, EDGES]
    for link in range(part[INFO, EDGES]):
        spare[link] = 0
    for edge in range(len(space.links) - 1):
        link = space.links[edge]
        if link >= 0:
            spare[link] = max(spare[link], space.prices[IN_CUT, edge])
    changed = True
    for link in range(part[INFO, EDGES]):
        arc = 2 * link + (not part[INFO, DIRECTED] and room[2 * link + 1] < room[2 * link])
        if room[arc] < spare[link]:
            for index in range(arcs if changed else 0):
                trial[index] = room[index]
            tail, head = as_int(part[ENDS, arc]), as_int(part[ENDS, arc ^ 1])
            spare[link] = push(part, trial, space.work, tail, head, spare[link])
            changed = spare[link] > 0
    for edge in range(len(space.links) - 1):
        link = space.links[edge]
        if link >= 0:
            space.saving[edge] = max(0, space.prices[IN_CUT, edge] - spare[link])


@lean_kernel
def world_value(space: Workspace, savings: bool) -> tuple[float, int]:
    """The value and the verdict of the world in `present`. Fills `pivotal`, and `saving` too."""
    adjacency, part, count = space.adjacency, space.part, as_int(0)
    for edge in range(adjacency[INFO, EDGES]):
        space.pivotal[edge], space.saving[edge], space.links[count] = 0, 0, edge
        part[ENDS, 2 * count] = adjacency[ENDS, 2 * edge]
        part[ENDS, 2 * count + 1] = adjacency[ENDS, 2 * edge + 1]
        count += space.present[edge]
    nodes, source = as_int(adjacency[INFO, NODES]), as_int(0)
    index_arcs(part, nodes, count, source, as_int(1), as_int(adjacency[INFO, DIRECTED]))
    for node in range(nodes):
        space.nodes[_GROUP, node] = -1
    _flood(part, space.nodes, source, as_int(FORWARD), source)
    if space.nodes[_GROUP, 1] == 0:
        return _path_value(space, savings) * space.unit, ON_PATH
    return _cut_value(space, savings) * space.unit, IN_CUT


@inline_kernel
def price_in(space: Workspace, edge: int, verdict: int) -> float:
    """What an edge is charged in the world that was last priced."""
    usual = space.prices[verdict, edge] if space.present[edge] == verdict else 0
    return (space.prices[PIVOTAL + verdict, edge] if space.pivotal[edge] else usual) * space.unit
