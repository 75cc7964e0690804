"""JSON that lists nodes and edges: networkx's, d3's, Cytoscape's and their like.

networkx's readers would reorder the edges and merge parallel ones.
"""

from collections.abc import Hashable
from typing import Any

from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.end_names import end_pairs, named_ends
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.formats.own import as_label

_EDGE_LISTS = ("edges", "links", "adjacency")
# Where programs keep a node's or an edge's own fields.
_WRAPPERS = ("data", "attributes", "metadata", "position")


def is_node_link(record: Any) -> bool:
    if isinstance(record, list):  # Cytoscape's bare list of elements
        holds = (isinstance(each, dict) and isinstance(each.get("data"), dict) for each in record)
        return bool(record) and all(holds)
    fields = _fields(record) if isinstance(record, dict) else {}
    return bool(fields.keys() & {"elements", "nodes"} or _edge_lists(fields))


def _edge_lists(fields: dict[str, Any]) -> list[str]:
    """The usual keys, or else those whose objects have two ends, as `branch` or `pipes` may."""
    if usual := [key for key in _EDGE_LISTS if key in fields]:
        return usual
    lists = {key: _items(each) for key, each in fields.items() if isinstance(each, list | dict)}
    firsts = {key: each[0] for key, each in lists.items() if each and isinstance(each[0], dict)}
    return [] if "schema" in fields else [key for key in firsts if end_pairs(list(firsts[key]))]


def _items(items: Any) -> list[Any]:
    """Nodes and links may be keyed by their ids."""
    keyed = items.items() if isinstance(items, dict) else ()
    return [each | {"id": key} if isinstance(each, dict) else each for key, each in keyed] or items


def read_node_link(request: Request, record: Any) -> Draft:
    fields: dict[str, Any] = {"elements": record} if isinstance(record, list) else _fields(record)
    draft = Draft(request, "node-link JSON")
    draft.direction, draft.y_runs_down = _direction(fields), True
    if "elements" in fields:
        draft.format, fields = "Cytoscape's JSON", fields | _elements(fields["elements"])
    if len(lists := _edge_lists(fields)) != 1:
        found = f", but has them under {' and '.join(map(repr, lists))}" * bool(lists)
        raise ValueError(f"node-link JSON needs one list of edges, under 'edges' or 'links'{found}")
    ids, have_own = _add_nodes(draft, _items(fields.get("nodes") or []))
    links = _items(fields[lists[0]])
    if lists == ["adjacency"]:
        draft.format = "networkx's adjacency JSON"
        links = _from_adjacency(ids, links, draft.direction.directed is False)
    keys: dict[tuple[str, ...], list[str]] = {}
    for number, link in enumerate(links, start=1):
        if isinstance(link, list) and len(link) == 2:
            link = {"source": link[0], "target": link[1]}
        own = _unwrapped(link) if isinstance(link, dict) else {}
        if (names := tuple(own)) not in keys:
            keys[names] = _end_keys(request.options, names)
        tail, head = [_end(own[key]) for key in keys[names]] or [None, None]
        if tail is None or head is None:
            advice = f"; --from-column and --to-column can name two of {names[:12]}" * bool(names)
            raise ValueError(f"edge {number} is not an object with two known ends{advice}")
        usual = dict(zip(keys[names], ("source", "target"), strict=True))
        draft.add_edge(tail, head, {usual.get(key, key): value for key, value in own.items()})
    _find_ends(draft, ids, have_own)
    about = fields["graph"] if isinstance(fields.get("graph"), dict) else {}
    draft.terminals = {role: as_label(about.get(role)) for role in ("source", "target")}
    return draft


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


def _end_keys(options: ReadOptions, names: tuple[str, ...]) -> list[str]:
    usual = [options.from_column or "source", options.to_column or "target"]
    pairs = [[names[at] for at in pair] for pair in named_ends(names, options)]
    return usual if set(usual) <= set(names) else pairs[0] if len(pairs) == 1 else []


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
