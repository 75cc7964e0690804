"""What networkx's `write_edgelist` and `write_multiline_adjlist` write: edges with Python dicts."""

import ast
import re
from functools import lru_cache
from typing import Any

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.text import MAX_NESTING, check_nesting
from cdp_gym.readers.formats.lines import data_lines, whole_number

DICT_LINE = re.compile(r"""(?m)^[^{\n]+[ \t,;|]\{(['"].*)?\}[ \t]*$""")
_NAME = r"(\S+|\([^()\n]*\))"
MULTILINE = re.compile(rf"(?m)^{_NAME}[ \t]+[1-9]\d*[ \t]*\n\s*{_NAME}[ \t]+\{{")
# What Python prints for a value, but cannot read back as a literal.
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")
_NOT_FINITE = re.compile(r"(?<=: )-?(nan|inf)(?=[,}])")


def read_dict_lines(request: Request, text: str) -> Draft:
    draft = Draft(request, "networkx's edge list")
    for content in data_lines(request, text):
        ends, brace, rest = content.partition("{")
        if not brace and not draft.tails and len(_names(request, content)) != 2:
            request.note(f"line {request.line}, {content[:40]!r}, is skipped as a title")
            continue
        if len(names := _names(request, ends)) != 2 or not brace:
            raise ValueError(
                "a line of networkx's edge list is two nodes and a dict; names with spaces need "
                "another separator, which --separator names"
            )
        _add(draft, names[0], names[1], brace + rest)
    return draft


def read_multiline(request: Request, text: str) -> Draft:
    draft, tail, left = Draft(request, "networkx's multiline adjacency list"), "", 0
    for content in data_lines(request, text):
        ends, brace, rest = content.partition("{")
        names = _names(request, ends)
        if left and len(names) == 1:
            draft.nodes.setdefault(names[0], {})
            _add(draft, tail, names[0], brace + rest or "{}")
            left -= 1
        elif not left and len(names) == 2 and not brace:
            tail, left = names[0], whole_number(names[1], "a node's degree")
            draft.nodes.setdefault(tail, {})
        else:
            expected = f"a neighbour of {tail!r}" if left else "a node and its degree"
            raise ValueError(f"in {draft.format}, this should be {expected}")
    if left:
        raise ValueError(f"{left} neighbours of {tail!r} are missing; it may be cut short")
    return draft


def _names(request: Request, text: str) -> list[str]:
    """The names before a dict, which its own separator follows. A tuple is one name."""
    separator = request.options.separator or (text[-1:] if text[-1:] in tuple("\t,;|") else " ")
    if separator == " ":
        return re.findall(r"\([^()]*\)|\S+", text)
    return [name.strip() for name in text.split(separator) if name.strip()]


def _add(draft: Draft, tail: str, head: str, text: str) -> None:
    if sum(map(text.count, "{[(")) > MAX_NESTING:  # Python's quotes are not JSON's, so none count
        check_nesting(draft.request.path, text.translate(str.maketrans("()", "[]", '"\\')))
    if (attributes := _literal(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a dict of plain values")
    draft.add_edge(tail, head, attributes)


@lru_cache(maxsize=1024)
def _literal(text: str) -> dict[Any, Any] | None:
    """This parses and never runs the text."""
    try:
        value = ast.literal_eval(_NOT_FINITE.sub(r"'\g<0>'", _NUMPY_SCALAR.sub(r"\1", text)))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
