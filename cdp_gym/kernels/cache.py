"""Compiled kernels on disk: one checksummed file for each kernel and signature.

Numba's own cache stops at a damaged file, and numbers its files through an index that two
processes can write at once. Here a file's name says what it holds, a file appears whole or not at
all, and one that fails its checksum is compiled again and replaced.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from cdp_gym.support.files import cache_folder, replacing

_CHECKSUM_BYTES = 32


@cache
def kernel_folder() -> Path | None:
    """A folder outside the install. It may be read-only, as a warmed one in an image often is."""
    try:
        folder = Path(numba.config.CACHE_DIR or cache_folder()) / "kernels"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder


def can_store() -> bool:
    return (folder := kernel_folder()) is not None and os.access(folder, os.W_OK)


class _Packer(CompileResultCacheImpl):
    """Numba's way to turn compiled code into data and back."""

    def __init__(self) -> None:
        """It needs no folder of numba's choosing."""


class KernelCache(NullCache):
    """What a dispatcher asks before it compiles. `version` must change whenever the code does."""

    def __init__(self, folder: Path, function: Callable[..., Any], version: str) -> None:
        self._folder = folder
        about = function.__module__, version, numba.__version__, sys.version_info[:2]
        self._stem = f"{function.__name__}-{_short_hash(about)}"

    def has_any(self) -> bool:
        return any(self._folder.glob(f"{self._stem}-*.kernel"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return _Packer().rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        payload = dumps(_Packer().reduce(compiled))
        # A full or read-only disk costs the next process some time, and nothing else.
        with suppress(OSError), replacing(self._path(signature, compiled.codegen)) as scratch:
            scratch.write_bytes(hashlib.sha256(payload).digest() + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = tuple(map(str, signature)), codegen.magic_tuple()
        return self._folder / f"{self._stem}-{_short_hash(target)}.kernel"


def _short_hash(about: object) -> str:
    return hashlib.sha256(repr(about).encode()).hexdigest()[:16]
