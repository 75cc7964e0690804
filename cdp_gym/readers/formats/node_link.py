"""JSON that lists nodes and edges: networkx's, d3's, Cytoscape's and their like.

networkx's readers would reorder the edges and merge parallel ones.
"""

from collections.abc import Hashable
from typing import Any

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.columns import matches
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.formats.own import as_label

_EDGE_LISTS = ("edges", "links", "adjacency")
# Where programs keep a node's or an edge's own fields.
_WRAPPERS = ("data", "attributes", "metadata", "position")


def is_node_link(record: Any) -> bool:
    if isinstance(record, list):  # Cytoscape's bare list of elements
        return bool(record) and all(
            isinstance(each, dict) and isinstance(each.get("data"), dict) for each in record
        )
    fields = _fields(record) if isinstance(record, dict) else {}
    return bool(fields.keys() & {"elements", "nodes", *_EDGE_LISTS})


def read_node_link(request: Request, record: Any) -> Parsed:
    fields: dict[str, Any] = {"elements": record} if isinstance(record, list) else _fields(record)
    draft = Draft(request, "node-link JSON", direction=_direction(fields), y_runs_down=True)
    if "elements" in fields:
        draft.format, fields = "Cytoscape's JSON", fields | _elements(fields["elements"])
    lists = [name for name in _EDGE_LISTS if name in fields]
    if len(lists) != 1:
        raise ValueError("node-link JSON needs one list of edges, under 'edges' or 'links'")
    ids, have_own = _add_nodes(draft, fields.get("nodes") or [])
    links = fields[lists[0]]
    if lists == ["adjacency"]:
        draft.format = "networkx's adjacency JSON"
        links = _from_adjacency(ids, links, draft.direction.directed is False)
    keys: dict[tuple[str, ...], list[str | None]] = {}
    for number, link in enumerate(links, start=1):
        own = _unwrapped(link) if isinstance(link, dict) else {}
        if (names := tuple(own)) not in keys:
            keys[names] = [_end_key(request, names, role) for role in ("from", "to")]
        tail, head = (_end(own.get(key or "")) for key in keys[names])
        if tail is None or head is None:
            options = request.options
            wanted = f"{options.from_column or 'source'!r} and {options.to_column or 'target'!r}"
            raise ValueError(f"edge {number} is not an object with {wanted}")
        draft.add_edge(tail, head, own)
    _find_ends(draft, ids, have_own)
    about = fields["graph"] if isinstance(fields.get("graph"), dict) else {}
    draft.terminals = {role: as_label(about.get(role)) for role in ("source", "target")}
    return assemble(draft)


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    """The top fields in lower case. The JSON Graph Format keeps them all under `graph`."""
    fields = {key.casefold(): value for key, value in record.items()}
    graph = fields.get("graph")
    if isinstance(graph, dict) and not fields.keys() & set(_EDGE_LISTS):
        return fields | {key.casefold(): value for key, value in graph.items()}
    return fields


def _direction(fields: dict[str, Any]) -> Direction:
    for holder in (fields, *(fields.get(key) for key in ("graph", "data", "options"))):
        if isinstance(holder, dict) and "directed" in holder:
            if isinstance(directed := holder["directed"], bool):
                return Direction(directed, f'the file says "directed": {str(directed).lower()}')
            if holder is fields:
                raise ValueError(f"directed must be true or false, not {directed!r}")
        elif isinstance(holder, dict) and str(holder.get("type")).lower() == "undirected":
            return Direction(False, 'the file says "type": "undirected"')
    return Direction()


def _elements(elements: Any) -> dict[str, Any]:
    if isinstance(elements, dict):
        return {"edges": []} | {key.casefold(): value for key, value in elements.items()}
    groups: dict[str, list[Any]] = {"nodes": [], "edges": []}
    for each in elements:
        is_edge = each.get("group") == "edges" or {"source", "target"} <= _unwrapped(each).keys()
        groups["edges" if is_edge else "nodes"].append(each)
    return groups


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    wrappers = [key for key in item if key.casefold() in _WRAPPERS and isinstance(item[key], dict)]
    own = {key: value for key, value in item.items() if key not in wrappers}
    for key in wrappers:
        own |= {name: value for name, value in item[key].items() if name not in own}
    return own


def _add_nodes(draft: Draft, nodes: Any) -> tuple[list[Hashable], bool]:
    """Each node's id, and whether the file gives those. Else they are names, or positions."""
    if isinstance(nodes, dict):
        nodes = [{**node, "id": key} for key, node in nodes.items()]
    items = [_unwrapped(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    folded = [{key.casefold(): value for key, value in item.items()} | item for item in items]
    for key in ("id", "key", "name", "label"):
        if all(item.get(key) is not None and (key == "id" or item[key] != "") for item in folded):
            ids = [as_label(item[key]) for item in folded]
            if key in ("id", "key") or len(set(ids)) == len(ids):
                draft.nodes = dict(zip(ids, items, strict=True))
                return ids, key in ("id", "key")
        elif key == "id" and any(key in item for item in folded):
            raise KeyError(key)
    draft.nodes = dict(enumerate(items))
    return list(draft.nodes), False


def _from_adjacency(ids: list[Hashable], rows: list[Any], both_ways: bool) -> list[dict[str, Any]]:
    """An undirected graph's edge is listed at both of its nodes, and is taken at the first."""
    if len(rows) != len(ids):
        raise ValueError("'adjacency' must have one list for each node")
    position = {node: index for index, node in enumerate(ids)}
    return [
        {**link, "source": node, "target": link["id"]}
        for index, (node, links) in enumerate(zip(ids, rows, strict=True))
        for link in links
        if not both_ways or position.get(as_label(link["id"]), index) >= index
    ]


def _end_key(request: Request, names: tuple[str, ...], role: str) -> str | None:
    usual = request.options.column(role) or {"from": "source", "to": "target"}[role]
    found = (
        [usual] if usual in names else [names[at] for at in matches(names, role, request.options)]
    )
    return found[0] if len(found) == 1 else None


def _end(value: Any) -> Hashable:
    """After a simulation, d3 has put the node itself where its id or its position stood."""
    if isinstance(value, dict):
        value = next((value[key] for key in ("id", "name", "index") if key in value), None)
    return as_label(value)


def _find_ends(draft: Draft, ids: list[Hashable], have_own: bool) -> None:
    """Ends that are not ids may be the same as text, or d3's positions in the list of nodes."""
    ends = {*draft.tails, *draft.heads}
    are_positions = ends <= set(range(len(ids))) and bool not in map(type, ends)
    if not ids or (ends <= draft.nodes.keys() and (have_own or not are_positions)):
        return
    by_text = {str(node): node for node in ids}
    if have_own and all(str(end) in by_text for end in ends):
        found = {end: by_text[str(end)] for end in ends}
    elif are_positions and not (have_own and any(str(node).isdecimal() for node in ids)):
        found, draft.format = dict(enumerate(ids)), "d3's JSON, with links by position"
    else:
        return
    draft.tails, draft.heads = ([found[end] for end in each] for each in (draft.tails, draft.heads))
