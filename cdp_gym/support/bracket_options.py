"""The notation `NAME[key=value,...]`, and lists of such names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

_WORDS = {"True": True, "true": True, "False": False, "false": False, "None": None}


def split_list(text: str) -> list[str]:
    """The parts between the commas that are outside all brackets, without empty ones."""
    marks = list(_marks(text))
    balanced = not marks or (marks[-1][2] == 0 and min(depth for *_, depth in marks) == 0)
    commas = [at for at, mark, depth in marks if mark == "," and not (balanced and depth)]
    parts = (text[a + 1 : b] for a, b in zip([-1, *commas], [*commas, len(text)], strict=True))
    return [part.strip() for part in parts if part.strip()]


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """The name, and the options in the brackets at its end."""
    if not text.endswith("]"):
        if re.search(r"\[\s*\w+\s*=[^\]]*$", text):
            raise ValueError(f"the bracket in {text!r} is never closed")
        return text, {}
    marks = list(_marks(text))
    starts = [at for at, mark, depth in marks if mark == "[" and depth == 1]
    if not starts or marks[-1][2] != 0:
        raise ValueError(f"the brackets in {text!r} do not match")
    options: dict[str, Any] = {}
    for part in split_list(text[starts[-1] + 1 : -1]):
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not (key.isidentifier() and equals and value):
            raise ValueError(f"{text!r}: an option is written as key=value, not as {part!r}")
        if key in options:
            raise ValueError(f"{text!r}: the option {key} is given twice")
        options[key] = _value(value)
    return text[: starts[-1]].rstrip(), options


def _marks(text: str) -> Iterator[tuple[int, str, int]]:
    """Each bracket and comma outside a quoted value, with its place and the depth after it."""
    depth = 0
    for found in re.finditer(r"""=\s*("[^"]*"|'[^']*')|[][,]""", text):
        if found[1] is None:
            depth += {"[": 1, "]": -1, ",": 0}[found[0]]
            yield found.start(), found[0], depth


def _value(text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text, text)
