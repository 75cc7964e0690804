"""Reads a list of the links and sites that are known to be up or down today."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.common.text import read_bytes
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.days.link_rows import Columns, edge_of_row, named_columns, record
from cdp_gym.readers.days.table import count_links, read_day_table
from cdp_gym.readers.tables.any_table import read_rows
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled, texts, used, without_footer
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import explain, notify

_SHAPE = "each row needs a link or a site, and then up or down, as under the header from,to,state"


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
        states = sum(cell_value(cell) is not None for cell in filled(cells[1:]))
        return states + len(cells) * (_header(cells) is not None)

    request = Request(file, ReadOptions(encoding=encoding, sheet=sheet))
    rows, _ = read_rows(request, read_bytes(file), "sheet=", lambda x: bool(_header(x)), understood)
    at, columns = _find_header(rows, names, graph)
    if at > 0:
        notify(file, f"the text above line {rows[at][0]} is skipped as a title")
    if not columns and len(rows) == 2 and _is_a_day(rows[0][1], rows[1][1], names):
        return read_day_table(file, rows, graph, names, ragged=False, may_lack_links=True)[0]
    known, header = (
        np.full(graph.num_edges, UNTESTED, np.int8),
        texts(rows[at][1] if columns else ()),
    )
    for line, cells in without_footer(file, rows[at + 1 :], names.edges):
        try:
            if columns and used(cells) > len(header):
                raise ValueError(f"has {used(cells)} columns, and not {len(header)}")
            record(
                known, *_read_row(texts(cells) + [""] * len(header), columns, names, graph), graph
            )
        except ValueError as error:
            raise ValueError(f"{file}, line {line}: {error}") from None
    explain(file, columns.describe(header) if columns else "each row is a link, and then its state")
    if (known == UNTESTED).all():
        notify(file, "lists nothing as up or down")
    return known


def _is_a_day(first: Sequence[Any], second: Sequence[Any], names: LinkNames) -> bool:
    """Whether the rows are laid out as a history is, with a column for each link."""
    return count_links(first[-1:], names) > 0 and cell_value(second[-1]) is not None


def _find_header(
    rows: list[Row], names: LinkNames, graph: UncertainGraph
) -> tuple[int, Columns | None]:
    """Its place, or -1. A row such as `site b up` reads like a header, so data is tried first."""
    for at, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        try:
            _read_row(texts(cells), None, names, graph)
            break
        except ValueError:
            if columns := _header(cells):
                return at, columns
    return -1, None


def _header(cells: Sequence[Any]) -> Columns | None:
    columns = named_columns(cells)
    return columns._replace(day=None) if columns and columns.state is not None else None


def _read_row(
    row: list[str], columns: Columns | None, names: LinkNames, graph: UncertainGraph
) -> tuple[int, int]:
    """With no header, a row is one or two names and then the state."""
    if not columns and used(row) not in (2, 3):
        raise ValueError(_SHAPE)
    columns = columns or Columns(used(row) - 1, (0, 1) * (used(row) == 3), name=0)
    if (state := cell_value(text := row[columns.state or 0])) is None or text == "2":
        raise ValueError(f"{text!r} is neither up nor down; {_SHAPE}")
    return edge_of_row(row, columns, names, graph), state
