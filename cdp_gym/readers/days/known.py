"""Reads a list of the links and sites that are known to be up or down today."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.common.columns import matches, plain
from cdp_gym.readers.common.link_ids import ID_NAMES
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.days.table import cell_value, count_links, read_day_table
from cdp_gym.readers.tables.any_table import read_rows
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled, texts, used
from cdp_gym.readers.tables.site_table import NODE_NAMES
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import notify

# "open" and "closed" are left out, as they mean opposite things on a road and in a switch.
_WORDS = dict.fromkeys(("ok", "works", "working"), PRESENT) | dict.fromkeys(
    ("failed", "broken", "out"), ABSENT
)
# The names of the states' column, the surest first.
_STATE_NAMES = "state|status", "(is)?(up|present|works|working|ok)", "known|today|value"
_SHAPE = "each row needs a link or a site, and then up or down, as under the header from,to,state"


class _Columns(NamedTuple):
    """Where the state is, and what may name a row's edge: two ends, a site, or any one text."""

    state: int
    ends: list[int]
    site: int | None
    name: int | None
    are_indices: bool
    may_be_ids: bool = True


def load_known(
    path: PathLike, graph: UncertainGraph, *, encoding: str | None = None, sheet: str | None = None
) -> Array:
    """Read what is known today, for `graph.with_known`.

    Args:
        path: A table with the columns `from`, `to` and `state`, in which a site leaves `to` blank
            and the state is `up` or `down`. One column may also name each, as `L12`, `a -- b` or
            `site b`.
        graph: The graph whose links and sites they are.
        encoding: The encoding of a text file that has no byte-order mark and is not UTF-8.
        sheet: The sheet of a workbook, if several have such a header.

    Returns:
        A state, with `UNTESTED` for whatever the file does not list.

    Raises:
        ValueError: If a row is not understood, or two contradict each other. The message names the
            line.
    """
    file, names = Path(path), LinkNames(graph)

    def understood(cells: Sequence[Any]) -> int:
        states = sum(_state(cell) is not None for cell in filled(cells[1:]))
        return states + len(cells) * (_header(cells) is not None)

    rows, _ = read_rows(file, encoding, sheet, "sheet=", lambda row: bool(_header(row)), understood)
    at, columns = _find_header(rows, names, graph)
    if at > 0:
        notify(file, f"the text above line {rows[at][0]} is skipped as a title")
    if not columns and len(rows) == 2 and _is_a_day(rows[0][1], rows[1][1], names):
        return read_day_table(file, rows, graph, names, ragged=False, may_lack_links=True)[0]
    known = np.full(graph.num_edges, UNTESTED, np.int8)
    for line, cells in rows[at + 1 :]:
        try:
            if columns and used(cells) > len(rows[at][1]):
                raise ValueError(f"has {used(cells)} columns, and not {len(rows[at][1])}")
            row = texts(cells) + [""] * len(rows[at][1]) * bool(columns)
            edge, state = _read_row(row, columns or _by_position(row), names, graph)
            if {state, known[edge]} == {PRESENT, ABSENT}:
                raise ValueError(f"{graph.edge_name(edge)} is listed as both up and down")
        except ValueError as error:
            raise ValueError(f"{file}, line {line}: {error}") from None
        known[edge] = min(state, known[edge])
    if (known == UNTESTED).all():
        notify(file, "lists nothing as up or down")
    return known


def _state(text: str) -> int | None:
    return _WORDS.get(text.casefold(), None if text == "2" else cell_value(text))


def _is_a_day(first: Sequence[Any], second: Sequence[Any], names: LinkNames) -> bool:
    """Whether the rows are laid out as a history is, with a column for each link."""
    return count_links(first[-1:], names) > 0 and cell_value(second[-1]) is not None


def _find_header(
    rows: list[Row], names: LinkNames, graph: UncertainGraph
) -> tuple[int, _Columns | None]:
    """Its place, or -1. A row such as `site b up` reads like a header, so data is tried first."""
    for at, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        try:
            _read_row(texts(cells), _by_position(texts(cells)), names, graph)
        except ValueError:
            if columns := _header(cells):
                return at, columns
        else:
            break
    return -1, None


def _header(cells: Sequence[Any]) -> _Columns | None:
    names = texts(cells)

    def first(*patterns: str) -> int | None:
        plains = list(enumerate(map(plain, names)))
        return next((at for each in patterns for at, n in plains if re.fullmatch(each, n)), None)

    ends = [at for role in ("from", "to") for at in matches(names, role, ReadOptions())[:1]]
    site = first(NODE_NAMES[0])
    name = first("link|edge|line|element|item|what|index|edgeindex", *ID_NAMES, *NODE_NAMES[1:])
    if (state := first(*_STATE_NAMES)) is None or (len(ends) < 2 and site is None and name is None):
        return None
    are_indices = name is not None and plain(names[name]) in ("edge", "index", "edgeindex")
    may_be_ids = name is not None and "index" not in plain(names[name])
    return _Columns(state, ends * (len(ends) == 2), site, name, are_indices, may_be_ids)


def _by_position(row: list[str]) -> _Columns:
    """With no header, a row is one or two names and then the state."""
    if (width := used(row)) not in (2, 3):
        raise ValueError(_SHAPE)
    return _Columns(width - 1, [0, 1] * (width == 3), None, 0, False)


def _read_row(
    row: list[str], columns: _Columns, names: LinkNames, graph: UncertainGraph
) -> tuple[int, int]:
    if (state := _state(row[columns.state])) is None:
        raise ValueError(f"{row[columns.state]!r} is neither up nor down; {_SHAPE}")
    ends = filled([row[at] for at in columns.ends])
    site, name = ("" if at is None else row[at] for at in (columns.site, columns.name))
    index = int(name) if columns.are_indices and name.isdecimal() else None
    with_id = names.with_id(name) * columns.may_be_ids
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
            return found[0] if len(found) == 1 or index is None else index, state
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
    return names.edge(text), state
