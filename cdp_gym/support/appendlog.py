"""A JSON Lines file that only grows, and that survives a kill at any moment."""

import json
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from cdp_gym.support.files import PathLike
from cdp_gym.support.versions import check_version

Record = dict[str, Any]


class AppendLog:
    """The first line says what the file is. Nothing is written until `append` is called.

    Attributes:
        header: the first line, or None while the file is new.
        records: the later lines, each with its line number. A half-written last line is left out.
    """

    def __init__(self, path: PathLike, kind: str, version: int, header: Record) -> None:
        self.path, self._kind = Path(path), kind
        self._headers = [_line({"format": kind, "version": n + 1} | header) for n in range(version)]
        self.header: Record | None = None
        self.records: list[tuple[int, Record]] = []
        # The bytes that are worth keeping, and what must follow them before the next record.
        self._whole, self._missing = 0, b""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            # A buffer would keep a failed record, and write it at some later time.
            self._file = stack.enter_context(self.path.open("a+b", buffering=0))
            stack.callback(_lock(self.path).release)
            self._read(version)
            self._held = stack.pop_all()

    def append(self, record: Record) -> None:
        """Return once the record is on the disk. If that fails, it may be appended again."""
        text = self._missing + _line(record)
        try:
            self._file.truncate(self._whole)
            written = 0
            while written < len(text):
                written += self._file.write(text[written:])
            os.fsync(self._file.fileno())
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._whole)
            raise OSError(error.errno, error.strerror or str(error), str(self.path)) from None
        self._whole, self._missing = self._whole + len(text), b""

    def close(self) -> None:
        self._held.close()

    def _read(self, version: int) -> None:
        self._file.seek(0)
        content = self._file.read()
        last = content.rpartition(b"\n")[2]
        self._whole, self._missing = len(content) - len(last), b""
        if _parse(last) is not None:  # the kill came just before the line's end
            self._whole, self._missing = len(content), b"\n"
        if not self._whole and any(header.startswith(last) for header in self._headers):
            self._missing = self._headers[-1]
            return
        self.header, self.records = parse_log(self.path, content, self._kind, version)
        if self.header is None:
            raise _other_kind(self.path, self._kind)


def parse_log(
    path: Path, content: bytes, kind: str, version: int
) -> tuple[Record | None, list[tuple[int, Record]]]:
    """A log's header and its numbered records. The header is None until it is wholly written."""
    *lines, last = content.split(b"\n")
    if _parse(last) is not None:
        lines.append(last)
    start = _line({"format": kind})[:-2]
    if not lines and start.startswith(last[: len(start)]) and b"}" not in last:
        return None, []
    header, records = _parse(lines[0]) if lines else None, []
    if header is None or header.get("format") != kind:
        raise _other_kind(path, kind)
    check_version(f"{path}: {kind}", header.get("version"), version)
    for number, line in enumerate(lines[1:], start=2):
        if (record := _parse(line)) is not None:
            records.append((number, record))
        elif line.strip():
            raise ValueError(f"{path}, line {number}: damaged; mend or remove the line")
    return header, records


def _lock(path: Path) -> Any:
    """The lock is on a hidden file beside the log, as Windows lets nobody read a locked file.

    The system frees it when its process ends, so the file may stay behind and means nothing.
    """
    import filelock

    real = path.resolve()
    lock = filelock.FileLock(real.with_name(f".{real.name}.lock"), thread_local=False)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"{path} is in use by another run") from None
    return lock


def _other_kind(path: Path, kind: str) -> ValueError:
    return ValueError(f"{path} is not a {kind} file; it was left untouched")


def _line(record: Record) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def _parse(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
