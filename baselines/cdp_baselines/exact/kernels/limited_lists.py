"""A state of the problem with a limit on tests, as the list of certificates that can still pay.

Only a certificate that can be completed with a test to spare saves anything. Each entry packs a
certificate's row with the number of its untested edges, which is its *size*.
"""

from typing import NamedTuple

import numpy as np

from cdp_gym.kernels.compile import kernel, lean_kernel
from cdp_gym.support.arrays import Array

SIZE_BITS = 16
SIZE_MASK = (1 << SIZE_BITS) - 1
# A certificate's row holds the answer that helps it, then its edges, then -1 as padding.
HELPED_BY = 0


class Problem(NamedTuple):
    """The rows of the short certificates, and their edges. The search keeps `tested` up to date."""

    rows: Array
    p: Array
    cost: Array
    by_cost: Array
    tested: Array


@kernel
def live_entries(rows: Array, state: Array, untested: int, left: int) -> Array:
    """The list of a state, given for the edges as `rows` numbers them."""
    live, count = np.empty(len(rows), np.int64), 0
    for row in range(len(rows)):
        size = 0
        for edge in rows[row, 1:]:
            if edge >= 0 and state[edge] != rows[row, HELPED_BY]:
                size += 1 if state[edge] == untested else left
        live[count] = row << SIZE_BITS | size
        count += size < left
    return live[:count].copy()


@kernel
def after_answer(
    loose: Array, tight: Array, rows: Array, edge: int, answer: int, left: int
) -> tuple[Array, bool]:
    """Two parts of a list as one, after a test with `left` to come; and whether that decides."""
    after, count = np.empty(len(loose) + len(tight), np.int64), 0
    for place in range(len(after)):
        entry = loose[place] if place < len(loose) else tight[place - len(loose)]
        row = entry >> SIZE_BITS
        for column in range(1, rows.shape[1]):
            if rows[row, column] == edge:
                entry = entry - 1 if rows[row, HELPED_BY] == answer else SIZE_MASK
        if entry & SIZE_MASK == 0:
            return after[:0], True
        after[count] = entry
        count += entry & SIZE_MASK < left
    return after[:count], False


@kernel
def split_by_edge(live: Array, rows: Array, tested: Array, left: int) -> tuple[Array, Array, Array]:
    """The loose entries, and the tight ones through each edge e at `tight[starts[e]:starts[e+1]]`.

    A tight certificate has one test to spare, so it outlives only a test of one of its own edges.
    """
    loose, count, starts = np.empty(len(live), np.int64), 0, np.zeros(len(tested) + 2, np.int32)
    for entry in live:
        if entry & SIZE_MASK < left - 1:
            loose[count] = entry
            count += 1
        else:
            for edge in rows[entry >> SIZE_BITS, 1:]:
                if edge >= 0 and not tested[edge]:
                    starts[edge + 2] += 1
    for edge in range(len(tested)):
        starts[edge + 2] += starts[edge + 1]
    tight = np.empty(starts[-1], np.int64)
    for entry in live:
        if entry & SIZE_MASK == left - 1:
            for edge in rows[entry >> SIZE_BITS, 1:]:
                if edge >= 0 and not tested[edge]:
                    tight[starts[edge + 1]] = entry
                    starts[edge + 1] += 1
    return loose[:count], tight, starts


@lean_kernel
def chance_of(entry: int, rows: Array, tested: Array, p: Array, but: int) -> float:
    """The chance that a certificate's untested edges all help it, leaving out the edge `but`."""
    row, chance = entry >> SIZE_BITS, 1.0
    for edge in rows[row, 1:]:
        if edge >= 0 and edge != but and not tested[edge]:
            chance *= p[edge] if rows[row, HELPED_BY] else 1 - p[edge]
    return chance
