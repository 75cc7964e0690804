"""Tables with a row for each link: today's states, a column for each day, or a log."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.common.columns import is_bookkeeping, plain
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.link_ids import ID_NAMES
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.days.table import DAY_NAMES
from cdp_gym.readers.tables.rows import Row, filled, is_summary, texts, title, used, without_footer
from cdp_gym.readers.tables.site_table import NODE_NAMES
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import explain, notify

# The names of the states' column, the surest first.
_STATE_NAMES = (
    "state|status",
    "(is)?(up|present|works|working|ok)",
    "known|today|value|event|result",
)
_LINK_NAMES = "link|edge|line|element|item|what|index|edgeindex", *ID_NAMES, *NODE_NAMES[1:]


class Columns(NamedTuple):
    """Where the state and the day are, and what may name a row's edge: ends, a site, or a text."""

    state: int | None
    ends: Sequence[int] = ()
    site: int | None = None
    name: int | None = None
    heading: str = ""
    day: int | None = None

    def describe(self, names: Sequence[str]) -> str:
        roles = dict(zip(("from", "to"), self.ends, strict=False))
        others = {"site": self.site, "link": self.name, "day": self.day, "state": self.state}
        found = roles | {role: at for role, at in others.items() if at is not None}
        return ", ".join(f"{role} = {title(names, at)}" for role, at in found.items())


def named_columns(cells: Sequence[Any]) -> Columns | None:
    """The columns of a header that has one for links or sites."""
    plains = list(map(plain, texts(cells)))

    def first(*patterns: str) -> int | None:
        found = (
            at for each in patterns for at, name in enumerate(plains) if re.fullmatch(each, name)
        )
        return next(found, None)

    ends = [*named_ends(plains, ReadOptions()), ()][0]
    site, name = first(NODE_NAMES[0]), first(*_LINK_NAMES)
    heading = "" if name is None else plains[name]
    columns = Columns(first(*_STATE_NAMES), ends, site, name, heading, first(DAY_NAMES))
    return None if not ends and site is None and name is None else columns


def read_link_rows(
    path: Path, rows: list[Row], graph: UncertainGraph, names: LinkNames
) -> Array | None:
    """The days of a log, or of a table with a column for each. None if no row names a link."""
    header, body = texts(rows[0][1]), rows[1:]
    columns = named_columns(header)
    if not columns or columns.heading in ("id", "index") or plain(header[0]) in ("a", "i", "u"):
        starts = [
            row for row in rows[:2] if cell_value(row[1][0]) is None and names.edges(str(row[1][0]))
        ]
        if (
            not starts
            or (starts[0] is rows[0] and None in map(cell_value, header[1:]))
            or len(header) < 2
        ):
            return None
        header, body = ([""] * len(header), rows) if starts[0] is rows[0] else (header, body)
        columns = columns or Columns(None, name=0)
    is_log = columns.state is not None and columns.day is not None
    taken = (*columns.ends, columns.site, columns.name, columns.day)
    free = [at for at, name in enumerate(header) if at not in taken and not is_summary([name])]
    dated = [at for at in free if re.search(r"\d", header[at])]
    free = [at for at in free if not (any(header) and is_bookkeeping(header[at]))]
    days = (
        {}
        if is_log
        else {str(at): np.full(graph.num_edges, UNTESTED, np.int8) for at in dated or free}
    )
    for line, cells in without_footer(path, body, names.edges):
        row = texts(cells) + [""] * len(header)
        try:
            if used(cells) > len(header):
                raise ValueError(f"has {used(cells)} columns, and not {len(header)}")
            edge = edge_of_row(row, columns, names, graph)
            for at in [columns.state or 0] if is_log else dated or free:
                day = re.sub(r"[ T]\d+:\d+.*", "", row[columns.day or 0]) if is_log else str(at)
                if not day or (state := cell_value(row[at])) is None:
                    raise ValueError(
                        f"{row[at]!r} is neither up nor down" if day else "has no date"
                    )
                if day not in days:
                    days[day] = np.full(graph.num_edges, UNTESTED, np.int8)
                record(days[day], edge, state, graph)
        except ValueError as error:
            shape = "a table needs a row for each day, or a row for each link, or date,link,state"
            raise ValueError(f"{path}, line {line}: {error}; {shape}") from None
    explain(path, f"{columns.describe(header)}; it holds {len(days):,} days")
    if is_log:
        notify(path, "is read as a log, so a link counts as recorded only on the days of its rows")
    return np.array(list(days.values())).reshape(-1, graph.num_edges)


def record(day: Array, edge: int, state: int, graph: UncertainGraph) -> None:
    if {state, day[edge]} == {PRESENT, ABSENT}:
        raise ValueError(f"{graph.edge_name(edge)} is listed as both up and down")
    day[edge] = min(state, day[edge])


def edge_of_row(row: list[str], columns: Columns, names: LinkNames, graph: UncertainGraph) -> int:
    ends = filled([row[at] for at in columns.ends])
    site, name = ("" if at is None else row[at] for at in (columns.site, columns.name))
    index = (
        int(name)
        if columns.heading in ("edge", "index", "edgeindex") and name.isdecimal()
        else None
    )
    with_id = names.with_id(name) * ("index" not in columns.heading)
    if index is not None and with_id not in ([], [index]):
        raise ValueError(f"{name} could be an index or an id; head the column index, or id")
    if len(ends) == 1 and not row[columns.ends[0]]:
        raise ValueError("a link's first node is missing; a site leaves the second one blank")
    if len(ends) == 2 and site:
        raise ValueError("names both a link and a site; give each a row of its own")
    if len(ends) == 2:
        found = names.between(*ends)
        found = [edge for edge in found if edge in with_id] or found
        if len(found) > 1 and index not in found:
            raise ValueError(
                f"{ends[0]!r} to {ends[1]!r} could be any of the edges {found}; say which in a "
                "column named edge, or by a column of ids"
            )
        if found:
            return found[0] if len(found) == 1 or index is None else index
        if ends[0].casefold() not in ("site", "node"):
            raise ValueError(f"{graph.name} has no link from {ends[0]!r} to {ends[1]!r}")
        site = ends[1]
    elif ends and not names.edges(ends[0]):
        site = ends[0]
    if site and not names.site(site):
        raise ValueError(f"{site!r} is not among the sites of {graph.name}; see --sites")
    text = (
        f"site {site}" if site else ends[0] if ends else name if index is None else f"edge {name}"
    )
    return names.edge(text)
