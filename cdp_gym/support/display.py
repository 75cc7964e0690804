"""What is shown to people and programs: tables, strict JSON, and users' names made safe."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from cdp_gym.support.locks import Lock


class Table(NamedTuple):
    """Text cells, ready for a terminal, Markdown or HTML."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Iterable[str] = ()


def printable(text: object, most: int | None = None) -> str:
    """Control characters are spelled out, so that a name cannot steer a terminal."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))
    return shown if most is None or len(shown) <= most else shown[: most - 1] + "\u2026"


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False, default=str)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


_redirecting = Lock()
_saved_outputs: list[Any] = []


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """`redirect_stdout`, for threads that need not leave in the order in which they came."""
    with _redirecting:
        _saved_outputs.append(sys.stdout)
        sys.stdout = sys.stderr
    try:
        yield
    finally:
        with _redirecting:
            sys.stdout = _saved_outputs.pop()


def shown_margin(margin: float, style: str) -> str:
    """In the style of its figure, or with as many more digits as it takes not to read as 0."""
    text = f"{margin:{style}}"
    if float(text.rstrip("%")):
        return text
    return f"{100 * margin:.1g}%" if style.endswith("%") else f"{margin:.1g}"
