"""Sets as the bits of an int64, hashing, and counter-based random numbers."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from cdp_gym.kernels.compile import inline_kernel
from cdp_gym.support.arrays import Array, as_int

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@intrinsic
def _trailing_zeros(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), generate


def _lowest_bit(bits: int) -> int:
    """The least member of a non-empty set."""
    return _trailing_zeros(bits)


lowest_bit = inline_kernel(_lowest_bit, lambda bits: (int(bits) & -int(bits)).bit_length() - 1)


@inline_kernel
def count_bits(bits: int) -> int:
    """Of a set of numbers below 63."""
    count = 0
    while bits:
        bits, count = bits & (bits - 1), count + 1
    return count


@inline_kernel
def mix(value: Any) -> np.uint64:
    """SplitMix64's output function: a bijection that scatters nearby values."""
    bits = np.uint64(value) + GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline_kernel
def uniform_at(key: Any, position: int) -> float:
    """Number `position` of the uniform sequence on [0, 1) that `key` names."""
    bits = mix(np.uint64(key) + np.uint64(position) * GOLDEN)
    return float(as_int(bits >> np.uint64(11))) * 2.0**-53


@inline_kernel
def next_key(stream: Array) -> np.uint64:
    """Advance a stream, which is one uint64 in an array, and return 64 random bits."""
    stream[0] += GOLDEN
    return mix(stream[0])


@inline_kernel
def next_uniform(stream: Array) -> float:
    return float(as_int(next_key(stream) >> np.uint64(11))) * 2.0**-53


@inline_kernel
def next_below(stream: Array, bound: int) -> int:
    return int(next_uniform(stream) * bound)


def new_stream(rng: np.random.Generator) -> Array:
    return rng.integers(2**64, size=1, dtype=np.uint64)
