"""Tables with a row for each link: today's states, a column for each day, or a log."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cdp_gym.readers.common.columns import Roles, best_named, is_bookkeeping, plain
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.link_ids import ID_NAMES
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.days.table import DAY_NAMES
from cdp_gym.readers.tables.rows import HEADER_WITHIN, filled, texts, used
from cdp_gym.readers.tables.site_table import NODE_NAMES
from cdp_gym.readers.tables.table import Table, is_summary
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array

# The names of each role's column, the surest first.
_NAMES = {
    "site": NODE_NAMES[:1],
    "link": ("link|edge|line|element|item|what|index|edgeindex", *ID_NAMES, *NODE_NAMES[1:]),
    "day": ("date|day|datum", DAY_NAMES),
    "state": ("state|status", "(is)?(up|present|works|working|ok)", "known|today|value|event"),
}
_has_digit = re.compile(r"\d").search
_SHAPE = "a row for each link needs its name and then up or down, as under from,to,state"


def roles_of(cells: Sequence[Any]) -> Roles:
    """The roles in a header that has a column of links or of sites, and else none."""
    names = texts(cells)
    roles = dict(zip(("from", "to"), [*named_ends(names, ReadOptions()), ()][0], strict=False))
    for role, patterns in _NAMES.items():
        roles |= dict(zip([role], best_named(names, patterns, range(len(names))), strict=False))
    return roles if roles.keys() - {"day", "state"} else {}


def read_known(whole: Table, names: LinkNames) -> Array:
    """With no header, a row is one or two names and then the state."""
    for at, (_, cells) in enumerate(whole.rows[:HEADER_WITHIN]):
        roles, (one, other, *_) = roles_of(cells), (*texts(cells), "")
        if "state" in roles and not (names.between(one, other) or names.site(other)):
            roles.pop("day", None)  # and not `site b up`, which reads like a header
            return _read(whole.headed(at), roles, names)[0]
    rows = [(n, [c[0], "", c[1]] if used(c) == 2 else c) for n, c in whole.rows]
    table = replace(whole, rows=rows, names=[""] * 3)
    return _read(table, {"from": 0, "to": 1, "state": 2}, names)[0]


def find_days(whole: Table, names: LinkNames) -> Array | None:
    """The days of a log, or of a table with a column for each. None if its rows are the days."""
    at = next((at for at, row in enumerate(whole.rows) if filled(row[1])[1:]), None)
    if at is None or any(names.count(cells[1:]) for _, cells in whole.rows[: at + 1]):
        return None
    roles, below = roles_of(first := texts(whole.rows[at][1])), whole.rows[at + 1 :][:1]
    is_headed = "state" in roles or (roles and first[0].lower() != "id" and _has_digit(str(first)))
    starts = {cell_value(cell) for _, cells in whole.rows[at:] for cell in cells[:2]}
    size = 1 if names.count(first[:1]) else 2 * bool(names.between(*first[:2]) and None in starts)
    if size and None not in map(cell_value, first[size:]):  # no header
        roles = {"link": 0} if size == 1 else {"from": 0, "to": 1}
        table = replace(whole, rows=whole.rows[at:]).headed(None)
    elif size != 1 and (is_headed or any(names.count(cells[:1]) for _, cells in below)):
        table, roles = whole.headed(at), roles or {"link": 0}
    else:
        return None
    free = {at: name for at, name in enumerate(table.names) if at not in roles.values()}
    dated = [at for at, name in free.items() if _has_digit(name) or not table.header]
    named = [at for at, name in free.items() if not (is_bookkeeping(name) or "state" in roles)]
    days = [at for at in dated or named if not is_summary([free[at]])]
    if not (table.rows and ("state" in roles or (days and "day" not in roles))):
        raise ValueError(f"holds no days; {_SHAPE}, or date,link,state in a log")
    if "day" in roles:
        table.request.note("is read as a log, so a link is recorded only on the days of its rows")
    return _read(table, roles, names, days * ("day" not in roles))


def _read(table: Table, roles: Roles, names: LinkNames, day_columns: Sequence[int] = ()) -> Array:
    """Each of the `day_columns` is a day. Without them, a row has one state, and perhaps a day."""
    days = defaultdict[object, Array](lambda: np.full(names.graph.num_edges, UNTESTED, np.int8))
    heading = plain(table.names[roles["link"]]) if "link" in roles else ""
    for cells in map(texts, table.records(names.edges)):
        row = {role: cells[at] for role, at in roles.items()}
        date = re.sub(r"[ T]\d+:\d+.*", "", row.get("day", "today"))
        states = {str(at): cells[at] for at in day_columns} or {date: row["state"]}
        is_unfit = row.get("state") in (("2",) if table.header else ("2", ""))
        odd = [cell for cell in states.values() if is_unfit or cell_value(cell) is None]
        if odd or not date:
            cause = f"{odd[0]!r} is neither up nor down" if odd else "the day is missing"
            raise ValueError(f"{cause}; {_SHAPE}")
        edge = _edge(row, heading, names)
        for day, cell in states.items():
            if (both := {cell_value(cell) or ABSENT, days[day][edge]}) == {PRESENT, ABSENT}:
                cause = "is listed as both up and down; keep one row for each link and day"
                raise ValueError(f"{names.graph.edge_name(edge)} {cause}")
            days[day][edge] = min(both)
    table.explain(roles, *[f"{len(day_columns):,} other columns are days"] * bool(day_columns))
    return np.array(list(days.values()) or [days[0]])


def _edge(row: dict[str, str], heading: str, names: LinkNames) -> int:
    """What a row names by its two ends, as a site, or by one text under the `heading`."""
    tail, head, site, name = (row.get(role, "") for role in ("from", "to", "site", "link"))
    index = int(name) if heading in ("edge", "index", "edgeindex") and name.isdecimal() else None
    with_id, graph = names.with_id(name) * ("index" not in heading), names.graph
    if index is not None and with_id not in ([], [index]):
        raise ValueError(f"{name} could be an index or an id; head the column index, or id")
    if head and not tail:
        raise ValueError("a link's first node is missing; a site leaves the second one blank")
    if head and site:
        raise ValueError("names both a link and a site; give each a row of its own")
    if head and (found := names.between(tail, head)):
        found = [edge for edge in found if edge in with_id or edge == index] or found
        if len(found) > 1:
            advice = "say which in a column named edge, or by a column of ids"
            raise ValueError(f"{tail!r} to {head!r} could be any of the edges {found}; {advice}")
        return found[0]
    if head and tail.casefold() not in ("site", "node"):
        raise ValueError(f"{graph.name} has no link from {tail!r} to {head!r}")
    site = head or (tail if tail and not names.edges(tail) else site)
    if site and not names.site(site):
        raise ValueError(f"{site!r} is not among the sites of {graph.name}; see --sites")
    name = name if index is None else f"edge {name}"
    return names.edge(f"site {site}" if site else tail or name)
