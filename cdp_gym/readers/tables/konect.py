"""KONECT's edge lists, whose first comment says what the lines and the columns are."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.values import are_times
from cdp_gym.readers.tables.delimited import delimited_rows
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled

KONECT_START = r"%[ \t]*(sym|asym|bip)\b[ \t,;]*(\w*)[ \t,;]*$"
_KIND = re.compile(rf"\s*{KONECT_START}", re.I)
_COUNTS = re.compile(r"\s*%\s*(\d{1,18})([ \t,;]+\d+){2}[ \t,;]*$")


def read_konect(request: Request, text: str) -> Parsed:
    """A line is `from to weight timestamp`, of which the last two may be missing."""
    options, (rows, style) = request.options, delimited_rows(request, text)
    if not (said := next(filter(None, map(_KIND.match, style.remarks)), None)):
        return read_table(request, rows, style)
    kind, top = said[1].lower(), list(islice(rows, HEADER_WITHIN))
    edges = [cells for row in top if (cells := filled(row[1]))[0].isdecimal()]
    width, unused = max(map(len, edges), default=0), list[str]()
    # In these kinds the third column only counts how often a link occurs.
    is_unweighted = said[2].lower() in ("unweighted", "positive", "multiunweighted", "dynamic")
    if width == 4 and "4" not in (options.column("p"), options.cost_column):
        times = [cells[3] for cells in edges if len(cells) == 4]
        is_whole = all(time.replace(".", "", 1).isdecimal() for time in times)
        if is_unweighted or (is_whole and are_times(np.array(times, float))):
            width, unused = 3, ["column 4"]
            request.note("column 4 holds KONECT's timestamps, so it is not used")
        else:
            request.note("column 4 is read as a value, but KONECT has timestamps there")
    is_asked = options.default_p is not None or options.column("p") or options.cost_column
    if width == 3 and is_unweighted and not is_asked:
        width, unused = 2, ["column 3", *unused]
    body: Iterable[Row] = chain(top, rows)
    stated = next((int(n[1]) for n in map(_COUNTS.match, style.remarks) if n), None)
    listed = None  # the stated count is of lines, removals too
    if is_unweighted and re.search(r"[ \t,;]-1\b", text):
        events = list(body)
        body, listed = _after_removals(events, kind == "sym"), len(events)
        request.note("edges are added and removed over time, and those left at the end count")
    cut = ((line, cells[:width]) for line, cells in body) if unused else body
    if kind == "bip":  # each side numbers its nodes from 1
        cut = ((n, [f"left {c[0]}", f"right {c[1]}", *c[2:]] if c[1:] else c) for n, c in cut)
        request.note("is bipartite, so its nodes have names such as 'left 1' and 'right 1'")
    request.options = replace(options, format="table")
    parsed = read_table(request, cut, style._replace(has_no_header=True))
    if stated not in (None, found := listed or parsed.network.num_edges):
        request.note(f"says that it has {stated:,} edges, but holds {found:,}; it may be cut short")
    direction = Direction(kind == "asym", f"the file says '% {kind}'")
    return replace(parsed, format="KONECT", direction=direction, unused=[*parsed.unused, *unused])


def _after_removals(rows: list[Row], is_sym: bool) -> list[Row]:
    """A weight of -1 removes an edge that an earlier time added."""
    is_timed = all("".join(cells[3:4]).replace(".", "", 1).isdecimal() for _, cells in rows)
    standing: dict[tuple[str, ...], list[Row]] = {}
    for line, cells in sorted(rows, key=lambda row: float(row[1][3]) if is_timed else 0):
        added = standing.setdefault(tuple(sorted(cells[:2]) if is_sym else cells[:2]), [])
        added[:] = added[:-1] if filled(cells[2:3]) == ["-1"] else [*added, (line, cells)]
    return sorted(row for added in standing.values() for row in added)
