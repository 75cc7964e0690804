"""A table's header and rows, and what the values show of each column."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

from cdp_gym.readers.common.columns import ROLES, Roles
from cdp_gym.readers.common.end_names import Pair
from cdp_gym.readers.common.numbers import is_missing, looks_numeric
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.states import ABSENT, PRESENT, cell_value
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style, filled, texts, used
from cdp_gym.support.notices import explain

# Of a table of edges, this many rows are kept to judge it by.
SAMPLE_ROWS = 2000
_SUMMARY = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|mean|average|count)\b", re.I)


def is_summary(cells: Sequence[Any]) -> bool:
    """Whether a row is headed `Total` or the like."""
    return any(map(_SUMMARY.match, filled(cells[:4])[:1]))


def is_remark(cells: Sequence[Any]) -> bool:
    """Whether a row is one cell of prose, and not what is left of a row that is cut short."""
    own = filled(cells) if len(filled(cells[:2])) < 2 else []
    return len(own) == 1 and bool(re.search(r"[(`*]|:(?!\d)|\s.*\s|^(end|eof)$", own[0], re.I))


@dataclass
class Table:
    """`names` are all empty unless the header has real ones. The first `index` number the rows."""

    request: Request
    style: Style
    rows: list[Row]
    header: Row | None = None
    names: list[str] = field(default_factory=list)
    index: int = 0

    def headed(self, at: int | None) -> "Table":
        """The table under its row `at`, or under no header."""
        first = self.rows[at or 0] if self.rows else (1, [])
        self.request.line, names = first[0], texts(first[1])[: used(first[1])]
        if at is None:
            return replace(self, names=[""] * len(names))
        if at:
            self.request.note(f"the text above line {first[0]} is skipped as a title")
        return replace(self, rows=self.rows[at + 1 :], header=first, names=names)

    def records(self, is_name: Callable[[str], object]) -> Iterator[list[Any]]:
        """The rows but for totals and remarks, filled up with blanks. The request follows along."""
        for line, cells in self.rows:
            first = "".join(filled(cells[:1]) or filled(cells)[:1])
            if (_SUMMARY.fullmatch(first.rstrip(":.")) or is_remark(cells)) and not is_name(first):
                self.request.note(f"line {line} is headed {first[:40]!r}, and is skipped")
                continue
            self.request.line, width = line, len(self.names)
            if filled(cells[width:]):
                raise ValueError(f"has {used(cells):,} columns where {width:,} were expected")
            yield [*cells, *[None] * (width - len(cells))]

    def title(self, at: int) -> str:
        return f"{self.names[at]!r} (column {at + 1})" if self.names[at] else f"column {at + 1}"

    def explain(self, roles: Roles, *more: str) -> None:
        parts = [f"{role} = {self.title(at)}" for role, at in roles.items()]
        explain(self.request.path, ", ".join([*parts, *more]))

    @cached_property
    def columns(self) -> list[tuple[str, ...]]:
        """As text, without the rows that may be units, counts or totals."""
        rows = [texts(cells) for _, cells in self.rows if not is_summary(cells)]
        rows = [row for row in rows if len(row) - row.count("") > 1]
        numbered = (at for at, row in enumerate(rows[:3]) if any(map(looks_numeric, row)))
        rows = rows[next(numbered, 0) if self.header else 0 :]
        if rows[1:] and not self.header and rows[0][0] == rows[0][1] not in ("0", "1"):
            del rows[0]  # the size of a square matrix
        return [column[1:] for column in zip_longest([*self.names, ""], *rows, fillvalue="")]

    def values(self, at: int) -> list[str]:
        """Enough of a column to show its kind."""
        return [cell for cell in self.columns[at][:HEADER_WITHIN] if not is_missing(cell)]

    def has_numbers(self, at: int) -> bool:
        return 2 * sum(map(looks_numeric, self.values(at))) > len(self.values(at))

    @cached_property
    def numeric(self) -> list[bool]:
        """Whether each column has numbers, kept because every ragged row is held against it."""
        return list(map(self.has_numbers, range(len(self.names))))

    @property
    def has_flags(self) -> bool:
        return any(map(self.request.options.column, ROLES))

    def has_states(self, start: int) -> bool:
        """Whether the columns from here on say only up and down, below what may be a header."""
        below = (column[not self.header : HEADER_WITHIN] for column in self.columns[start:])
        cells = {cell for column in below for cell in column}
        return {cell_value(cell) for cell in cells if not is_missing(cell)} == {PRESENT, ABSENT}

    def can_be_end(self, at: int) -> bool:
        cells = self.columns[at][:HEADER_WITHIN]
        fractions = (re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*|.*\d ?%", cell) for cell in cells)
        return 2 * len(filled(cells)) >= len(cells) and not any(fractions)

    def is_distinct(self, at: int) -> bool:
        return len(set(self.columns[at])) == len(self.columns[at]) > 1

    def counts_rows(self, at: int) -> bool:
        cells = self.columns[at]
        return any(cells == tuple(map(str, range(n, n + len(cells)))) for n in (0, 1))

    def fit(self, pair: Pair) -> "Fit":
        return Fit(list(zip(*(self.columns[at] for at in pair), strict=True)))


class Fit:
    """How well two columns serve as ends: they should share values, and hang together."""

    def __init__(self, rows: Sequence[Sequence[Any]]) -> None:
        links = {(tail, head) for tail, head in rows if tail and head and tail != head}
        tails, heads = ({link[end] for link in links} for end in (0, 1))
        self.shared, nodes = len(tails & heads), len(tails | heads) or 1
        self.overlap, loops = self.shared / nodes, sum(tail == head != "" for tail, head in rows)
        self.is_sound = 20 * loops <= len(rows) < 3 * len(links)  # few loops and repeats
        parts: dict[str, set[str]] = {}
        for link in links if self.shared else ():
            smaller, larger = sorted((parts.setdefault(node, {node}) for node in link), key=len)
            if smaller is not larger:
                larger |= smaller
                parts |= dict.fromkeys(smaller, larger)
        self.largest_part = max(map(len, parts.values()), default=0)
        is_connected = self.largest_part >= max(3, 0.8 * nodes)
        self.is_network = is_connected and self.is_sound
        self.is_flawless = is_connected and not loops
