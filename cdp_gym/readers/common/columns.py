"""Which column, or which attribute, holds what."""

import re
from collections.abc import Sequence
from functools import lru_cache

from cdp_gym.readers.common.options import ReadOptions

ROLES = ("from", "to", "p", "cost")
NAME_THEM = "name the columns with --from-column, --to-column, --p-column and --cost-column"

_P_NAMES = "p prob probability", "reliability availability chance likelihood"
# For each role, the names that are sure, and then those that serve if no sure one is there.
_NAMES = {
    "from": (
        "from source src tail fromnode sourcenode fromnodeid sourceid fromid node1 nodea",
        "u start origin",
    ),
    "to": (
        "to target dst head tonode targetnode tonodeid targetid toid node2 nodeb dest destination",
        "v end sink",
    ),
    "p": (*_P_NAMES, re.sub(r"\w+", r"\g<0>percent \g<0>pct", " ".join(_P_NAMES))),
    "cost": ("cost testcost testingcost", "c price"),
}
_FAILURE = re.compile(
    r"fail|fault|outage|unavail|unreli|ausfall|^\s*[!~\u00ac]|\b(down|downtime|loss|lost|absent|"
    r"absence|blocked|blockage|broken|break|breaks|breakage|cut|closed|closure|error|missing|off|"
    r"offline|out|dead|bad|drop|dropped|damage|damaged|collision|risk|no|not|false|1 ?- ?p)\b"
)
_DENIAL = re.compile(r"\b(no|not|non|without|free)\b")
# What may stand in brackets after p, and leave it the chance that the link is present.
_HARMLESS = re.compile(
    r"([\W\d_]|percent|per cent|pct|fraction|decimal|to|of|is|up|ok|present|exists?|open|works?|"
    r"working|success|alive|available|link|edge|e|estimated?|est|measured|mean)*"
)
_BOOKKEEPING = re.compile(
    r"|id|key|no|nr|row|rowid|index|edge|link|edgeid|linkid|label|name|type|kind|interaction|notes?"
    r"|comments?|timeset|time|timestamp|date|unixts|direction|directed|undirected|unnamed\d+"
)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """`Test cost (EUR)` becomes `testcost`."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name.casefold()))


def matches(names: Sequence[str], role: str, options: ReadOptions) -> list[int]:
    """The positions of the names that could fill a role."""
    wanted, plains = options.column(role), [plain(name) for name in names]
    if wanted is not None:
        return _named(names, wanted)
    asked = [options.column(other) or "" for other in ROLES]
    taken = set(map(plain, asked))
    groups = [
        [place for place, name in enumerate(plains) if name in set(group.split()) - taken]
        for group in _NAMES[role]
    ]
    if role == "p":  # a chance of failure comes last, to be refused if there is nothing better
        groups = [[at for at in group if not means_failure(names[at])] for group in groups] + groups
    return next(filter(None, groups), [])


def _named(names: Sequence[str], wanted: str) -> list[int]:
    exact = [place for place, name in enumerate(names) if name.strip() == wanted.strip()]
    return exact or [
        place for place, name in enumerate(names) if plain(name) == plain(wanted) != ""
    ]


def find_columns(
    names: Sequence[str], roles: Sequence[str], options: ReadOptions
) -> list[int | None]:
    """The one position that fills each role, or None where the role is left empty.

    Numbers are positions, unless every one that is asked for is a column's name, as years can be.
    """
    numbers = [asked for role in roles if (asked := options.column(role) or "").isdecimal()]
    are_names = set(numbers) <= {name.strip() for name in names}
    found = [
        _choose(names, role, options.column(role), matches(names, role, options), are_names)
        for role in roles
    ]
    if len(set(found) - {None}) != len(found) - found.count(None):
        raise ValueError("one column is named for two roles")
    return found


def asked_column(names: Sequence[str], role: str, asked: str | int | None) -> int | None:
    """As `find_columns`, for a role whose column counts only if it is asked for."""
    if asked is None:
        return None
    is_name = (wanted := str(asked)) in {name.strip() for name in names}
    return _choose(names, role, wanted, _named(names, wanted), is_name)


def _choose(
    names: Sequence[str], role: str, wanted: str | None, found: list[int], numbers_are_names: bool
) -> int | None:
    is_position = wanted is not None and wanted.isdecimal() and 1 <= int(wanted) <= len(names)
    if wanted is not None and is_position and not numbers_are_names:
        return int(wanted) - 1
    if len(found) > 1:
        listed = " and ".join(repr(names[place]) for place in found)
        raise ValueError(f"{listed} could each be the {role}; choose with --{role}-column")
    if wanted is None or found:
        return found[0] if found else None
    if not any(names):
        raise ValueError(
            f"there is no column {wanted!r}: no header was found, and the columns are numbered "
            f"from 1 to {len(names)}"
        )
    raise ValueError(f"there is no column {wanted!r}, only {', '.join(map(repr, names))}")


def is_percent(name: str) -> bool:
    """Whether a column's name says that it holds percentages."""
    return bool(re.search(r"[%\uff05]|per ?cent|prozent|pct(?![a-z])", name.casefold()))


def means_failure(name: str) -> bool:
    """Whether a name speaks of a link being absent. Two negations cancel, as in `P(no failure)`."""
    words = name.casefold().replace("_", " ")
    denied = _DENIAL.search(words) and _FAILURE.search(_DENIAL.sub("", words))
    return bool(_FAILURE.search(words)) and not denied


def has_unknown_qualifier(name: str) -> bool:
    """Whether brackets hold something that may change what p means, as in `P(flood)`."""
    inside = re.search(r"[(\[](.*)[)\]]\s*$", name.casefold())
    return bool(inside and not _HARMLESS.fullmatch(inside[1][:40]))


def is_bookkeeping(name: str) -> bool:
    """Whether a column is one that programs add, and that is neither p nor a cost."""
    return bool(_BOOKKEEPING.fullmatch(plain(name)))
