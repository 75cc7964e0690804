"""The decorators that compile kernels, cache them on disk and announce a first compile.

Under `NUMBA_DISABLE_JIT=1`, and within `uncompiled`, a kernel runs as plain Python. Numba widens
each whole number to 64 bits and numpy does not, so use `as_int` where 32 bits could overflow.
"""

import hashlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from cdp_gym.kernels.cache import KernelCache, can_store, kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_digests: dict[str, str] = {}
# Each compiled kernel, with the function that does the same in plain Python.
KERNELS: dict[Dispatcher, Callable[..., Any]] = {}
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


def _compile(function: Function, plain: Any = None, **options: Any) -> Function:
    @wraps(function)
    def quiet(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # hashes wrap round, as they do when compiled
            return function(*arguments)

    if numba.config.DISABLE_JIT:
        return cast(Function, plain or quiet)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled, digest = numba.njit(function, **options), _digest(function) + _OWN_DIGEST
    if (folder := kernel_folder()) is not None:
        compiled._cache = KernelCache(folder, function, digest)
    KERNELS[compiled] = plain or quiet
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


def inline_kernel(function: Function, plain: Any = None) -> Function:
    """Compile a small lean kernel into its callers. `plain` stands in for it in plain Python."""
    return _compile(function, plain, _nrt=False, forceinline=True)


def is_compiled(function: Any) -> bool:
    """Whether a kernel is ready to run, in this process or from the cache."""
    cache = getattr(function, "_cache", None)
    return bool(
        getattr(function, "signatures", ()) or (isinstance(cache, KernelCache) and cache.has_any())
    )


@contextmanager
def uncompiled() -> Iterator[None]:
    """Run kernels as plain Python, in every thread. Import all that the block needs before it."""
    _rebind({id(compiled): plain for compiled, plain in KERNELS.items()})
    try:
        yield
    finally:
        _rebind({id(plain): compiled for compiled, plain in KERNELS.items()})


def _rebind(replacements: Mapping[int, Any]) -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("cdp_"):
            names = vars(module)
            names |= {
                n: replacements[id(old)] for n, old in names.items() if id(old) in replacements
            }
