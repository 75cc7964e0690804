"""The project's own versioned format of a graph, which is JSON."""

import gzip
import json
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph, reduction_of
from cdp_gym.network import Network
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.parsed import Parsed
from cdp_gym.readers.common.text import check_edge_count
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike, replacing
from cdp_gym.support.versions import check_version

# Version 2 adds the history, 3 the nodes' positions and shown names, 4 sites, several terminals
# and one-way and known links, and 5 the links' ids. A graph is written in the lowest that holds it.
GRAPH_FORMAT, GRAPH_VERSION = "cdp-gym-graph", 5
_BY_NODE = ("positions", "shown_names")
# A day is one text, with a character for each edge: absent, present or not recorded.
_STATES, _MARKS = bytes(range(3)), b"01?"


def save_graph(graph: UncertainGraph, path: PathLike) -> None:
    """Write a graph in the project's JSON format, which `load_graph` reads back exactly.

    Args:
        graph: The graph, with any history, positions, shown names and ids. Its labels may be
            text, numbers, or tuples of those.
        path: A name that ends in `.json`, or in `.json.gz` to compress the file.
    """
    file = Path(path)
    if not file.name.lower().endswith((".json", ".json.gz")):
        raise ValueError(f"{path}: a graph is saved as JSON, so the name must end in .json(.gz)")
    content = json.dumps(_record(graph), default=_plain_label, allow_nan=False).encode() + b"\n"
    with replacing(file) as scratch:
        scratch.write_bytes(gzip.compress(content) if file.suffix.lower() == ".gz" else content)


def graph_to_dict(graph: UncertainGraph) -> dict[str, Any]:
    """The content of a graph's file, for any graph: a label that JSON cannot hold becomes text."""
    labels = [_storable(node) for node in graph.nodes]
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {node}" for number, node in enumerate(graph.nodes)]
    stored = dict(zip(graph.nodes, labels, strict=True))
    by_node = {name: getattr(graph, name) or {} for name in ("sites", *_BY_NODE)}
    moved = {name: {stored[node]: old[node] for node in old} for name, old in by_node.items()}
    source, target = ([stored[node] for node in ends] for ends in (graph.sources, graph.targets))
    name = str(graph.name)
    renamed = graph.replace(nodes=labels, name=name, source=source, target=target, **moved)
    return json.loads(json.dumps(_record(renamed)))


def graph_from_dict(record: Mapping[str, Any]) -> UncertainGraph:
    """The inverse of `graph_to_dict`."""
    if record.get("format") != GRAPH_FORMAT:
        raise ValueError(f"a graph given as a dict must have the format {GRAPH_FORMAT!r}")
    with naming_bad_fields(subject := Path("the graph's dict")):
        content = json.loads(json.dumps(dict(record), default=_plain_label))
        return read_own(subject, content).network.graph()


@contextmanager
def naming_bad_fields(subject: Path) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{subject}: the field {error} is missing") from None
    except (TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{subject}: a field has the wrong type ({error})") from None


def _record(graph: UncertainGraph) -> dict[str, Any]:
    record = {
        "format": GRAPH_FORMAT,
        "version": 1 if graph.history is None else 2,
        "name": graph.name,
        "directed": graph.directed,
        "source": graph.source,
        "target": graph.target,
        "nodes": graph.nodes,
        "edges": graph.edges[: graph.num_links],
    }
    if graph.history is not None:
        marks = bytes.maketrans(_STATES, _MARKS)
        record["history"] = [day.tobytes().translate(marks).decode() for day in graph.history]
    record |= _by_node(graph)
    if reduction_of(graph) is None and graph.link_ids is None:
        return record
    # Under the old names, a list is one node whose label is a tuple.
    del record["source"], record["target"]
    sites = [[node, *numbers] for node, numbers in graph.sites.items()]
    terminals = {"sources": graph.sources, "targets": graph.targets}
    record |= {"version": 4, "sites": sites, "one_way": graph.one_way} | terminals
    return record | ({"version": 5, "link_ids": graph.link_ids} if graph.link_ids else {})


def _by_node(graph: UncertainGraph) -> dict[str, Any]:
    """Each is a list in the order of the nodes, with null for a node that has none."""
    given = {name: values for name in _BY_NODE if (values := getattr(graph, name))}
    lists = {name: list(map(values.get, graph.nodes)) for name, values in given.items()}
    return lists | {"version": 3} if lists else {}


def _storable(label: Hashable) -> Hashable:
    try:
        stored = as_label(json.loads(json.dumps(label, default=_plain_label, allow_nan=False)))
    except ValueError:
        return str(label)
    # A fingerprint reads labels as text, and None would stand for a missing terminal.
    return stored if stored is not None and str(stored) == str(label) else str(label)


def read_own(path: Path, record: dict[str, Any]) -> Parsed:
    check_version("graph", record["version"], GRAPH_VERSION)
    if not isinstance(record["directed"], bool):
        raise ValueError(f"directed must be true or false, not {record['directed']!r}")
    check_edge_count(path, len(record["edges"]))
    nodes = [as_label(node) for node in record["nodes"]]
    position = {node: index for index, node in enumerate(nodes)}
    for number, edge in enumerate(record["edges"], start=1):
        shaped = isinstance(edge, list) and len(edge) == 4
        if not shaped or not all(as_label(end) in position for end in edge[:2]):
            raise ValueError(f"edge {number} is {edge!r}, not [node, node, p, cost]")
        if not all(type(value) in (int, float) for value in edge[2:]):
            raise ValueError(f"edge {number} is {edge!r}, whose p and cost are not both numbers")
    tails, heads = ([position[as_label(edge[end])] for edge in record["edges"]] for end in range(2))
    p, cost = ([edge[column] for edge in record["edges"]] for column in (2, 3))
    name, directed = str(record["name"]), record["directed"]
    extras: Any = {key: _keyed(key, nodes, record[key]) for key in _BY_NODE if key in record}
    if record["version"] >= 4:
        ends: list[Any] = [_labels(key, record[key]) for key in ("sources", "targets")]
        extras |= {"sites": stored_sites(record["sites"]), "one_way": record["one_way"]}
    else:
        ends = [as_label(record["source"]), as_label(record["target"])]
    if record["version"] >= 5:
        extras["link_ids"] = record["link_ids"]
    has_history = record["version"] == 2 or "history" in record
    days = _days(record["history"], len(p) + len(extras.get("sites", ()))) if has_history else None
    graph = UncertainGraph(
        nodes, tails, heads, p, cost, ends[0], ends[1], directed, name, days, **extras
    )
    direction = Direction(directed, f'the file says "directed": {str(directed).lower()}')
    if graph.one_way:
        direction = Direction(None, 'the file says so under "one_way"', graph.one_way)
    title = f"cdp-gym's JSON, version {record['version']}"
    return Parsed(Network.of(graph), title, direction, {}, is_exact=True)


def stored_sites(rows: list[Any]) -> dict[Hashable, Any]:
    for row in rows:
        if not (isinstance(row, list) and len(row) == 3 and {*map(type, row[1:])} <= {int, float}):
            raise ValueError(f"the site {row!r} is not [node, p, cost]")
    if len(sites := {as_label(node): numbers for node, *numbers in rows}) < len(rows):
        raise ValueError("a site is listed twice")
    return sites


def _labels(name: str, values: Any) -> list[Hashable]:
    if not isinstance(values, list):
        raise ValueError(f"{name} must be a list of nodes, not {values!r}")
    return list(map(as_label, values))


def _keyed(name: str, nodes: list[Hashable], values: Any) -> dict[Hashable, Any]:
    if not isinstance(values, list) or len(values) != len(nodes):
        raise ValueError(f"{name} must be a list with an entry for each node")
    return {node: value for node, value in zip(nodes, values, strict=True) if value is not None}


def _days(texts: list[str], edges: int) -> Array:
    for number, text in enumerate(texts, start=1):
        if not isinstance(text, str) or len(text) != edges or text.encode().translate(None, _MARKS):
            raise ValueError(f"day {number} of the history is not {edges} of the marks 0, 1 and ?")
    states = "".join(texts).encode().translate(bytes.maketrans(_MARKS, _STATES))
    return np.frombuffer(states, np.int8).reshape(-1, edges)


def as_label(value: Any) -> Hashable:
    return tuple(map(as_label, value)) if isinstance(value, list) else value


def _plain_label(label: object) -> Any:
    if isinstance(label, np.generic):
        return label.item()
    raise ValueError(f"the node {label!r} cannot be saved: labels are text, numbers or tuples")
