"""The array type used in annotations, and the cast that kernels use."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Numba compiles a kernel anew for each literal or integer width that it is called with.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
