"""What the exact search knows of its edges, and tables that sum it over a mask byte by byte.

Side 0 is the paths, which an ABSENT (0) answer breaks; side 1 is the cuts, broken by PRESENT.
"""

import numpy as np

from cdp_gym.kernels.compile import inline_kernel
from cdp_gym.support.arrays import Array

# Rows of `edges`: the chance of each answer, the cost, the price on each side, and the overcharge,
# which is how far a pivotal edge's mean price exceeds its cost.
COST, PRICE, OVERCHARGE = 2, 3, 5
# Any lower price keeps the bound valid, and this one keeps it finite.
_LEAST_CHANCE = 1e-6
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1 == 1


def describe_edges(p: Array, cost: Array) -> Array:
    prices = cost / np.maximum([p, 1 - p], _LEAST_CHANCE)
    return np.array([1 - p, p, cost, *prices, p * prices[0] + (1 - p) * prices[1] - cost])


def byte_tables(edges: Array) -> Array:
    """For each byte of a mask: its chance to hold on each side, its cost, and its two prices."""
    padded = np.zeros((OVERCHARGE, -(-edges.shape[1] // 8) * 8))
    padded[:, : edges.shape[1]] = edges[[1, 0, COST, PRICE, PRICE + 1]]
    by_byte = padded.T.reshape(-1, 8, OVERCHARGE)
    tables = _BITS.astype(float) @ by_byte
    tables[:, 0, :COST] = 1.0
    for bit in range(8):
        tables[:, 1 << bit : 2 << bit, :COST] = (
            tables[:, : 1 << bit, :COST] * by_byte[:, bit, None, :COST]
        )
    return tables


@inline_kernel
def chance_and_cost(tables: Array, mask: int, side: int) -> tuple[float, float]:
    chance, cost = 1.0, 0.0
    for byte in range(len(tables)):
        bits = np.uint64(mask >> 8 * byte & 255)
        chance *= tables[byte, bits, side]
        cost += tables[byte, bits, COST]
    return chance, cost


@inline_kernel
def total_of(tables: Array, mask: int, row: int) -> float:
    """The sum over a mask of COST, or of PRICE on one side."""
    total = 0.0
    for byte in range(len(tables)):
        total += tables[byte, np.uint64(mask >> 8 * byte & 255), np.uint64(row)]
    return total
