"""Reads recorded states: a history, worlds to play, or what is known today."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph
from cdp_gym.history import check_days
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.states import cell_value
from cdp_gym.readers.common.text import read_bytes
from cdp_gym.readers.days import link_rows
from cdp_gym.readers.days.journals import is_journal, list_journals, read_journals
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.readers.days.table import read_day_table
from cdp_gym.readers.tables.any_table import open_table
from cdp_gym.readers.tables.table import Table
from cdp_gym.state import UNTESTED, known_first, refuse_contradictions
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike


def load_history(
    path: PathLike, graph: UncertainGraph, *, encoding: str | None = None, sheet: str | None = None
) -> Array:
    """Read the records of past days, for `graph.with_history`.

    Args:
        path: A table with a row for each day and a column for each link, an `.npy` array of that
            shape, or a folder of probe journals, each of which is one day.
        graph: The graph whose links they are. Links are matched by name where the file names them.
        encoding: The encoding of a text file that has no byte-order mark and is not UTF-8.
        sheet: The sheet of a workbook, if several name links.

    Returns:
        A state for each day, in which `UNTESTED` means "not recorded".

    Raises:
        ValueError: If a link or a value is not understood. The message names the place.
    """
    file = Path(path)
    if file.is_dir():
        return read_journals(list_journals(file), graph)
    content = read_bytes(file)
    if content.startswith(b"\x93NUMPY") or file.suffix.lower() in (".npy", ".npz"):
        return check_days(_array(file, content), graph.num_edges, str(file))
    if is_journal(content):
        return read_journals([file], graph)
    names, request = LinkNames(graph), Request(file, ReadOptions(encoding=encoding, sheet=sheet))
    with request.locating():
        by_links = link_rows.find_days(table := _open(request, content, names), names)
        return read_day_table(table, names) if by_links is None else by_links


def load_worlds(
    path: PathLike, graph: UncertainGraph, *, encoding: str | None = None, sheet: str | None = None
) -> Array:
    """Read days on which every link was recorded, to be played with `worlds=`.

    Args:
        path: A file or a folder, as for `load_history`.
        graph: The graph whose links they are.
        encoding: The encoding of a text file that has no byte-order mark and is not UTF-8.
        sheet: The sheet of a workbook, if several name links.

    Returns:
        A row of bools for each day.

    Raises:
        ValueError: If the file cannot be read, or leaves a link of some day unrecorded. One that
            the graph knows needs no record, and must have no other.
    """
    days = load_history(path, graph, encoding=encoding, sheet=sheet)
    refuse_contradictions(graph, days, str(path))
    return check_worlds(known_first(graph, days), graph.num_edges, str(path)).astype(bool)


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
    request = Request(Path(path), ReadOptions(encoding=encoding, sheet=sheet))
    with request.locating():
        table = _open(request, read_bytes(request.path), names := LinkNames(graph), of_today=True)
        cells = [row[1] for row in table.rows]
        if len(cells) == 2 and names.count(cells[0][-1:]) and cell_value(cells[1][-1]) is not None:
            return read_day_table(table, names, may_lack_links=True)[0]
        known = link_rows.read_known(table, names)
    if (known == UNTESTED).all():
        request.note("lists nothing as up or down")
    return known


def _open(request: Request, content: bytes, names: LinkNames, of_today: bool = False) -> Table:
    def has_state(cells: Sequence[Any]) -> bool:
        return "state" in link_rows.roles_of(cells)

    def understood(cells: Sequence[Any]) -> int:
        states = sum(cell_value(cell) is not None for cell in cells)
        return states + names.count(cells) + len(cells) * has_state(cells)

    tests = [has_state] * of_today + [lambda row: names.count(row[1:]), has_state, names.count]
    return open_table(request, content, "sheet= in Python, or save it alone", understood, *tests)


def check_worlds(worlds: ArrayLike, edges: int | None, name: str = "worlds") -> Array:
    """Days that can be played, as an int8 matrix: there are some, and none has a gap."""
    days = check_days(worlds, edges, name)
    if not days.size:
        raise ValueError(f"{name} holds no world to play")
    if (days == UNTESTED).any():
        row, edge = divmod(int((days == UNTESTED).argmax()), days.shape[1])
        rule = "a world that is played needs an answer for every edge; only a history may have gaps"
        raise ValueError(f"{name} leaves edge {edge} unrecorded in row {row}, but {rule}")
    return days


def _array(path: Path, content: bytes) -> Array:
    try:
        np.lib.format.read_magic(io.BytesIO(content))
        return np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header is parsed as Python, and can raise anything
        raise ValueError(f"{path}: not a readable .npy array ({error})") from None
