"""Which column, or which attribute, holds what."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from cdp_gym.readers.common.options import ReadOptions

ROLES = ("from", "to", "p", "cost")
# Each role's column. Beside those four, there are roles such as id and one_way.
Roles = dict[str, int]

_P_NAMES = "p prob probability", "reliability availability chance likelihood"
# For each role, the names that are sure, and then those that serve if no sure one is there.
NAMES = {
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
        exact = [at for at, name in enumerate(names) if name.strip() == wanted.strip()]
        return exact or [at for at, name in enumerate(plains) if name == plain(wanted) != ""]
    taken = {plain(options.column(other) or "") for other in ROLES}
    known = [set(group.split()) - taken for group in NAMES.get(role, ())]
    groups = [[place for place, name in enumerate(plains) if name in group] for group in known]
    if role == "p":  # a chance of failure comes last, to be refused if there is nothing better
        groups = [[at for at in group if not means_failure(names[at])] for group in groups] + groups
    return next(filter(None, groups), [])


def find_columns(names: Sequence[str], roles: Sequence[str], options: ReadOptions) -> Roles:
    """The one position of each role that is filled, by its flag or by a known name.

    Numbers are positions, unless every one that is asked for is a column's name, as years can be.
    """
    numbers = [asked for role in roles if (asked := options.column(role) or "").isdecimal()]
    are_names, chosen = set(numbers) <= {name.strip() for name in names}, {}
    for role in roles:
        wanted, found = options.column(role) or "", matches(names, role, options)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names) and not are_names:
            found = [int(wanted) - 1]
        if len(found) > 1:
            listed, flag = " and ".join(repr(names[at]) for at in found), role.replace("_", "-")
            raise ValueError(f"{listed} could each be the {flag}; choose with --{flag}-column")
        if found:
            chosen[role] = found[0]
        elif wanted and not (wanted == "none" and role in ("p", "cost", "id")):
            numbered = f": no header was found, and the columns are numbered from 1 to {len(names)}"
            others = f", only {', '.join(map(repr, names))}" if any(names) else numbered
            raise ValueError(f"there is no column {wanted!r}{others}")
    if len(set(chosen.values())) < len(chosen):
        raise ValueError("one column is named for two roles")
    return chosen


def best_named(names: Sequence[str], patterns: Iterable[str], among: Sequence[int]) -> list[int]:
    """The columns that fit the first of the patterns that any fits."""
    groups = ([at for at in among if re.fullmatch(each, plain(names[at]))] for each in patterns)
    return next(filter(None, groups), [])


def is_percent(name: str) -> bool:
    """Whether a column's name says that it holds percentages."""
    return bool(re.search(r"[%\uff05]|per ?cent|prozent|pct(?![a-z])", name.casefold()))


def means_failure(name: str) -> bool:
    """Whether a name speaks of a link being absent. Two negations cancel, as in `P(no failure)`."""
    words = name.casefold().replace("_", " ")
    denied = _DENIAL.search(words) and _FAILURE.search(_DENIAL.sub("", words))
    return bool(_FAILURE.search(words)) and not denied


def is_bookkeeping(name: str) -> bool:
    """Whether a column is one that programs add, and that is neither p nor a cost."""
    return bool(_BOOKKEEPING.fullmatch(plain(name)))
