"""Reads a table with a row for each day and a column for each link."""

import re
from typing import Any

import numpy as np

from cdp_gym.readers.common.columns import best_named, plain
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.tables.rows import filled, texts
from cdp_gym.readers.tables.table import Table, is_summary
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array

DAY_NAMES = "day|date|datum|time|datetime|timestamp|world|scenario"
_ABOUT_THE_DAY = re.compile(f"{DAY_NAMES}|id|(note|comment|remark)s?|unnamed0")
_DATE = re.compile(r"\d\W\w+\W+\d|\d{8}")
_COUNT_OF_DAYS = re.compile(r"(?i)\D*\b(days|(up|down)time|availability)\b\D*|outages|failures")


def read_day_table(whole: Table, names: LinkNames, may_lack_links: bool = False) -> Array:
    graph, request = names.graph, whole.request
    if not (rows := [cells for _, cells in whole.rows]):
        raise ValueError("holds no days")
    # A title is one cell of prose, above a header.
    is_lone = (len(filled(row)) == 1 and cell_value(filled(row)[0]) is None for row in rows)
    at = next((at for at, lone in enumerate(is_lone) if not lone or names.count(rows[at])), 0)
    table = whole.headed(at * (names.count(rows[at]) > 0))
    if (links := _named_columns(table, names)) is None:
        table, links = whole, dict(enumerate(range(graph.num_edges)))
        table.names = [""] * graph.num_edges
    missing = sorted(set(np.flatnonzero(graph.cost).tolist()) - set(links.values()))
    if missing and not may_lack_links:
        such = f"such as {graph.edge_name(missing[0])}"
        request.note(f"has no column for {len(missing):,} of the links, {such}")
    # With no header, or between spaces, a cell cannot be left out.
    last = (max if table.style.separator == " " or not table.header else min)(links)
    sizes, days, dates = {n: len(cells) for n, cells in table.rows}, list[Array](), list[str]()
    others = [at for at in range(len(table.names)) if at not in links]
    dated = best_named(table.names, [DAY_NAMES], others) or [at for at in others if not at]
    for cells in table.records(lambda text: _DATE.match(text) or cell_value(text) is not None):
        if (size := sizes[request.line or 0]) <= last:
            raise ValueError(f"has {size:,} columns where {len(table.names):,} were expected")
        date = " ".join(texts(cells[at] for at in dated))
        if _is_footer(table, date, "".join(dates[:1]), own := [cells[at] for at in links], days):
            continue
        if None in (values := list(map(cell_value, own))):
            at, edge = list(links.items())[values.index(None)]
            cause = "is neither 1 (present), 0 (absent) nor blank (not recorded)"
            raise ValueError(f"{cells[at]!r} under {graph.edge_name(edge)} {cause}")
        days.append(np.array(values, np.int8))
        dates.append(date)
    if not days:
        raise request.error(None, "holds no days")
    but = (f"but not {table.title(at)}" for at in others[:5])
    table.explain({}, f"each row is a day, and {len(links):,} columns are links", *but)
    found = np.full((len(days), graph.num_edges), UNTESTED, np.int8)
    found[:, list(links.values())] = days
    return _one_row_a_date(table, found, dates)


def _is_footer(table: Table, label: str, first: str, cells: list[Any], days: list[Array]) -> bool:
    """A row of counts could pass for a day. Below dates, it shows by having none."""
    is_odd = bool(label and _DATE.search(first) and not re.search(r"\d", label))
    counts = ((np.array(days) == state).sum(axis=0) for state in (PRESENT, ABSENT) if is_odd)
    is_named = (first and _COUNT_OF_DAYS.fullmatch(label)) or (is_odd and is_summary([label]))
    is_footer = bool(is_named) or texts(cells) in map(texts, counts)
    if is_footer or is_odd:
        reading = "is skipped" if is_footer else "is read as a day, though that is no date"
        table.request.note(f"line {table.request.line} is headed {label!r}, and {reading}")
    return is_footer


def _one_row_a_date(table: Table, days: Array, dates: list[str]) -> Array:
    """Rows of one date are one day, unless some contradict each other, as separate rounds do."""
    rows: dict[str | int, list[int]] = {}
    for row, date in enumerate(dates):
        rows.setdefault(date if _DATE.search(date) else row, []).append(row)
    if not (twice := [date for date, own in rows.items() if own[1:]]):
        return days
    groups = [days[own] for own in rows.values()]
    differ = any(((each == PRESENT).any(0) & (each == ABSENT).any(0)).any() for each in groups)
    reading = "each is a day, as some differ on a link" if differ else "they are read as one day"
    table.request.note(f"several rows have the date {twice[0]}, and {reading}")
    return days if differ else np.array([each.min(axis=0) for each in groups])


def _named_columns(table: Table, names: LinkNames) -> dict[int, int] | None:
    """The edge of each column that is a link, or None if the first row is a day."""
    header, graph = table.names, names.graph
    numbers = [text for text in header if text and not _ABOUT_THE_DAY.fullmatch(plain(text))]
    if len(numbers) > 2 and numbers == list(map(str, range(len(numbers)))):
        # As pandas heads a plain array. With three edges it reads like a day, so it is not taken.
        if len(numbers) != graph.num_edges or len(numbers) == 3:
            raise ValueError("the columns are numbered; name them by their links instead")
        if set(numbers) == set(graph.link_ids or ()) and tuple(numbers) != graph.link_ids:
            raise ValueError("the numbers could be ids or indices; write 'id 0' or 'edge 0'")
        return {header.index(text): edge for edge, text in enumerate(numbers)}
    if None not in map(cell_value, header):
        return None
    taken: dict[int, int] = {}
    for at, text in enumerate(header):
        if _ABOUT_THE_DAY.fullmatch(text.casefold()) or not names.edges(text):
            # A column of remarks is passed over. One of states may be a link's, misspelt.
            states = list(map(cell_value, filled(row[at] for _, row in table.rows if row[at:])))
            is_remarks = 2 * states.count(None) > len(states) or not (text or (at and states))
            if is_remarks or _ABOUT_THE_DAY.fullmatch(plain(text)):
                continue
            if not text:
                raise ValueError(f"column {at + 1} has a value but no link's name")
        if (edge := names.edge(text)) in taken:
            raise ValueError(f"{header[taken[edge]]!r} and {text!r} name the same link")
        taken[edge] = at
    if not taken:
        such = f"a link's name is such as {graph.edge_name(0)!r}"
        raise ValueError(f"names no link; there must be a row for each day or link, and {such}")
    return {at: edge for edge, at in taken.items()}
