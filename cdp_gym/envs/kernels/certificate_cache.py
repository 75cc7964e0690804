"""A few likely certificates of a small graph, which show most states to be open at a glance.

While one of the paths has no absent edge the state is not cut, and while one of the cuts has no
present edge it is not connected. A word has a bit for each of those that is still unbroken.
"""

import numpy as np

from cdp_gym.kernels.adjacency import ABSENT, EDGES, INFO, PRESENT
from cdp_gym.kernels.bits import uniform_at
from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.kernels.rules import CONNECTED, mark_certificate, verdict, work_for
from cdp_gym.support.arrays import Array

NO_CACHE = np.empty((2, 0), np.int64)
# A larger graph soon breaks them all, and for fewer copies they do not repay the drawing.
_MOST_EDGES, _LEAST_COPIES = 32, 64
_WORLDS, _KEPT = 2000, 63


@lean_kernel
def _draw_certificates(adjacency: Array, work: Array, world: Array, found: Array) -> None:
    """Mark a certificate of each of some even-chance worlds, by the answer that would break it."""
    for row in range(found.shape[1]):
        for edge in range(len(world)):
            world[edge] = uniform_at(row, edge) < 0.5
        outcome = verdict(adjacency, work, world)
        broken_by = ABSENT if outcome == CONNECTED else PRESENT
        mark_certificate(adjacency, work, world, outcome, found[broken_by, row])


def cache_certificates(adjacency: Array, copies: int) -> Array:
    """For each answer, the word of the certificates that each edge spares, and last that of all."""
    edges = int(adjacency[INFO, EDGES])
    if edges > _MOST_EDGES or copies < _LEAST_COPIES:
        return NO_CACHE
    found, cache = np.zeros((2, _WORLDS, edges), bool), np.empty((2, edges + 1), np.int64)
    work = work_for(adjacency)
    _draw_certificates(adjacency, work, np.empty(edges, np.int8), found)
    for answer, marks in enumerate(found):
        drawn = marks[marks.any(axis=1)] @ (1 << np.arange(edges, dtype=np.int64))
        masks, counts = np.unique(drawn, return_counts=True)
        kept = masks[np.argsort(-counts, kind="stable")[:_KEPT]]
        spared = ~kept >> np.arange(edges + 1)[:, None] & 1
        cache[answer] = (spared << np.arange(len(kept))).sum(axis=1)
    return cache
