"""The edges that alone cut s from t, all found in one pass."""

from cdp_gym.kernels.adjacency import ARC, DIRECTED, ENDS, FAR, INFO, UNTESTED, all_slots, terminal
from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.kernels.rules import MARK, QUEUE, fresh_stamp
from cdp_gym.support.arrays import Array


@lean_kernel
def list_bridges(adjacency: Array, room: Array, work: Array, state: Array, found: Array) -> int:
    """List the edges that alone are a cut, given a maximum flow of one unit; count them.

    The far end of `found` serves as a stack of the full arcs seen.
    """
    stamp, count, done, size, exits = fresh_stamp(work), 0, 0, 0, 1
    while exits:  # flood up to the one full arc that leads out, cross it, and go on
        exits -= 1
        start = (
            adjacency[ENDS, found[len(found) - 1 - exits] ^ 1] if size else terminal(adjacency, 0)
        )
        if work[MARK, start] == stamp:
            continue
        if size:
            found[count], count = found[len(found) - 1 - exits] >> 1, count + 1
        work[MARK, start], work[QUEUE, size], size = stamp, start, size + 1
        while done < size:
            for slot in all_slots(adjacency, work[QUEUE, done]):
                arc, far = adjacency[ARC, slot], adjacency[FAR, slot]
                if work[MARK, far] == stamp:
                    continue
                if room[arc] > 0:
                    work[MARK, far], work[QUEUE, size], size = stamp, far, size + 1
                elif state[arc >> 1] == UNTESTED and not (adjacency[INFO, DIRECTED] and arc & 1):
                    found[len(found) - 1 - exits], exits = arc, exits + 1
            done += 1
    return count
