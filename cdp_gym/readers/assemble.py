"""Turns the columns that any reader found into a checked network."""

import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import first_bad_number
from cdp_gym.network import Network
from cdp_gym.readers.columns import ReadOptions, find_column
from cdp_gym.readers.numbers import BadCellError, decimal_mark, parse_column
from cdp_gym.readers.text import check_edge_count
from cdp_gym.support.arrays import Array

Cells = Sequence[Any] | None


def node_name(cell: Any) -> str:
    """Names are text, without stray spaces, and with one spelling for each accented letter."""
    name = str(cell).strip()
    return name if name.isascii() else unicodedata.normalize("NFC", name).strip("\ufeff\u200b")


def read_numbers(
    p: Cells,
    cost: Cells,
    count: int,
    options: ReadOptions,
    usual_mark: str | None = ".",
    percent: bool = False,
) -> tuple[Array, Array] | tuple[None, None]:
    """Both columns as numbers, or neither if the file is a bare edge list."""
    columns = {"p": (p, options.default_p), "cost": (cost, options.default_cost)}
    missing = [role for role, given in columns.items() if given == (None, None)]
    if len(missing) == 2:
        return None, None
    if missing:
        role = missing[0]
        raise ValueError(
            f"no {role} is given; name it with --{role}-column, or set --default-{role}"
        )
    mark = options.decimal or decimal_mark([cells for cells in (p, cost) if cells]) or usual_mark
    chances, prices = (
        np.full(count, default, np.float64)
        if cells is None
        else parse_column(cells, role, mark, default, percent and role == "p")
        for role, (cells, default) in columns.items()
    )
    if fault := first_bad_number(chances, prices):
        hint = "; write a percentage with a % sign" if 1 < chances[fault[0]] <= 100 else ""
        raise BadCellError(fault[0], fault[1] + hint)
    return chances, prices


def located(path: Path, error: ValueError, place: Callable[[int], str]) -> ValueError:
    """The error, with the file and, for a fault in one edge, where that edge is."""
    where = f", {place(error.index)}" if isinstance(error, BadCellError) else ""
    return ValueError(f"{path}{where}: {error}")


def from_attributes(
    path: Path,
    names: Mapping[Hashable, Any],
    edges: Iterable[tuple[Hashable, Hashable, Mapping[str, Any]]],
    directed: bool,
    about: Mapping[str, Any],
    options: ReadOptions,
    lines: Sequence[int] = (),
) -> Network:
    """A network from nodes (id to name) and edges with attributes, as graph formats have them."""
    rows = list(edges)
    check_edge_count(path, len(rows))
    position = {key: index for index, key in enumerate(names)}
    nodes = tuple(node_name(name) for name in names.values())

    def place(index: int) -> str:
        line = f"line {lines[index]}, " if len(lines) == len(rows) else ""
        return f"{line}edge {index + 1} ({rows[index][0]!r} to {rows[index][1]!r})"

    try:
        if not rows:
            raise ValueError("holds no edges")
        if len(set(nodes)) != len(nodes):
            last = {name: index for index, name in enumerate(nodes)}
            twice = next(name for index, name in enumerate(nodes) if last[name] != index)
            raise ValueError(f"two nodes have the name {twice!r}")
        for index, (tail, head, _) in enumerate(rows):
            if tail not in position or head not in position:
                raise BadCellError(index, "one of its ends is not among the nodes")
        attributes = list({str(key): None for _, _, data in rows for key in data})
        found = [find_column(attributes, role, options) for role in ("p", "cost")]
        p, cost = (
            None if at is None else [row[2].get(attributes[at]) for row in rows] for at in found
        )
        chances, prices = read_numbers(p, cost, len(rows), options)
    except ValueError as error:
        raise located(path, error, place) from None
    tails, heads = (np.array([position[row[end]] for row in rows]) for end in range(2))
    source, target = (about.get(role) for role in ("source", "target"))
    return Network(nodes, tails, heads, chances, prices, directed, "", source, target)
