"""The array type used in annotations, and the cast that kernels use."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A named tuple as a plain one, which numba takes from Python a microsecond sooner.
Arrays = tuple[Any, ...]

# Numba compiles a kernel anew for each literal or integer width that it is called with.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def is_tensor(value: object) -> bool:
    """Whether it is one of torch's, without importing torch."""
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))
