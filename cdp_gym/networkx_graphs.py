"""Between networkx's graphs and the arguments of an `UncertainGraph`."""

import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from cdp_gym.graph_parts import as_point, one_way_mask

# Attributes of a graph and of an edge. networkx forgets the order of an undirected edge's ends.
_SITES, _ONE_WAY_FROM = "failing_sites", "one_way_from"


def networkx_arguments(
    graph: Any, p: str, cost: str, sites: Any, one_way: Iterable[Any] | None
) -> dict[str, Any]:
    """All but the terminals and the direction."""
    edges = list(graph.edges(data=True))
    if {data.get("index") for _, _, data in edges} == set(range(len(edges))):
        edges.sort(key=lambda edge: edge[2]["index"])
    for tail, head, data in edges:
        for attribute in (p, cost):
            if attribute not in data:
                raise ValueError(f"edge ({tail!r}, {head!r}) has no attribute {attribute!r}")
    position, ends = {node: at for at, node in enumerate(graph)}, [edge[:2] for edge in edges]
    if one_way is None:
        starts = {
            at: own[_ONE_WAY_FROM] for at, (*_, own) in enumerate(edges) if _ONE_WAY_FROM in own
        }
    else:
        starts = _starts(ends, one_way, graph.is_directed())
    for edge, start in starts.items():
        if start not in ends[edge]:
            raise ValueError(f"edge {ends[edge]} is one-way from {start!r}, which is not its end")
        ends[edge] = ends[edge] if ends[edge][0] == start else ends[edge][::-1]
    return {
        "nodes": position,
        "tails": [position[tail] for tail, _ in ends],
        "heads": [position[head] for _, head in ends],
        "p": [data[p] for _, _, data in edges],
        "cost": [data[cost] for _, _, data in edges],
        "name": graph.name or "graph",
        "positions": {node: at for node, pos in graph.nodes(data="pos") if (at := as_point(pos))},
        "sites": _sites(graph, graph.graph.get(_SITES) if sites is None else sites, p, cost),
        "one_way": list(starts),
    }


def as_networkx(graph: Any) -> Any:
    import networkx as nx

    kind = nx.MultiDiGraph if graph.directed else nx.MultiGraph
    result = kind(name=graph.name, source=graph.source, target=graph.target)
    result.graph |= {_SITES: graph.sites} if graph.sites else {}
    result.add_nodes_from(graph.nodes)
    one_way = set(graph.one_way)
    for index, (tail, head, p, cost) in enumerate(graph.edges[: graph.num_links]):
        way = {_ONE_WAY_FROM: tail} if index in one_way else {}
        result.add_edge(tail, head, key=index, p=p, cost=cost, index=index, **way)
    return result


def _starts(ends: list[Any], one_way: Any, directed: bool) -> dict[int, Hashable]:
    """The node that each one-way edge leaves, from indices or from pairs of nodes."""
    given = list(one_way) if isinstance(one_way, Iterable) and not isinstance(one_way, str) else []
    if not given or not all(isinstance(each, tuple) for each in given):
        marked = np.flatnonzero(one_way_mask(given or one_way, len(ends))).tolist()
        return {edge: ends[edge][0] for edge in marked}
    between: dict[Any, list[int]] = {}
    for edge, pair in enumerate(ends):
        for key in {pair} if directed else {pair, pair[::-1]}:
            between.setdefault(key, []).append(edge)
    starts: dict[int, Hashable] = {}
    for pair in given:
        if len(found := between.get(pair, [])) != 1:
            raise ValueError(f"one_way has {pair!r}, which names {len(found)} edges and not one")
        if starts.setdefault(found[0], pair[0]) != pair[0]:
            raise ValueError(f"one_way has {pair!r} and its reverse, which are the same edge")
    return starts


def _sites(graph: Any, sites: Any, p: str, cost: str) -> Any:
    described = {node: own for node, own in graph.nodes(data=True) if p in own or cost in own}
    if sites is None and any(p in own for own in described.values()):
        warnings.warn(
            f"the nodes' attribute {p!r} is ignored; sites=True makes those nodes sites that can "
            "fail, and sites=False says that they cannot",
            stacklevel=4,
        )
    if sites is not True:
        return None if sites is False else sites
    if not described:
        raise ValueError(f"sites=True is given, but no node has the attributes {p!r} and {cost!r}")
    for node, own in described.items():
        if missing := {p, cost} - own.keys():
            raise ValueError(f"the node {node!r} has no attribute {missing.pop()!r}")
    return {node: (own[p], own[cost]) for node, own in described.items()}
