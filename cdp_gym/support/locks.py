"""Lets threads share an object that has scratch space. Kernels run without Python's own lock."""

import _thread
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


class Lock(_thread.RLock):  # type: ignore[misc]
    """A re-entrant lock. A pickle or a deep copy of its owner gets a new one."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return Lock, ()


def exclusive(method: Method) -> Method:
    """Let one thread at a time into those of an object's methods that are marked so."""

    @wraps(method)
    def locked(self: object, *arguments: Any, **options: Any) -> Any:
        # `setdefault` is atomic, so two threads that come first get the same lock.
        with vars(self).get("_lock") or vars(self).setdefault("_lock", Lock()):
            return method(self, *arguments, **options)

    return cast(Method, locked)
