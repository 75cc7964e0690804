"""Every simple s-t path of at most a few edges, in a graph of any size."""

import numpy as np

from cdp_gym.kernels.adjacency import (
    ARC,
    BACKWARD,
    FAR,
    FORWARD,
    INFO,
    NODES,
    slots,
    terminal,
)
from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array, as_int


@kernel
def hops_to_target(adjacency: Array, most: int) -> Array:
    """Each node's distance from the target, or `most` if it is no less."""
    hops = np.full(adjacency[INFO, NODES], most, np.int32)
    queue, done, size = np.empty(len(hops), np.int32), 0, 1
    queue[0] = terminal(adjacency, as_int(BACKWARD))
    hops[queue[0]] = 0
    while done < size:
        node, done = as_int(queue[done]), done + 1
        for slot in slots(adjacency, node, as_int(BACKWARD)):
            far = adjacency[FAR, slot]
            if hops[node] + 1 < hops[far]:
                hops[far], queue[size] = hops[node] + 1, far
                size += 1
    return hops


@kernel
def more_paths(adjacency: Array, hops: Array, trail: Array, found: Array, effort: int) -> int:
    """Go on with a depth-first walk, fill rows of `found`, which hold -1, and return how many.

    `trail[depth]` has a node and the number of its arcs tried. `trail[-1, 0]` is the depth, which
    falls to -1 when the walk is over. It pauses once the effort is spent or `found` is full.
    """
    depth, count, most = trail[-1, 0], 0, found.shape[1]
    while depth >= 0 and effort > 0 and count < len(found):
        arcs = slots(adjacency, trail[depth, 0], as_int(FORWARD))
        slot = arcs.start + trail[depth, 1]
        while slot < arcs.stop and hops[adjacency[FAR, slot]] + depth >= most:
            slot += 1
        effort -= 1 + slot - arcs.start - trail[depth, 1]
        if slot == arcs.stop:
            depth -= 1
            continue
        far, is_new = adjacency[FAR, slot], True
        trail[depth, 1], trail[depth, 2] = slot + 1 - arcs.start, adjacency[ARC, slot] >> 1
        for step in range(depth + 1):
            is_new &= trail[step, 0] != far
        if hops[far] == 0:
            for step in range(depth + 1):
                found[count, step] = trail[step, 2]
            count += 1
        elif is_new:
            depth += 1
            trail[depth, 0], trail[depth, 1] = far, 0
    trail[-1, 0] = depth
    return count
