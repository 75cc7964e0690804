"""Every path, and every minimal cut, of at most a few edges, in a graph of any size."""

from collections.abc import Iterator

import numpy as np

from cdp_baselines.exact.kernels.short_paths import hops_to_target, more_paths
from cdp_gym.kernels.adjacency import ABSENT, EDGES, INFO, PRESENT, SOURCE, UNTESTED
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.paths import Router
from cdp_gym.support.arrays import Array

# Both searches yield rows of edges, padded with -1, and often enough to let the caller watch the
# clock. A batch may be empty.
Found = Iterator[Array]
_BATCH_ROWS, _BATCH_EFFORT = 10_000, 5_000_000


def short_paths(adjacency: Array, most: int) -> Found:
    hops, trail = hops_to_target(adjacency, max(1, most)), np.zeros((most + 2, 3), np.int64)
    trail[0, 0] = adjacency[INFO, SOURCE]
    while trail[-1, 0] >= 0:
        found = np.full((_BATCH_ROWS, most), -1, np.int32)
        yield found[: more_paths(adjacency, hops, trail, found, _BATCH_EFFORT)].copy()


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
        yield np.array([cut + [-1] * (most - len(cut))], np.int32)[: int(needed == 0)]
        if 0 < needed <= most - len(cut):
            path = [edge for edge in router.shortest_path(state).tolist() if edge not in spared]
            stack += [([*cut, edge], spared + path[:place]) for place, edge in enumerate(path)]
