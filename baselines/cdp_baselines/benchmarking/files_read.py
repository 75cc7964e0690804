"""Notes which files a policy reads, such as its weights, so that a change to one is seen."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from cdp_baselines.benchmarking.fingerprint import file_digest
from cdp_baselines.benchmarking.user_code import OWN_PACKAGES, is_installed_path, module_places
from cdp_gym.support.files import cache_folder

# Each path as it was opened, with a digest of its content, or None if there was no such file.
Files = Mapping[str, str | None]

_COMPILED = (".pyc", ".nbi", ".nbc")
_watching: list["FilesRead"] = []


class FilesRead:
    """One serves all of a policy's tasks in a process, as a later one may reuse what was loaded.

    Files that the policy also writes, such as logs, are not its inputs.
    """

    def __init__(self) -> None:
        self._read: dict[str, tuple[str | None, object]] = {}
        self._written: set[str] = set()
        own = [os.path.dirname(place) for name in OWN_PACKAGES for place in module_places(name)]
        folders = [*own, str(cache_folder()), "/dev", "/proc", "/sys"]
        self._ignored = tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)

    @contextmanager
    def watching(self) -> Iterator[None]:
        _listen()
        _watching.append(self)
        try:
            yield
        finally:
            _watching.remove(self)

    def digests(self) -> Files | None:
        """None if a file has changed since it was read."""
        inputs = {p: f for p, f in self._read.items() if os.path.abspath(p) not in self._written}
        if any(stamp != _stamp(path) for path, (_, stamp) in inputs.items()):
            return None
        return {path: digest for path, (digest, _) in inputs.items()}

    def note(self, path: str, flags: int) -> None:
        whole = os.path.abspath(path)
        if flags & (os.O_CREAT | os.O_TRUNC | os.O_WRONLY):
            self._written.add(whole)
        elif not (
            path in self._read
            or path.endswith(_COMPILED)
            or whole.startswith(self._ignored)
            or is_installed_path(whole)
        ):
            self._read[path] = None, None  # taking the digest opens the file again
            stamp = _stamp(path)
            self._read[path] = current_digest(path), stamp


def current_digest(path: str) -> str | None:
    try:
        return file_digest(path) if os.path.isfile(path) else None
    except OSError:
        return None


def _stamp(path: str) -> object:
    if not os.path.isfile(path):
        return None
    facts = os.stat(path)
    return facts.st_mtime_ns, facts.st_size, facts.st_ino


@cache
def _listen() -> None:
    """Python cannot remove an audit hook, so there is one, and it is added only when needed."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watching and not isinstance(arguments[0], int):
            for each in _watching.copy():  # other threads' too: a needless file does no harm
                each.note(os.fsdecode(arguments[0]), arguments[2])

    sys.addaudithook(hook)
