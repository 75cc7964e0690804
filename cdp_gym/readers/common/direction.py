"""What a file says about the direction of its edges."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, count
from typing import Any, NamedTuple

from cdp_gym.readers.common.columns import plain
from cdp_gym.readers.common.numbers import is_missing

_TWO_WAY = "undirected", "mutual", "twoway", "bidirectional", "bidirected", "symmetric"
_KINDS = {way: way not in _TWO_WAY for way in ("directed", "oneway", "unidirectional", *_TWO_WAY)}
_ANSWERS = dict.fromkeys(("true", "yes", "y", "t", "1", "10"), True)  # `plain` turns 1.0 into 10
_ANSWERS |= dict.fromkeys(("false", "no", "n", "f", "0", "00"), False)
_KIND_COLUMNS = {"type", "edgetype", "linktype", "kind", "direction", "directionality", "dir"}
_SAYS_UNDIRECTED = re.compile(
    r"^\W*(an? )?undirected\b(?!\W*(false|no|0)\b)|\bdirected\W+(false|no)\b"
    r"|\b(is|are|type\W*) ?(an? )?undirected\b|\(undirected\)"
)


class Direction(NamedTuple):
    """`directed` is None if the file does not say, or if its edges are of both kinds.

    `column` is the quoted name of the column that says it, if one does. `one_way` has the directed
    edges among undirected ones. A `doubt` is worth a notice, and a `fault` needs the user's word.
    """

    directed: bool | None = None
    why: str = "the file does not say, and directed is the default"
    one_way: tuple[int, ...] = ()
    column: str | None = None
    doubt: str = ""
    fault: str = ""

    @property
    def is_stated(self) -> bool:
        return self.directed is not None or bool(self.one_way)


def of_edges(kinds: Sequence[bool], where: str) -> Direction:
    """The direction of edges that each state their own. `where` says how they state it."""
    if len(found := set(kinds)) > 1:
        return Direction(None, where, tuple(compress(count(), kinds)))
    return Direction(found.pop(), where) if found else Direction()


def as_answer(value: Any) -> bool | None:
    """True or false, however it is spelled, or else None."""
    return _ANSWERS.get(plain(str(value)))


def could_state_direction(name: str) -> bool:
    return plain(name) in _KIND_COLUMNS or plain(name).removeprefix("is") in _KINDS


def in_columns(columns: Mapping[str, Sequence[Any]]) -> Direction:
    """What a column such as Gephi's `Type` or GMNS's `directed` says."""
    found = [in_column(name, columns[name]) for name in filter(could_state_direction, columns)]
    return max(found, key=lambda each: (each.is_stated, bool(each.doubt)), default=Direction())


def in_column(name: str, cells: Sequence[Any], is_asked: bool = False) -> Direction:
    """Under a name that says neither, a column that was asked for marks the one-way links."""
    question, meanings = plain(name).removeprefix("is"), dict(_KINDS)
    if (yes := _KINDS.get(question, is_asked or None)) is not None:
        meanings |= {word: answer == yes for word, answer in _ANSWERS.items()} | {"x": yes}
    if question.startswith("dir") or is_asked:
        meanings |= {"both": False, "forward": True}
    words = {cell: _word(cell) for cell in set(map(flat_cell, cells))}
    unknown = sorted(str(cell) for cell, word in words.items() if word and word not in meanings)
    if not (is_asked or meanings.keys() & words.values()):
        doubt = f"{name!r} is not used, as {unknown[0]!r} is neither yes nor no" if unknown else ""
        return Direction(doubt=doubt * (yes is not None))
    # A list of marks leaves the others blank. To Gephi and GMNS, a link is directed by default.
    if_blank = yes is None or question == "directed" or not yes
    kinds = {cell: meanings.get(word, True) if word else if_blank for cell, word in words.items()}
    each = map(flat_cell, cells) if len({*kinds.values()}) > 1 else kinds
    found = of_edges([kinds[cell] for cell in each], f"{name!r} says so")._replace(
        column=repr(name)
    )
    if unknown and (found.one_way or yes is not None or question.startswith("dir")):
        return found._replace(fault=f"{unknown[0]!r} under {name!r} is neither one-way nor two-way")
    if "" in words.values() and (found.one_way or yes is not None):
        kind = "one-way" if if_blank else "two-way"
        return found._replace(doubt=f"the links that leave {name!r} blank are read as {kind}")
    return found


def in_remarks(remarks: Iterable[str]) -> Direction:
    """What the comments or the title above a table say, as SNAP's `# Undirected graph` does."""
    doubt = ""
    for remark in remarks:
        words, said = " ".join(remark.casefold().split()), f"says {remark.strip()[:60]!r}"
        if _SAYS_UNDIRECTED.search(words) or re.match(r"\W*directed graph", words):
            return Direction(not _SAYS_UNDIRECTED.search(words), f"the file {said}")
        if "undirected" in words:
            doubt = f"{said}; --undirected reads it as undirected"
    return Direction(doubt=doubt)


def flat_cell(cell: Any) -> Any:
    return str(cell) if isinstance(cell, list | dict) else cell


def _word(cell: Any) -> str:
    """Empty for a blank cell. The sign stays on -1, by which maps mark a link that runs back."""
    return "" if is_missing(cell) else "-" * str(cell).strip().startswith("-1") + plain(str(cell))
