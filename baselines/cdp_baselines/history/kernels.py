"""Weighted sums over past days."""

import numpy as np

from cdp_gym.kernels.compile import kernel
from cdp_gym.support.arrays import Array


@kernel
def weighted_sum(matrix: Array, rows: Array, weights: Array) -> Array:
    """`weights @ matrix[rows]` for a matrix of bytes, without the copies that numpy would make."""
    total = np.zeros(matrix.shape[1], np.float32)
    for place in range(len(rows)):
        row, weight = matrix[rows[place]], np.float32(weights[place])
        for column in range(len(total)):
            total[column] += weight * np.float32(row[column])
    return total
