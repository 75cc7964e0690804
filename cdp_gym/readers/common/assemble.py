"""Turns the nodes and the edge attributes of a graph format into a checked network."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.common import values
from cdp_gym.readers.common.columns import find_columns, is_bookkeeping
from cdp_gym.readers.common.direction import Direction, in_column, in_columns
from cdp_gym.readers.common.draft import Draft
from cdp_gym.readers.common.link_ids import as_ids, obvious_ids
from cdp_gym.readers.common.nodes import find_positions, find_shown_names, ids_as_aliases, node_name
from cdp_gym.readers.common.numbers import BadCellError, looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request


def assemble(draft: Draft) -> Parsed:
    request, count, links = draft.request, len(draft.tails), (draft.tails, draft.heads)
    for cells in draft.columns.values():
        cells += [None] * (count - len(cells))
    draft.nodes = draft.nodes or {end: {} for ends in zip(*links, strict=True) for end in ends}
    request.line = None

    def place(index: int) -> str:
        line = f"line {draft.lines[index]}, " * bool(draft.lines[index])
        return f"{line}edge {index + 1} ({draft.tails[index]!r} to {draft.heads[index]!r})"

    with request.locating(place):
        if not count:
            raise ValueError("holds no edges")
        _refuse_changes(draft)
        labels, position = _labels(request, draft), {key: at for at, key in enumerate(draft.nodes)}
        tails, heads = (np.array([position.get(end, -1) for end in ends]) for ends in links)
        if (unknown := (tails < 0) | (heads < 0)).any():
            raise BadCellError(int(unknown.argmax()), "one of its ends is not among the nodes")
        roles, columns = _choose_columns(draft)
        unused = [key for key in draft.columns if key not in (*roles.values(), "source", "target")]
        titles = list(map(repr, unused))
        p, cost, origins = values.read_values(request, columns, count, draft.usual_mark, titles)
    if p is None and (numbers := [repr(key) for key in unused if _holds_numbers(draft, key)]):
        advice = "--p-column and --cost-column can name them"
        request.note(f"the numbers under {', '.join(numbers[:8])} are not used; {advice}")
    network = Network(
        tuple(labels.values()), tails, heads, p, cost, name="",
        source=draft.terminals.get("source"), target=draft.terminals.get("target"),
        positions=find_positions(draft.nodes, labels, draft.y_runs_down),
        shown_names=find_shown_names(draft.nodes, labels),
        aliases=ids_as_aliases(labels) if draft.label_key else None,
        link_ids=as_ids(columns["id"].cells) if "id" in roles else None,
    )  # fmt: skip
    usual, direction = draft.node_defaults, _direction(draft, roles.get("one_way"))
    nodes = {labels[key]: {**usual, **own} for key, own in draft.nodes.items() if own or usual}
    titles = [title for title in titles if title != direction.column]
    return Parsed(
        network, draft.format, direction, origins, titles,
        node_attributes=nodes, ends_in_node_order=draft.ends_in_node_order,
    )  # fmt: skip


def _refuse_changes(draft: Draft) -> None:
    """Nodes and edges that have lifetimes are one network only if all exist at some moment."""
    starts, ends = draft.starts, draft.ends
    key: Any = float if all(map(looks_numeric, starts + ends)) else str
    if starts and ends and key(late := max(starts, key=key)) > key(early := min(ends, key=key)):
        cause = f"a lifetime ends at {early}, and another starts at {late}; export one moment"
        raise ValueError(f"a dynamic {draft.format} graph is not read: {cause}")
    if starts or ends:
        draft.request.note("is a dynamic graph, and is read at a time when all of it exists")


def _labels(request: Request, draft: Draft) -> dict[Hashable, str]:
    labels = {key: node_name(key) for key in draft.nodes}
    if draft.label_key is not None:
        named = {key: node_name(own.get(draft.label_key, key)) for key, own in draft.nodes.items()}
        if len(set(named.values())) == len(named):
            return named
        request.note("some nodes share a label, so all are named by their ids")
    if twice := [name for name, count in Counter(labels.values()).items() if count > 1]:
        raise ValueError(f"two nodes have the name {twice[0]!r}")
    return labels


def _choose_columns(draft: Draft) -> tuple[dict[str, str], dict[str, values.Column]]:
    """The attribute of each role, and its column."""
    # In a format of lines, the columns are counted as they stand: from, to, weight.
    request, options, ends = draft.request, draft.request.options, ["", ""] * draft.has_lone_weight
    names, columns = [*ends, *draft.columns], [*ends, *draft.columns.values()]
    found = find_columns(names, ["p", "cost", "one_way", *["id"] * bool(draft.columns)], options)
    if any(at < len(ends) for at in found.values()):
        raise ValueError("columns 1 and 2 are an edge's two ends, and its weight is column 3")
    free = [at for at in range(len(ends), len(names)) if at not in found.values()]
    numbers = [at for at in free if _holds_numbers(draft, names[at])]
    found = values.without_weak_guesses(request, names, columns, found, numbers)
    found |= obvious_ids(names, free, options)
    roles = {role: names[at] for role, at in found.items()}
    chosen = {role: (draft.columns[key], key, repr(key)) for role, key in roles.items()}
    is_lone = draft.has_lone_weight and not (options.column("p") or options.cost_column)
    weights = draft.columns.get("weight") if is_lone else None
    # Programs write a weight of 1 where there is none. That may serve as a cost, but it is no p.
    if weights and (options.default_p is not None or not _are_all(weights, 1)):
        if len(needed := values.lacking(options, ())) == 2:
            raise ValueError(f"an edge's weight {values.LONE_VALUE}")
        if needed:
            roles[needed[0]], chosen[needed[0]] = "weight", (weights, "", "the weight")
        elif not _are_all(weights, 1):
            request.note("both defaults are given, so the edges' weights are not used")
    return roles, {role: values.Column(*each) for role, each in chosen.items()}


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
    doubt = stated.doubt
    if stated.directed and own.directed is False:
        doubt = f"is read as directed, though its edges are undirected ({own.why}); choose with "
        doubt += "--directed or --undirected"
    elif own.is_stated and (own.directed, own.one_way) != (stated.directed, stated.one_way):
        doubt = f"the edges' attribute {own.column} is not used, as {stated.why}; "
        doubt += f"--one-way-column {own.column} lets it say which links are one-way"
    return stated._replace(doubt=doubt) if stated.is_stated else own
