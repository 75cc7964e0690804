"""The decorators that compile kernels, cache them on disk and announce a first compile."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

from cdp_gym.support.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_digests: dict[str, str] = {}


class _Announcer(event.Listener):
    """Tells the user once why the program has paused."""

    announced = False

    def on_start(self, event: Any) -> None:
        if not self.announced and event.data["dispatcher"].py_func.__module__ in _digests:
            self.announced = True
            note = "" if _cache_root() else " (no writable cache folder: set CDP_GYM_CACHE)"
            print(f"cdp-gym: compiling kernels for first use{note}...", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        """Nothing to say: the program simply goes on."""


event.register("numba:compile", _Announcer())


@cache
def _cache_root() -> Path | None:
    """A writable folder outside the install, which may be read-only."""
    try:
        root = Path(numba.config.CACHE_DIR or cache_folder()) / "kernels"
        root.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root if os.access(root, os.W_OK) else None


def _digest(function: Callable[..., Any]) -> str:
    """Fingerprint a kernel's module and the kernel modules that it imports from.

    Numba checks only a kernel's own file, so it would keep stale copies of its callees.
    """
    module = function.__module__
    if module not in _digests:
        callees = [item for item in function.__globals__.values() if isinstance(item, Dispatcher)]
        imported = sorted({_digests.get(callee.py_func.__module__, "") for callee in callees})
        source = Path(function.__code__.co_filename).read_bytes()
        _digests[module] = hashlib.sha256(source + "".join(imported).encode()).hexdigest()[:16]
    return _digests[module]


def _compile(function: Function, **options: Any) -> Function:
    root, digest = _cache_root(), _digest(function)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if root is not None and isinstance(compiled, Dispatcher):
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / digest)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compile(function, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """Compile a lean kernel whose sums may be taken in any order, so that they run on vectors."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract", "nsz"})


def inline_kernel(function: Function) -> Function:
    """Compile a small lean kernel into its callers."""
    return _compile(function, _nrt=False, forceinline=True)
