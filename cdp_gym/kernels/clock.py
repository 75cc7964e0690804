"""The clock of every time limit, and the deadline that long loops look at between kernel calls."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cdp_gym.kernels.compile import seconds_compiling

_deadline = ContextVar("deadline", default=math.inf)


class DeadlineError(TimeoutError):
    """The time that `stop_at` allows ran out, as opposed to some time limit inside a policy."""


def now() -> float:
    """Seconds from an arbitrary start, less those of compiling."""
    return time.monotonic() - seconds_compiling()


@contextmanager
def stop_at(deadline: float) -> Iterator[None]:
    """Within the block, `check_deadline` raises after this moment, or an outer block's."""
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_deadline() -> None:
    if (deadline := _deadline.get()) < math.inf and now() > deadline:
        raise DeadlineError("the time ran out")


def share_of_time(deadline: float, share: float) -> float:
    """The moment by which this share of the time that is left will have passed."""
    started = now()
    return started + share * (deadline - started)
