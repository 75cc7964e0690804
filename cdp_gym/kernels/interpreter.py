"""Runs kernels as plain Python, for a job that would be over before they were compiled.

Numba widens every whole number to 64 bits, and numpy does not. So only `solve` runs this way, only
on up to MOST_EDGES edges, and the tests compare its results with those of the compiled kernels.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

# A set of so many edges fits the 32 bits of an entry of `adjacency`.
MOST_EDGES = 30
# Past this many numbers in one argument, copying it and looping over it are too slow.
_LARGEST_ARGUMENT = 1_000_000
# What stands in for a compiler's intrinsic, or for a kernel that is slow in numpy's numbers.
PLAIN_VERSIONS: dict[Any, Callable[..., Any]] = {}


class _OutOfTimeError(Exception):
    """The kernel is worth compiling after all."""


class _Allowance:
    """The seconds that each kernel may still spend uncompiled, and when this call's run out."""

    def __init__(self) -> None:
        self.each = self.total = 0.0
        self.spent: defaultdict[Dispatcher, float] = defaultdict(float)
        self.deadline = 0.0


_allowance = _Allowance()


@contextmanager
def interpreting(seconds: float) -> Iterator[None]:
    """Let each kernel that is neither compiled nor cached run as plain Python for so long."""
    previous, _allowance.each = _allowance.each, seconds
    try:
        yield
    finally:
        _allowance.each = previous


def seconds_interpreted() -> float:
    """How long this process has run kernels as plain Python so far."""
    return _allowance.total


def may_interpret(kernel: Dispatcher, arguments: tuple[Any, ...]) -> bool:
    is_small = all(getattr(each, "size", 0) <= _LARGEST_ARGUMENT for each in arguments)
    return is_small and _allowance.spent[kernel] < _allowance.each


def interpret(kernel: Dispatcher, *arguments: Any) -> Any:
    """Run a kernel as plain Python. If its time runs out, undo that and have it compiled."""
    arrays = [each for each in arguments if isinstance(each, np.ndarray)]
    before = [(array, array.copy()) for array in arrays if array.flags.writeable]
    started = time.monotonic()
    _allowance.deadline = started + _allowance.each - _allowance.spent[kernel]
    try:
        with np.errstate(all="ignore"):
            return _plain(kernel)(*arguments)
    except (_OutOfTimeError, OverflowError):
        for array, content in before:
            array[...] = content
        _allowance.spent[kernel] = np.inf
    finally:
        _allowance.spent[kernel] += (seconds := time.monotonic() - started)
        _allowance.total += seconds
    return kernel(*arguments)


@cache
def _plain(kernel: Dispatcher) -> Callable[..., Any]:
    """The kernel's own function, calling the plain functions of the kernels that it calls."""
    if kernel in PLAIN_VERSIONS:
        return PLAIN_VERSIONS[kernel]
    source = kernel.py_func
    names = dict(source.__globals__)
    function = FunctionType(source.__code__, names, source.__name__)

    def watched(*arguments: Any) -> Any:
        if time.monotonic() > _allowance.deadline:
            raise _OutOfTimeError
        return function(*arguments)

    for name in source.__code__.co_names:
        if isinstance(callee := names.get(name), Dispatcher):
            names[name] = watched if callee is kernel else _plain(callee)
    return watched
