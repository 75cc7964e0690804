"""The one place where a file becomes bytes or text: size limits, gzip and encodings."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

import numpy as np

from cdp_gym.support.notices import notify

MAX_BYTES = 512 * 2**20
MAX_EDGES = 10_000_000
MAX_NESTING = 100
_CHUNK = 2**22

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{path}: holds more than the limit of {MAX_BYTES:,} bytes, uncompressed")


def check_edge_count(path: Path, count: int) -> None:
    if count > MAX_EDGES:
        raise ValueError(f"{path}: holds more than the limit of {MAX_EDGES:,} edges")


def check_depth(path: Path, depth: int) -> None:
    if depth > MAX_NESTING:
        raise ValueError(f"{path}: is nested deeper than the limit of {MAX_NESTING} levels")


def check_nesting(path: Path, text: str) -> None:
    """Refuses deeply nested brackets before a recursive parser meets them."""
    plain = re.sub(r"\\.", "", text).encode()
    depth, quotes = 0, 0
    for start in range(0, len(plain), _CHUNK):
        marks = re.sub(rb'[^][{}"]+', b"", plain[start : start + _CHUNK])
        codes = np.frombuffer(marks + b" ", np.uint8)
        counted = quotes + np.cumsum(codes == ord('"'))
        steps = np.isin(codes, list(b"[{")).astype(int) - np.isin(codes, list(b"]}"))
        depths = depth + np.cumsum(steps * (counted % 2 == 0))
        check_depth(path, depths.max())
        depth, quotes = depths[-1], counted[-1]


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped, whatever its name."""
    try:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            chunks, size = [], 0
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                check_size(path, size := size + len(chunk))
            return b"".join(chunks)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(path: Path, content: bytes, encoding: str | None = None) -> str:
    """Text with `\\n` for every line end. Unmarked text that is not UTF-8 is Windows-1252."""
    chosen = encoding or marked_encoding(content)
    try:
        try:
            text = content.decode(chosen or "utf-8")
        except UnicodeDecodeError:
            # Some valid accents beside an invalid byte mean damaged UTF-8, not an old code page.
            if chosen or not content.decode("utf-8", "ignore").isascii():
                chosen = chosen or "UTF-8"
                raise
            text = content.decode("cp1252")
            notify(path, "not UTF-8, so read as Windows-1252; --encoding names another")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        cause = f"not valid {chosen or 'UTF-8 or Windows-1252'} text"
        advice = "save it as UTF-8, or name a graph's encoding with --encoding"
        raise ValueError(f"{path}, line {line}: {cause}; {advice}") from None
    except LookupError:
        raise ValueError(f"{path}: unknown encoding {encoding!r}") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{path}, line {line}: holds a zero byte, so it is not a text file")
    # Ctrl-Z ends files from some DOS programs.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(path, read_bytes(path), encoding)
