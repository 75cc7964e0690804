"""Reads rows of cells, from a text file or a sheet: finds the header, then the edges under it."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.assemble import located, node_name, read_numbers
from cdp_gym.readers.columns import ROLES, ReadOptions, find_column, is_percent, matches
from cdp_gym.readers.numbers import BadCellError, looks_numeric
from cdp_gym.readers.text import check_edge_count, notify
from cdp_gym.support.arrays import Array

Row = tuple[int, Sequence[Any]]

HEADER_WITHIN = 50
_HINT = "name the columns with --from-column, --to-column, --p-column and --cost-column"


class Layout(NamedTuple):
    """Where each role is. Without a header, every row must have exactly `width` cells."""

    columns: list[int | None]
    width: int
    header: list[str] | None


def is_header(cells: Sequence[Any], options: ReadOptions) -> bool:
    """Whether a row names both ends, or names p and cost, and is not an edge itself."""
    names = _texts(cells)
    found = [
        [at for at in matches(names, role, options) if not looks_numeric(names[at])]
        for role in ROLES
    ]
    if found[2] and found[3] and len(names) > 2 and not any(map(looks_numeric, names)):
        return True
    ends = [at[0] for at in found[:2] if at]
    # "source target 0.5 3" is an edge between two nodes with those names.
    others = [name for at, name in enumerate(names) if at not in ends and name]
    return len(ends) == 2 and not (others and all(map(looks_numeric, others)))


def read_table(
    path: Path, rows: Iterable[Row], options: ReadOptions, usual_mark: str | None, ragged: bool
) -> Network:
    """`rows` are numbered and not empty. With `ragged`, a short row is an error, not blanks."""
    remaining = iter(rows)
    layout, body = _find_layout(path, list(islice(remaining, HEADER_WITHIN)), options)
    present = [at for at in layout.columns if at is not None]
    pick, width, p_at = itemgetter(*present), layout.width, layout.columns[2]
    picked: list[Any] = []
    lines = array("i")
    for line, cells in chain(body, remaining):
        picked += pick(cells if len(cells) == width else _fitted(path, line, cells, layout, ragged))
        lines.append(line)
        if not line % 4096:
            check_edge_count(path, len(lines))
    check_edge_count(path, len(lines))
    columns = {at: picked[place :: len(present)] for place, at in enumerate(present)}
    p, cost = (None if at is None else columns[at] for at in layout.columns[2:])
    percent = bool(layout.header and p_at is not None and is_percent(layout.header[p_at]))
    try:
        if not lines:
            raise ValueError("holds no edges")
        nodes, ends = _number_nodes(columns[present[0]], columns[present[1]])
        chances, prices = read_numbers(p, cost, len(lines), options, usual_mark, percent)
    except ValueError as error:
        raise located(path, error, lambda index: f"line {lines[index]}") from None
    tails, heads = ends.reshape(-1, 2).T
    return Network(nodes, tails, heads, chances, prices, name="")


def _number_nodes(tails: list[Any], heads: list[Any]) -> tuple[tuple[str, ...], Array]:
    """The names in order of appearance, and each end's position. Each spelling is tidied once."""
    cells: list[Any] = [None] * (2 * len(tails))
    cells[0::2], cells[1::2] = tails, heads
    texts = ["" if cell is None else str(cell) for cell in cells]
    spellings: dict[str, int] = {}
    first_seen = np.fromiter(map(spellings.setdefault, texts, count()), np.int64, len(texts))
    position: dict[str, int] = {}
    number = np.empty(len(texts), np.int64)
    for text, first in spellings.items():
        if not (name := node_name(text)):
            raise BadCellError(first // 2, "a node's name is missing")
        number[first] = position.setdefault(name, len(position))
    return tuple(position), number[first_seen]


def _texts(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _used(cells: Sequence[Any]) -> int:
    """The number of cells up to the last that is not blank."""
    return max((at + 1 for at, text in enumerate(_texts(cells)) if text), default=0)


def _find_layout(path: Path, rows: list[Row], options: ReadOptions) -> tuple[Layout, Iterator[Row]]:
    if not rows:
        raise ValueError(f"{path}: holds no edges")
    at = next((at for at, row in enumerate(rows) if is_header(row[1], options)), None)
    line, cells = rows[at or 0]
    try:
        if at is None:
            return _by_position(cells, options), iter(rows)
        names = _texts(cells)[: _used(cells)]
        columns = [find_column(names, role, options) for role in ROLES]
        if None in columns[:2]:
            raise ValueError(f"cannot tell which of {names} are an edge's two ends; {_HINT}")
        if columns[2:] == [None, None] and len(names) > 2 and options.default_p is None:
            raise ValueError(f"none of {names} is known as p or cost; {_HINT}")
        if len(set(columns) - {None}) != len(ROLES) - columns.count(None):
            raise ValueError("one column is named for two roles")
    except ValueError as error:
        raise ValueError(f"{path}, line {line}: {error}") from None
    for above, title in rows[:at]:
        numeric = len(names) == 2 or any(map(looks_numeric, title))
        if _used(title) == len(names) and numeric:
            raise ValueError(f"{path}, line {above}: looks like an edge, but is above the header")
    if at:
        notify(path, f"line {line} is the header, so the {at} rows of text above it are skipped")
    return Layout(columns, len(names), names), iter(rows[at + 1 :])


def _by_position(cells: Sequence[Any], options: ReadOptions) -> Layout:
    """With no header, the columns are from, to, p and cost, unless they are given by number."""
    width, texts = _used(cells), _texts(cells)
    given = [
        find_column(texts[:width], role, options) if options.column(role) else None
        for role in ROLES
    ]
    if width < 2 or (width > 4 and None in given[2:]):
        raise ValueError(
            f"found no header, and {width} columns where 2 to 4 were expected; {_HINT}"
        )
    if width == 3 and given[2:] == [None, None]:
        if (options.default_p is None) == (options.default_cost is None):
            raise ValueError(
                "with no header, the third column could be p or cost; "
                "give the other with --default-p or --default-cost"
            )
        given[2 if options.default_p is None else 3] = 2
    free = iter(at for at in range(width) if at not in given)
    columns = [next(free, None) if at is None else at for at in given]
    if any(at is not None and texts[at] and not looks_numeric(texts[at]) for at in columns[2:]):
        raise ValueError(f"{texts[:width]} is neither an edge nor a known header; {_HINT}")
    return Layout(columns, width, None)


def _fitted(path: Path, line: int, cells: Sequence[Any], layout: Layout, ragged: bool) -> list[Any]:
    used = _used(cells)
    if used > layout.width or (ragged and used < layout.width):
        raise ValueError(
            f"{path}, line {line}: has {used} columns, but the "
            f"{'header' if layout.header else 'first row'} has {layout.width}"
        )
    return [*cells, *[None] * (layout.width - len(cells))]
