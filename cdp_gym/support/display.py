"""What is shown to people and programs: tables, strict JSON, and users' names made safe."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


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
