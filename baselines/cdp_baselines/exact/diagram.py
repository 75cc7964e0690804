"""Whether s reaches t, as an ordered binary decision diagram over the edges of a search."""

import numpy as np

from cdp_baselines.common.certificates import Certificates
from cdp_baselines.common.kernels.lists import answer_all
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import now
from cdp_gym.network import is_one_way
from cdp_gym.state import PRESENT, initial_state
from cdp_gym.support.arrays import Array

NO_DIAGRAM = np.empty((0, 3), np.uint32)
_MOST_NODES = 100_000


def build_diagram(graph: UncertainGraph, root: Certificates, deadline: float) -> Array:
    """A row for each node: where ABSENT leads, where PRESENT leads, and the edge that it asks.

    Rows 0 and 1 are the verdicts *cut* and *connected*, every other row leads to earlier ones, and
    the last is the root. A diagram that would be too large has no rows.
    """
    group = _joined_by_known_links(graph)
    order = _narrow_order(
        *(group[ends[root.edges]].tolist() for ends in (graph.tails, graph.heads))
    )
    no_cuts = root.cuts[:0]
    rows = [(0, 0, 0), (1, 1, 0)]
    # The minimal paths that are left say all that there is to say of a node.
    numbers = {b"": 0, np.zeros(1, np.int64).tobytes(): 1}

    def number(paths: Array, level: int) -> int:
        if (key := np.sort(paths).tobytes()) not in numbers:
            if now() > deadline:
                raise TimeoutError("the search ran out of time")
            if len(rows) > _MOST_NODES:
                raise OverflowError
            used = int(np.bitwise_or.reduce(paths))
            while not used & (bit := 1 << order[level]):
                level += 1
            absent = number(paths[paths & bit == 0], level + 1)
            present = number(answer_all(paths, no_cuts, bit, 0)[0], level + 1)
            numbers[key] = len(rows)
            rows.append((absent, present, order[level]))
        return numbers[key]

    try:
        number(root.paths, 0)
    except OverflowError:
        return NO_DIAGRAM
    return np.array(rows, np.uint32)


def _joined_by_known_links(graph: UncertainGraph) -> Array:
    """A number for each node, which those share that known two-way links make one."""
    joins = (initial_state(graph) == PRESENT) & ~is_one_way(graph)
    if not joins.any():
        return np.arange(graph.num_nodes)
    from scipy.sparse import coo_matrix, csgraph

    links = np.ones(joins.sum()), (graph.tails[joins], graph.heads[joins])
    return csgraph.connected_components(coo_matrix(links, (graph.num_nodes,) * 2), False)[1]


def _narrow_order(tails: list[int], heads: list[int]) -> list[int]:
    """An order of the edges in which few nodes at a time have both earlier and later ones."""
    neighbours: dict[int, set[int]] = {node: set() for node in tails + heads}
    for tail, head in zip(tails, heads, strict=True):
        neighbours[tail].add(head)
        neighbours[head].add(tail)

    def sweep(start: int) -> tuple[float, dict[int, int]]:
        places, size = {start: 0}, 0.0
        while len(places) < len(neighbours):
            unfinished = [neighbours[node] - places.keys() for node in places]
            unfinished = [rest for rest in unfinished if rest]
            growth = {}
            for node in neighbours.keys() - places.keys():
                later = len(neighbours[node] - places.keys())
                finished = unfinished.count({node})
                growth[node] = bool(later) - finished, 2 * later - len(neighbours[node])
            places[min(growth, key=growth.__getitem__)] = len(places)
            size += 3.0 ** len(unfinished)
        return size, places

    places = min(map(sweep, neighbours), key=lambda found: found[0])[1]
    ends = [sorted((places[a], places[b]), reverse=True) for a, b in zip(tails, heads, strict=True)]
    return sorted(range(len(ends)), key=ends.__getitem__)
