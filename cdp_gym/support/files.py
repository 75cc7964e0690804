"""Where cached files live, and how to write a file without ever leaving half of it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

PathLike = str | os.PathLike[str]


def cache_folder() -> Path:
    """The folder for compiled kernels and downloads; `CDP_GYM_CACHE` overrides it."""
    return Path(os.environ.get("CDP_GYM_CACHE") or user_cache_path("cdp-gym"))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is wholly written."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    scratch = final.with_name(f".partial-{secrets.token_hex(8)}-{final.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(final)
    except OSError as error:
        if error.errno and error.filename is None:  # as when the disk is full
            error.filename = os.fspath(final)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
