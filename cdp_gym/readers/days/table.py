"""Reads a table with a row for each day and a column for each link."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.common.columns import plain
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.tables.rows import Row, filled, is_footer, is_summary, texts, title
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import explain, notify

DAY_NAMES = "day|date|datum|time|datetime|timestamp|world|scenario"
_ABOUT_THE_DAY = re.compile(f"{DAY_NAMES}|id|(note|comment|remark)s?|unnamed0")
_DATE = re.compile(r"\d\W\w+\W+\d|\d{8}")
_COUNT_OF_DAYS = re.compile(r"\b(days|outages|failures|(up|down)time|availability)\b|%", re.I)


def count_links(cells: Sequence[Any], names: LinkNames) -> int:
    return sum(bool(names.edges(text)) for text in texts(cells) if cell_value(text) is None)


def without_titles(path: Path, rows: list[Row], names: LinkNames) -> list[Row]:
    """A title is one cell of prose, above a row that has more or that names a link."""
    is_title = (
        len(filled(c)) == 1 and cell_value(filled(c)[0]) is None and not count_links(c, names)
        for _, c in rows[:-1]
    )
    count = next((at for at, each in enumerate(is_title) if not each), max(0, len(rows) - 1))
    if not count or None not in map(cell_value, rows[count][1]):
        return rows
    notify(path, f"the {count} rows of text above line {rows[count][0]} are skipped")
    return rows[count:]


def read_day_table(
    path: Path, rows: list[Row], graph: UncertainGraph, names: LinkNames, ragged: bool,
    may_lack_links: bool = False,
) -> Array:  # fmt: skip
    """With `ragged`, the file has no way to leave a cell blank, so a short row is an error."""
    if not rows:
        raise ValueError(f"{path}: holds no days")
    header, body = texts(rows[0][1]), rows[1:]
    try:
        columns = _named_columns(header, body, graph, names)
    except ValueError as error:
        raise ValueError(f"{path}, line {rows[0][0]}: {error}") from None
    if columns is None:
        columns, body, ragged = dict(enumerate(range(graph.num_edges))), rows, True
        header = [""] * graph.num_edges
    missing = sorted(set(np.flatnonzero(graph.cost).tolist()) - set(columns.values()))
    if missing and not may_lack_links:
        example = graph.edge_name(missing[0])
        notify(path, f"has no column for {len(missing):,} of the links, such as {example}")
    others = [at for at in range(len(header)) if at not in columns]
    if not (
        body := body
        if 0 in columns and not is_footer(rows[-1][1])
        else _days_only(path, body, columns)
    ):
        raise ValueError(f"{path}: holds no days")
    days, width = np.full((len(body), graph.num_edges), UNTESTED, np.int8), len(header)
    for day, (line, cells) in zip(days, body, strict=True):
        place = f"{path}, line {line}"
        if filled(cells[width:]) or len(cells) <= (max if ragged else min)(columns):
            raise ValueError(f"{place}: has {len(cells):,} columns where {width:,} were expected")
        cells = [*cells, *[None] * (width - len(cells))]
        values = [cell_value(cells[at]) for at in columns]
        if None in values:
            at, edge = list(columns.items())[values.index(None)]
            raise ValueError(
                f"{place}: {cells[at]!r} under {graph.edge_name(edge)} is neither 1 (present), "
                "0 (absent) nor blank (not recorded)"
            )
        day[list(columns.values())] = np.array(values)
    unused = "".join(f", and not {title(header, at)}" for at in others[:5] if header[at])
    order = "by their names" if any(header) else "in the graph's order"
    explain(path, f"each row is a day, and {len(columns):,} columns are links, {order}{unused}")
    dated = [at for at in others if not at or re.fullmatch(DAY_NAMES, plain(header[at]))]
    return _one_row_a_date(
        path, days, [" ".join(texts(c[at] for at in dated if c[at:])) for _, c in body]
    )


def _days_only(path: Path, body: list[Row], columns: dict[int, int]) -> list[Row]:
    """A row of sums could pass for a day. Below dates, it shows by having none."""
    kept: list[Row] = []
    for line, cells in body:
        label = "" if 0 in columns else texts(cells[:1])[0]
        is_odd = bool(
            kept and label and _DATE.search(str(kept[0][1][0])) and not re.search(r"\d", label)
        )
        is_sum = is_summary([label]) or _COUNT_OF_DAYS.search(label)
        if is_odd and not is_sum:
            above = [[cell_value(row[at]) for _, row in kept if row[at:]] for at in columns]
            own = [text for at, text in enumerate(texts(cells)) if at in columns]
            is_sum = any(
                own == [str(each.count(state)) for each in above] for state in (PRESENT, ABSENT)
            )
        if is_sum or (
            kept
            and is_footer(cells)
            and not _DATE.match(label)
            and cell_value(filled(cells)[0]) is None
        ):
            notify(
                path, f"line {line} is headed {filled(cells)[0]!r}, so it is no day, and is skipped"
            )
            continue
        if is_odd:
            notify(path, f"line {line} is read as a day, though {label!r} is no date")
        kept.append((line, cells))
    return kept


def _one_row_a_date(path: Path, days: Array, dates: list[str]) -> Array:
    """Rows of one date are one day, unless some contradict each other, as separate rounds do."""
    rows: dict[str | int, list[int]] = {}
    for row, date in enumerate(dates):
        rows.setdefault(date if _DATE.search(date) else row, []).append(row)
    if not (twice := [date for date, own in rows.items() if own[1:]]):
        return days
    groups = [days[own] for own in rows.values()]
    differ = any(((each == PRESENT).any(0) & (each == ABSENT).any(0)).any() for each in groups)
    reading = "each is a day, as some differ on a link" if differ else "they are read as one day"
    notify(path, f"several rows have the date {twice[0]}, and {reading}")
    return days if differ else np.array([each.min(axis=0) for each in groups])


def _named_columns(
    header: list[str], body: list[Row], graph: UncertainGraph, names: LinkNames
) -> dict[int, int] | None:
    """The edge of each column that is a link, or None if the row is a day and not a header."""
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
        if not (text and names.edges(text)) or re.fullmatch(_ABOUT_THE_DAY, text.casefold()):
            # A column of remarks is passed over. One of states may be a link's, misspelt.
            cells = filled([row[at] for _, row in body if row[at:]])
            has_states = 2 * sum(cell_value(cell) is not None for cell in cells) >= len(cells)
            if _ABOUT_THE_DAY.fullmatch(plain(text)) or not (
                has_states and (text or (at and cells))
            ):
                continue
            if not text:
                raise ValueError(f"column {at + 1} has a value but no link's name")
        if (edge := names.edge(text)) in taken:
            raise ValueError(f"{header[taken[edge]]!r} and {text!r} name the same link")
        taken[edge] = at
    if not taken:
        raise ValueError(f"names no link; a link's name is such as {graph.edge_name(0)!r}")
    return {at: edge for edge, at in taken.items()}
