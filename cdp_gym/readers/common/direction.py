"""What a file says about the direction of its edges."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cdp_gym.readers.common.columns import plain
from cdp_gym.support.notices import notify

_KINDS = dict.fromkeys(("directed", "oneway", "unidirectional"), True) | dict.fromkeys(
    ("undirected", "mutual", "twoway", "bidirectional", "bidirected", "symmetric"), False
)
_ANSWERS = dict.fromkeys(("true", "yes", "y", "t", "1", "10"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "00"), False
)  # `plain` turns 1.0 into 10
_KIND_COLUMNS = {"type", "edgetype", "linktype", "kind", "direction", "directionality", "dir"}
_SAYS_UNDIRECTED = re.compile(
    r"^\W*(an? )?undirected\b(?!\W*(false|no|0)\b)|\bdirected\W+(false|no)\b"
    r"|\b(is|are|type\W*) ?(an? )?undirected\b|\(undirected\)"
)


class Direction(NamedTuple):
    """`directed` is None if the file does not say, or if its edges are of both kinds.

    `column` is the quoted name of the column that says it, if one does.
    """

    directed: bool | None = None
    why: str = "the file does not say, and directed is the default"
    mixed: bool = False
    column: str | None = None


def of_edges(kinds: Iterable[bool], where: str) -> Direction:
    """The direction of edges that each state their own. `where` says how they state it."""
    found = set(kinds)
    if len(found) > 1:
        return Direction(None, where, mixed=True)
    return Direction(found.pop(), where) if found else Direction()


def as_answer(value: Any) -> bool | None:
    """True or false, however it is spelled, or else None."""
    return _ANSWERS.get(plain(str(value)))


def could_state_direction(name: str) -> bool:
    return plain(name) in _KIND_COLUMNS or plain(name).removeprefix("is") in _KINDS


def in_columns(columns: Mapping[str, Sequence[Any]]) -> Direction:
    """What a column such as Gephi's `Type` says. An edge that leaves it blank is directed."""
    for name in filter(could_state_direction, columns):
        meanings = dict(_KINDS)
        if (asked := _KINDS.get(plain(name).removeprefix("is"))) is not None:
            meanings |= {word: answer == asked for word, answer in _ANSWERS.items()}
        elif plain(name).startswith("dir"):
            meanings |= {"both": False, "forward": True}
        words = {"" if cell is None else plain(str(cell)) for cell in set(map(_key, columns[name]))}
        if words & meanings.keys():
            kinds = (meanings.get(word, True) for word in words)
            return of_edges(kinds, f"{name!r} says so")._replace(column=repr(name))
    return Direction()


def in_remarks(path: Path, remarks: Iterable[str], is_settled: bool) -> Direction:
    """What the comments or the title above a table say, as SNAP's `# Undirected graph` does."""
    for remark in remarks:
        words = " ".join(remark.casefold().split())
        if _SAYS_UNDIRECTED.search(words):
            return Direction(False, f"the file says {remark.strip()[:60]!r}")
        if re.match(r"\W*directed graph", words):
            return Direction(True, f"the file says {remark.strip()[:60]!r}")
        if "undirected" in words and not is_settled:
            notify(path, f"says {remark.strip()[:60]!r}; --undirected reads it as undirected")
    return Direction()


def _key(cell: Any) -> Any:
    return str(cell) if isinstance(cell, list | dict) else cell
