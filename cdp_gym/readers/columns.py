"""Which column, or which attribute, holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cdp_gym.support.checks import check_positive

ROLES = ("from", "to", "p", "cost")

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
    "p": ("p prob probability", "reliability availability chance likelihood"),
    "cost": ("cost testcost testingcost", "c price"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `load_graph` and `load_network` that settle what a file leaves open.

    A column is given by its name. In a table it can also be given by its number, counting from 1.

    Args:
        from_column: The column of the node that an edge leaves.
        to_column: The column of the node that it enters.
        p_column: The column, or the edge attribute, of the probabilities.
        cost_column: The column, or the edge attribute, of the costs.
        default_p: The probability of edges that have none.
        default_cost: The cost of edges that have none.
        encoding: The encoding of a text file that has no byte-order mark and is not UTF-8.
        decimal: `.` or `,`, for numbers such as 1,234 that could be read either way.
        sheet: The sheet of a workbook that holds the edges.
    """

    from_column: str | None = None
    to_column: str | None = None
    p_column: str | None = None
    cost_column: str | None = None
    default_p: float | None = None
    default_cost: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.default_cost is not None:
            check_positive("default_cost", self.default_cost)
        p = self.default_p
        if p is not None and not (isinstance(p, int | float) and 0 <= p <= 1):
            raise ValueError(f"default_p must be between 0 and 1, not {p!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")

    def column(self, role: str) -> str | None:
        """Look up the column that was asked for.

        Args:
            role: `from`, `to`, `p` or `cost`.

        Returns:
            Its name or number as text, or None if the choice is left to the reader.
        """
        name = getattr(self, f"{role}_column")
        return None if name is None else str(name)


def _plain(name: str) -> str:
    """`Test cost (EUR)` becomes `testcost`."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name.casefold()))


def matches(names: Sequence[str], role: str, options: ReadOptions) -> list[int]:
    """The positions of the names that could fill a role."""
    wanted, plain = options.column(role), [_plain(name) for name in names]
    if wanted is not None:
        exact = [place for place, name in enumerate(names) if name.strip() == wanted.strip()]
        return exact or [place for place, name in enumerate(plain) if name == _plain(wanted) != ""]
    taken = {_plain(options.column(other) or "") for other in ROLES}
    for group in _NAMES[role]:
        usual = set(group.split()) - taken
        if found := [place for place, name in enumerate(plain) if name in usual]:
            return found
    return []


def find_column(names: Sequence[str], role: str, options: ReadOptions) -> int | None:
    """The one position that fills a role, or None if the role is left empty."""
    found, wanted = matches(names, role, options), options.column(role)
    if len(found) > 1:
        listed = " and ".join(repr(names[place]) for place in found)
        raise ValueError(f"{listed} could each be the {role}; choose with --{role}-column")
    if wanted is None or found:
        return found[0] if found else None
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise ValueError(f"there is no column {wanted!r}, only {', '.join(map(repr, names))}")


def is_percent(name: str) -> bool:
    """Whether a column's name says that it holds percentages."""
    return "%" in name or "percent" in name.casefold()
