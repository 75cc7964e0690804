"""Reads a table with a row for each day and a column for each link."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import notify

_WORDS = {
    word: value
    for value, words in (
        (PRESENT, "1 true yes y up present"),
        (ABSENT, "0 false no n down absent"),
        (UNTESTED, "2 ? na n/a nan untested unknown"),
    )
    for word in words.split()
} | {"": UNTESTED}
_ABOUT_THE_DAY = {"day", "date", "time", "timestamp", "world", "id", "note", "notes", "comment"}
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|mean|average|count)\W*", re.I)


def cell_value(cell: Any) -> int | None:
    """What a cell says of a link, or None if it says something else."""
    text = _text(cell).casefold()
    number = re.fullmatch(r"([012])([.,]0*)?(e[+-]?0+)?", text)
    return _WORDS.get(number[1] if number else text)


def count_links(cells: Sequence[Any], names: LinkNames) -> int:
    return sum(bool(names.edges(_text(cell))) for cell in cells if cell_value(cell) is None)


def read_day_table(
    path: Path,
    table: Iterable[Row],
    graph: UncertainGraph,
    names: LinkNames,
    ragged: bool,
    may_lack_links: bool = False,
) -> Array:
    """With `ragged`, the file has no way to leave a cell blank, so a short row is an error."""
    rows = list(table)
    if not rows:
        raise ValueError(f"{path}: holds no days")
    titles = 0
    while titles < min(len(rows) - 1, HEADER_WITHIN) and _is_title(rows[titles][1], names):
        titles += 1
    titles *= count_links(rows[titles][1], names) > 0
    if titles:
        notify(path, f"the {titles} rows of text above line {rows[titles][0]} are skipped")
    (line, first), body = rows[titles], rows[titles + 1 :]
    try:
        columns = _named_columns(first, graph, names)
    except ValueError as error:
        raise ValueError(f"{path}, line {line}: {error}") from None
    width = len(first)
    if columns is None:
        columns, body, ragged = dict(enumerate(range(graph.num_edges))), rows[titles:], True
        width = graph.num_edges
    missing = sorted(set(np.flatnonzero(graph.cost).tolist()) - set(columns.values()))
    if missing and not may_lack_links:
        example = graph.edge_name(missing[0])
        notify(path, f"has no column for {len(missing):,} of the links, such as {example}")
    if 0 not in columns:
        body = [row for row in body if not _is_summary(path, row)]
    if not body:
        raise ValueError(f"{path}: holds no days")
    days = np.full((len(body), graph.num_edges), UNTESTED, np.int8)
    meanings: dict[Any, int | None] = {}
    unnamed = [at for at in range(1, width) if at not in columns and not _text(first[at])]
    for day, (line, cells) in zip(days, body, strict=True):
        place = f"{path}, line {line}"
        if any(map(_text, cells[width:])) or len(cells) <= (max if ragged else min)(columns):
            raise ValueError(f"{place}: has {len(cells):,} columns where {width:,} were expected")
        cells = [*cells, *[None] * (width - len(cells))]
        if stray := [at for at in unnamed if _text(cells[at])]:
            raise ValueError(f"{place}: column {stray[0] + 1} has a value but no link's name")
        picked = [cells[at] for at in columns]
        meanings |= {cell: cell_value(cell) for cell in set(picked) - meanings.keys()}
        values = [meanings[cell] for cell in picked]
        if None in values:
            at, edge = list(columns.items())[values.index(None)]
            raise ValueError(
                f"{place}: {cells[at]!r} under {graph.edge_name(edge)} is neither 1 (present), "
                "0 (absent) nor blank (not recorded)"
            )
        day[list(columns.values())] = np.array(values)
    return days


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _is_summary(path: Path, row: Row) -> bool:
    """A row of sums could pass for a day."""
    if found := _SUMMARY.fullmatch(_text(row[1][0])):
        notify(path, f"line {row[0]} is headed {found[0]!r}, so it is no day, and is skipped")
    return bool(found)


def _is_title(cells: Sequence[Any], names: LinkNames) -> bool:
    """One cell of prose, which counts as a title only above a header."""
    filled = [cell for cell in cells if _text(cell)]
    return len(filled) == 1 and cell_value(filled[0]) is None and not count_links(filled, names)


def _named_columns(
    cells: Sequence[Any], graph: UncertainGraph, names: LinkNames
) -> dict[int, int] | None:
    """The edge of each column that is a link, or None if the row is a day and not a header."""
    texts = [_text(cell) for cell in cells]
    numbers = [text for text in texts if text and text.casefold() not in _ABOUT_THE_DAY]
    if len(numbers) > 2 and numbers == list(map(str, range(len(numbers)))):
        # As pandas heads a plain array. With three edges it reads like a day, so it is not taken.
        if len(numbers) != graph.num_edges or len(numbers) == 3:
            raise ValueError("the columns are numbered; name them by their links instead")
        if set(numbers) == set(graph.link_ids or ()) and tuple(numbers) != graph.link_ids:
            raise ValueError(
                "the numbers could be ids or indices; write them as 'id 0' or 'edge 0'"
            )
        return {texts.index(text): edge for edge, text in enumerate(numbers)}
    if all(cell_value(cell) is not None for cell in cells):
        return None
    taken: dict[int, int] = {}
    for at, text in enumerate(texts):
        if not text or text.casefold() in _ABOUT_THE_DAY:
            continue
        if (edge := names.edge(text)) in taken:
            raise ValueError(f"{texts[taken[edge]]!r} and {text!r} name the same link")
        taken[edge] = at
    if not taken:
        raise ValueError(f"names no link; a link's name is such as {graph.edge_name(0)!r}")
    return {at: edge for edge, at in taken.items()}
