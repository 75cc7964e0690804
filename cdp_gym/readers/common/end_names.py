"""The pairs of names under which a table or a JSON object gives an edge's two ends."""

import re
from collections.abc import Sequence

from cdp_gym.readers.common.columns import NAMES, matches, plain
from cdp_gym.readers.common.options import ReadOptions

Pair = tuple[int, int]
# The ranks of pairs: such as from and to, such as u and v, and such as bus0 and bus1.
SURE, SHORT, COMPOSED = range(3)

_TARGETS = "target destination dest dst tgt trg sink"
_OPPOSITES = {
    "from": f"to {_TARGETS}", "source": _TARGETS, "src": _TARGETS, "origin": _TARGETS,
    "tail": "head", "start": "end stop", "begin": "end", "init": "term", "sending": "receiving",
    "von": "nach", "upstream": "downstream", "inlet": "outlet", "u": "v", "i": "j", "a": "b z",
}  # fmt: skip
# These need a word for a node beside them, as in `f_bus`.
_BESIDE_A_NODE = {"0": "1", "1": "2", "f": "t", "fr": "to", "o": "d", "us": "ds", "up": "down dn"}
_NODE = (
    r"(?:node|vertex|bus|junction|(?:sub)?station|site|end(?:point)?|terminal|manhole|city|vid)?"
    r"(?:id|name|no|nr|num|number|idx|index|code)?"
)
_FIRST_END = re.compile(f"({_NODE})({'|'.join(_OPPOSITES | _BESIDE_A_NODE)})({_NODE})")


def end_pairs(names: Sequence[str]) -> dict[Pair, int]:
    """The rank of each two names that differ only in their marks for the two ends."""
    plains, pairs = list(map(plain, names)), {}
    for tail, found in enumerate(map(_FIRST_END.fullmatch, plains)):
        if found and (found[1] or found[3] or found[2] in _OPPOSITES):
            marks = (_OPPOSITES | _BESIDE_A_NODE)[found[2]].split()
            for head, name in enumerate(plains):
                if any(name == found[1] + mark + found[3] for mark in marks):
                    pairs[tail, head] = max(_rank(found[0], "from"), _rank(name, "to"))
    return pairs


def named_ends(names: Sequence[str], options: ReadOptions) -> list[Pair]:
    """What the names and the flags alone suggest, where there are no rows to bear it out."""
    tails, heads = (matches(names, role, options) for role in ("from", "to"))
    pairs = {
        (tail, head): rank
        for (tail, head), rank in end_pairs(names).items()
        if (tail in tails or not options.from_column) and (head in heads or not options.to_column)
    }
    best = [pair for pair, rank in pairs.items() if rank == min(pairs.values())]
    return best or [(tail, head) for tail in tails for head in heads]


def _rank(name: str, role: str) -> int:
    return next((rank for rank, group in enumerate(NAMES[role]) if name in group.split()), COMPOSED)
