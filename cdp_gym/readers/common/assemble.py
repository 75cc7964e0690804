"""Turns the nodes and the edge attributes of a graph format into a checked network."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.common.columns import find_columns, is_bookkeeping
from cdp_gym.readers.common.direction import Direction, in_column, in_columns
from cdp_gym.readers.common.link_ids import as_ids, obvious_ids
from cdp_gym.readers.common.nodes import find_positions, find_shown_names, ids_as_aliases, node_name
from cdp_gym.readers.common.numbers import BadCellError, looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import check_edge_count
from cdp_gym.readers.common.values import (
    LONE_VALUE,
    Column,
    lacking,
    read_values,
    without_weak_guesses,
)


@dataclass
class Draft:
    """What a graph format's reader collects. Nodes are known by their ids in the file.

    Attributes:
        request: The file and its options.
        format: The format's name, for people.
        nodes: Each node's attributes, among which may be its name and its position.
        node_defaults: The values of the attributes that a node leaves out.
        tails: The id of the node that each edge leaves.
        heads: The id of the node that each edge enters.
        columns: Each edge attribute's value for every edge, or None where it has none.
        lines: Each edge's line in the file, if those are known.
        direction: What the file as a whole says of direction.
        terminals: The labels of the source and the target, where the file suggests them.
        label_key: The attribute that gives the nodes' labels in place of their ids.
        has_lone_weight: Whether the format's one column, `weight`, may be either p or the cost.
        y_runs_down: Whether x and y are a screen's coordinates.
        usual_mark: The decimal mark of a number that could be read either way, if there is one.
    """

    request: Request
    format: str
    nodes: dict[Hashable, Mapping[str, Any]] = field(default_factory=dict)
    node_defaults: dict[str, Any] = field(default_factory=dict)
    tails: list[Hashable] = field(default_factory=list)
    heads: list[Hashable] = field(default_factory=list)
    columns: dict[str, list[Any]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    direction: Direction = field(default_factory=Direction)
    terminals: dict[str, Any] = field(default_factory=dict)
    label_key: str | None = None
    has_lone_weight: bool = False
    y_runs_down: bool = False
    usual_mark: str | None = "."

    def add_edge(
        self, tail: Hashable, head: Hashable, attributes: Mapping[Any, Any], line: int | None = None
    ) -> None:
        for name, value in attributes.items():
            cells = self.columns.setdefault(str(name), [])
            cells += [None] * (len(self.tails) - len(cells))
            cells[len(self.tails) :] = [value]
        self.tails.append(tail)
        self.heads.append(head)
        if line is not None:
            self.lines.append(line)
        check_edge_count(self.request.path, len(self.tails))

    def refuse_dynamic(self, starts: Sequence[str], ends: Sequence[str]) -> None:
        """Nodes and edges that have lifetimes are one network only if all exist at some moment."""
        key = float if all(map(looks_numeric, [*starts, *ends])) else str
        if starts and ends and key(late := max(starts, key=key)) > key(early := min(ends, key=key)):
            cause = f"a lifetime ends at {early}, and another starts at {late}; export one moment"
            raise self.request.error(None, f"a dynamic {self.format} graph is not read: {cause}")
        if starts or ends:
            self.request.note("is a dynamic graph, and is read at a time when all of it exists")

    def add_numbered_nodes(self, count: int) -> None:
        """Nodes 1 to `count`. A count that is far beyond the edges' needs takes no memory."""
        used = {*self.tails, *self.heads, *self.nodes}
        numbers: Iterable[Any] = range(1, count + 1)
        if count > len(used) + 100_000:
            numbers = sorted(number for number in used if number in range(1, count + 1))
        self.nodes = {number: self.nodes.get(number, {}) for number in numbers}


def located(path: Path, error: ValueError, place: Callable[[int], str]) -> ValueError:
    """The error, with the file and, for a fault in one edge, where that edge is."""
    where = f", {place(error.index)}" if isinstance(error, BadCellError) else ""
    return ValueError(f"{path}{where}: {error}")


def assemble(draft: Draft) -> Parsed:
    request, count = draft.request, len(draft.tails)
    for cells in draft.columns.values():
        cells += [None] * (count - len(cells))
    if not draft.nodes:
        draft.nodes = {
            end: {} for ends in zip(draft.tails, draft.heads, strict=True) for end in ends
        }

    def place(index: int) -> str:
        line = f"line {draft.lines[index]}, " if len(draft.lines) == count else ""
        return f"{line}edge {index + 1} ({draft.tails[index]!r} to {draft.heads[index]!r})"

    try:
        if not count:
            raise ValueError("holds no edges")
        labels = _labels(request, draft)
        position = {key: index for index, key in enumerate(draft.nodes)}
        tails, heads = (
            np.array([position.get(end, -1) for end in ends]) for ends in (draft.tails, draft.heads)
        )
        if (unknown := (tails < 0) | (heads < 0)).any():
            raise BadCellError(int(unknown.argmax()), "one of its ends is not among the nodes")
        roles, p, cost = _choose_columns(request, draft)
        unused = [
            name for name in draft.columns if name not in (*roles.values(), "source", "target")
        ]
        values = read_values(request, p, cost, count, draft.usual_mark, list(map(repr, unused)))
        direction, id_name = _direction(draft, roles.get("one_way")), roles.get("id")
    except ValueError as error:
        raise located(request.path, error, place) from None
    if values.p is None and (numbers := [name for name in unused if _holds_numbers(draft, name)]):
        request.note(
            f"the numbers under {', '.join(map(repr, numbers[:8]))} are not used; --p-column and "
            "--cost-column can name them"
        )
    network = Network(
        tuple(labels.values()),
        tails,
        heads,
        values.p,
        values.cost,
        name="",
        source=draft.terminals.get("source"),
        target=draft.terminals.get("target"),
        positions=find_positions(draft.nodes, labels, draft.y_runs_down),
        shown_names=find_shown_names(draft.nodes, labels),
        aliases=ids_as_aliases(labels) if draft.label_key else None,
        link_ids=None if id_name is None else as_ids(draft.columns[id_name]),
    )
    defaults = draft.node_defaults
    nodes = {
        labels[key]: {**defaults, **own} for key, own in draft.nodes.items() if own or defaults
    }
    titles = [title for title in map(repr, unused) if title != direction.column]
    origins = values.origins | ({} if id_name is None else {"id": repr(id_name)})
    return Parsed(network, draft.format, direction, origins, titles, node_attributes=nodes)


def _labels(request: Request, draft: Draft) -> dict[Hashable, str]:
    labels = {key: node_name(key) for key in draft.nodes}
    if draft.label_key is not None:
        named = {key: node_name(own.get(draft.label_key, key)) for key, own in draft.nodes.items()}
        if len(set(named.values())) == len(named):
            return named
        request.note("some nodes share a label, so all are named by their ids")
    if len(set(labels.values())) != len(labels):
        last = {name: key for key, name in labels.items()}
        twice = next(name for key, name in labels.items() if last[name] != key)
        raise ValueError(f"two nodes have the name {twice!r}")
    return labels


def _choose_columns(
    request: Request, draft: Draft
) -> tuple[dict[str, str], Column | None, Column | None]:
    """The attribute of each role, and the columns of p and of the cost."""
    # In a format of lines, the columns are counted as they stand: from, to, weight.
    options, ends = request.options, ["", ""] * draft.has_lone_weight
    names, columns = [*ends, *draft.columns], [*ends, *draft.columns.values()]
    found = find_columns(names, ["p", "cost", "one_way", *["id"] * bool(draft.columns)], options)
    if any(at < len(ends) for at in found.values()):
        raise ValueError("columns 1 and 2 are an edge's two ends, and its weight is column 3")
    free = [at for at in range(len(ends), len(names)) if at not in found.values()]
    numbers = [at for at in free if _holds_numbers(draft, names[at])]
    found = without_weak_guesses(request, names, columns, found, numbers)
    found |= obvious_ids(names, free, options)
    roles = {role: names[at] for role, at in found.items()}
    chosen = {role: Column(draft.columns[name], name, repr(name)) for role, name in roles.items()}
    is_lone = draft.has_lone_weight and not (options.column("p") or options.cost_column)
    weights = draft.columns.get("weight") if is_lone else None
    # Programs write a weight of 1 where there is none. That may serve as a cost, but it is no p.
    if weights and (options.default_p is not None or not _are_all(weights, 1)):
        if len(needed := lacking(options, ())) == 2:
            raise ValueError(f"an edge's weight {LONE_VALUE}")
        if needed:
            roles[needed[0]], chosen[needed[0]] = "weight", Column(weights, "", "the weight")
        elif not _are_all(weights, 1):
            request.note("both defaults are given, so the edges' weights are not used")
    return roles, chosen.get("p"), chosen.get("cost")


def _are_all(cells: Sequence[Any], *numbers: float) -> bool:
    try:
        return all(float(cell) in numbers for cell in set(cells))
    except (TypeError, ValueError, OverflowError):
        return False


def _holds_numbers(draft: Draft, name: str) -> bool:
    """Whether an attribute could be p or a cost."""
    cells = draft.columns[name]
    is_other = is_bookkeeping(name) or name in ("source", "target")
    return not is_other and any(map(looks_numeric, cells[:50])) and not _are_all(cells, 0, 1)


def _direction(draft: Draft, asked: str | None) -> Direction:
    """An attribute counts where the format says nothing, as a program may have kept a stale one."""
    if asked is not None:
        return in_column(asked, draft.columns[asked], is_asked=True)
    stated, own = draft.direction, in_columns(draft.columns)
    if not stated.is_stated:
        return own
    differs = (own.directed, own.one_way) != (stated.directed, stated.one_way)
    if stated.directed and own.directed is False:
        return stated._replace(
            doubt=f"is read as directed, though its edges are undirected ({own.why}); choose "
            "with --directed or --undirected"
        )
    if own.is_stated and differs:
        return stated._replace(
            doubt=f"the edges' attribute {own.column} is not used, as {stated.why}; "
            f"--one-way-column {own.column} lets it say which links are one-way"
        )
    return stated
