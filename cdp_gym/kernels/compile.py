"""The decorators that compile kernels, cache them on disk and announce a first compile."""

import hashlib
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

from cdp_gym.kernels.cache import KernelCache, can_store, kernel_folder
from cdp_gym.kernels.dispatcher import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_digests: dict[str, str] = {}
# The options below shape every kernel.
_OWN_DIGEST = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


class _Announcer(event.Listener):
    """Tells the user once why the program has paused, and adds up the pauses."""

    announced, seconds = False, 0.0
    _depth, _started = 0, 0.0

    def on_start(self, event: Any) -> None:
        if not self._depth:
            self._started = time.monotonic()
        self._depth += 1
        if not self.announced and event.data["dispatcher"].py_func.__module__ in _digests:
            self.announced = True
            note = "" if can_store() else " (no writable cache folder: set CDP_GYM_CACHE)"
            print(f"cdp-gym: compiling kernels for first use{note}...", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._started


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def seconds_compiling() -> float:
    """How long this process has spent compiling so far."""
    return _announcer.seconds


def compile_silently() -> None:
    """For a process whose parent shows the progress."""
    _announcer.announced = True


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
    folder, digest = kernel_folder(), _digest(function)
    if numba.config.DISABLE_JIT:
        return function
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, {}, options)
    if folder is not None:
        compiled.use_cache(KernelCache(folder, function, digest + _OWN_DIGEST))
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
