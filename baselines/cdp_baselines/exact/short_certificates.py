"""Every path, and every minimal cut, of at most a few edges, in a graph of any size."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    ARC,
    DIRECTED,
    EDGES,
    FAR,
    INFO,
    PRESENT,
    SOURCE,
    START,
    TARGET,
    UNTESTED,
)
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router
from cdp_gym.support.arrays import Array

# Both searches yield None now and then, so that the caller can watch the clock.
Found = Iterator[tuple[int, ...] | None]


def short_paths(adjacency: Array, most: int) -> Found:
    source, target = int(adjacency[INFO, SOURCE]), int(adjacency[INFO, TARGET])
    hops, queue = {target: 0}, deque([target])
    while queue and hops[queue[0]] < most - 1:
        node = queue.popleft()
        for _, far in _arcs(adjacency, node, 1):
            if far not in hops:
                hops[far] = hops[node] + 1
                queue.append(far)
        yield None
    stack: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((source,), ())]
    while stack:
        nodes, edges = stack.pop()
        yield edges if nodes[-1] == target else None
        for edge, far in _arcs(adjacency, nodes[-1], 0) if nodes[-1] != target else ():
            if hops.get(far, most) + len(edges) < most and far not in nodes:
                stack.append(((*nodes, far), (*edges, edge)))


def small_cuts(adjacency: Array, most: int) -> Found:
    """A cut must break any one path, so branch on its first edge there. Some are not minimal."""
    unit = np.ones(adjacency[INFO, EDGES], np.int64)
    router, flow = Router(adjacency, unit), Flow(adjacency, unit)
    stack: list[tuple[list[int], list[int]]] = [([], [])]
    while stack:
        cut, spared = stack.pop()
        state = np.full(len(unit), UNTESTED, np.int8)
        state[cut], state[spared] = ABSENT, PRESENT
        needed = flow.maximise(state, enough=most + 1 - len(cut))
        yield tuple(cut) if needed == 0 else None
        if 0 < needed <= most - len(cut):
            path = [edge for edge in router.shortest_path(state).tolist() if edge not in spared]
            stack += [([*cut, edge], spared + path[:place]) for place, edge in enumerate(path)]


def _arcs(adjacency: Array, node: int, side: int) -> Iterator[tuple[int, int]]:
    first = 2 * node + side * adjacency[INFO, DIRECTED]
    slots = slice(adjacency[START, first], adjacency[START, first + 2 - adjacency[INFO, DIRECTED]])
    return zip((adjacency[ARC, slots] >> 1).tolist(), adjacency[FAR, slots].tolist(), strict=True)
