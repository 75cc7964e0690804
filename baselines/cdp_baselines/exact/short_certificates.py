"""Every path, and every minimal cut, of at most a few edges, in a graph of any size."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from cdp_baselines.exact.kernels.short_paths import hops_to_target, more_paths
from cdp_gym.kernels.adjacency import (
    ABSENT,
    EDGES,
    INFO,
    NODES,
    PRESENT,
    SOURCE,
    TARGET,
    ends_of,
)
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router
from cdp_gym.support.arrays import Array

# Both searches yield rows of edges, padded with -1, and often enough to let the caller watch the
# clock. A batch may be empty.
Found = Iterator[Array]
_BATCH_ROWS, _BATCH_EFFORT = 10_000, 5_000_000


def short_paths(adjacency: Array, start: Array, most: int) -> Found:
    if len(start) < adjacency[INFO, EDGES]:
        yield from _short_paths_among_helpers(adjacency, len(start), most)
        return
    hops, trail = hops_to_target(adjacency, max(1, most)), np.zeros((most + 2, 3), np.int64)
    trail[0, 0] = adjacency[INFO, SOURCE]
    while trail[-1, 0] >= 0:
        found = np.full((_BATCH_ROWS, most), -1, np.int32)
        yield found[: more_paths(adjacency, hops, trail, found, _BATCH_EFFORT)].copy()


def small_cuts(adjacency: Array, start: Array, most: int) -> Found:
    """A cut must break any one path, so branch on its first edge there. Some are not minimal."""
    unit = np.ones(adjacency[INFO, EDGES], np.int64)
    router, flow = Router(adjacency, unit), Flow(adjacency, unit)
    stack: list[tuple[list[int], list[int]]] = [([], [])]
    while stack:
        cut, spared = stack.pop()
        state = start.copy()
        state[cut], state[spared] = ABSENT, PRESENT
        needed = flow.maximise(state, enough=most + 1 - len(cut))
        yield np.array([cut + [-1] * (most - len(cut))], np.int32)[: int(needed == 0)]
        if 0 < needed <= most - len(cut):
            path = [edge for edge in router.shortest_path(state).tolist() if edge not in spared]
            stack += [([*cut, edge], spared + path[:place]) for place, edge in enumerate(path)]


def _short_paths_among_helpers(adjacency: Array, stated: int, most: int) -> Found:
    """The search of `list_paths`, by distance: helper edges are free, and are not listed."""
    import networkx as nx

    whole, helpers, leaving = nx.MultiDiGraph(), nx.DiGraph(), defaultdict(list)
    source, target = adjacency[INFO, [SOURCE, TARGET]].tolist()
    whole.add_node(target)
    helpers.add_nodes_from(range(adjacency[INFO, NODES]))
    for edge, (tail, head) in enumerate(ends_of(adjacency).T.tolist()):
        whole.add_edge(head, tail, weight=int(edge < stated))
        if edge < stated:
            leaving[tail].append((edge, head))
        else:
            helpers.add_edge(tail, head)
    hops = nx.single_source_dijkstra_path_length(whole, target, cutoff=most)
    free = cache(lambda node: nx.descendants(helpers, node) | {node})
    stack: list[tuple[list[int], int, set[int]]] = [([], source, set())]
    while stack:
        rows = []
        for _ in range(_BATCH_ROWS):
            if not stack:
                break
            path, node, earlier = stack.pop()
            if target in (reached := earlier | free(node)):
                rows.append(path + [-1] * (most - len(path)))
                continue
            steps = (step for tail in reached - earlier for step in leaving[tail])
            stack += [
                ([*path, edge], head, reached)
                for edge, head in steps
                if head not in reached and len(path) + hops.get(head, most) < most
            ]
        yield np.array(rows, np.int32).reshape(len(rows), most)
