"""Which edges differ between two states."""

import numpy as np

from cdp_gym.kernels.compile import lean_kernel
from cdp_gym.support.arrays import Array


@lean_kernel
def list_changes(old: Array, new: Array, found: Array) -> int:
    """Write the edges into `found`, and count them."""
    count = 0
    for first in range(0, len(new), 1024):
        old_part, new_part = old[first : first + 1024], new[first : first + 1024]
        differences = np.int8(0)
        for index in range(len(new_part)):  # has no branch, so it runs on whole vectors
            differences = np.int8(differences | old_part[index] ^ new_part[index])
        for index in range(len(new_part) if differences else 0):
            if old_part[index] != new_part[index]:
                found[count] = first + index
                count += 1
    return count
