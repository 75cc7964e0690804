"""An open-addressing table from a 64-bit key to what is known of a state's value.

`keys[slot, 0]` is the key, and `values`, a float view of the same memory, holds the entry at
`[slot, 1]`: a lower bound as it is, or an exact value negated. An unknown state reads as 0.
"""

from typing import Any, NamedTuple

import numpy as np

from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int

# Entries of the `counters` array that a search shares with its caller.
STEPS_LEFT, FILLED = range(2)
BYTES_PER_SLOT = 16
# The entry of a state that is decided: exact, and too small to change any sum.
DECIDED = -1e-300


class TableArrays(NamedTuple):
    keys: Array
    values: Array
    counters: Array


@inline_kernel
def _slot(keys: Array, key: Any) -> int:
    last = len(keys) - 1
    slot = as_int(key >> np.uint64(8)) & last
    while keys[slot, 0] != key and keys[slot, 0] != 0:
        slot = (slot + 1) & last
    return slot


@inline_kernel
def look_up(table: TableArrays, key: Any) -> float:
    return table.values[_slot(table.keys, key), 1]


@inline_kernel
def store(table: TableArrays, key: Any, entry: float) -> None:
    keys, values, counters = table
    slot = _slot(keys, key)
    counters[FILLED] += keys[slot, 0] == 0
    keys[slot, 0], values[slot, 1] = key, entry


@lean_kernel
def _move(old: Array, new: Array) -> None:
    for row in range(len(old)):
        if old[row, 0] != 0:
            slot = _slot(new, old[row, 0])
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]


class Table:
    """Owns a table, and grows it between bursts of search."""

    def __init__(self, slots: int = 2**12) -> None:
        self.keys = np.zeros((slots, 2), np.uint64)
        self.counters = np.zeros(2, np.int64)

    @property
    def arrays(self) -> TableArrays:
        return TableArrays(self.keys, self.keys.view(np.float64), self.counters)

    def room(self) -> int:
        return int(0.75 * len(self.keys)) - int(self.counters[FILLED])

    def grow(self, factor: int) -> None:
        larger = np.zeros((factor * len(self.keys), 2), np.uint64)
        _move(self.keys, larger)
        self.keys = larger
