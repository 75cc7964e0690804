"""Shares a kernel's rows among threads. Kernels release the interpreter's lock, so they overlap."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise
from typing import Any

import numba

# Waking a thread takes tens of microseconds, so it is given no less work than this.
_LEAST_SECONDS = 1e-4


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(most_threads(), "cdp-gym")


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def most_threads() -> int:
    """One for each core that this process may use, or as many as `NUMBA_NUM_THREADS` says."""
    return int(numba.config.NUMBA_NUM_THREADS)


def share_rows(kernel: Callable[..., Any], rows: int, seconds: float, *arguments: Any) -> None:
    """Call `kernel(first, last, *arguments)` on ranges that cover the rows once.

    `seconds` is a rough guess at the whole job's time. Rows must not depend on each other.
    """
    parts = min(most_threads(), rows, int(seconds / _LEAST_SECONDS))
    if parts < 2:
        kernel(0, rows, *arguments)
        return
    own, *others = pairwise(rows * part // parts for part in range(parts + 1))
    started: list[Future[Any]] = []
    try:
        for first, last in others:
            try:
                started.append(_pool().submit(kernel, first, last, *arguments))
            except RuntimeError:  # Python starts no work once the main thread has ended
                kernel(first, last, *arguments)
        kernel(*own, *arguments)
    finally:
        wait(started)  # even after an interrupt, as they write into the caller's arrays
    for each in started:
        each.result()
