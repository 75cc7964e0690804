"""Finds the edge that a text such as `L12`, `Depot -> Clinic` or `site Depot` names."""

import re
from collections.abc import Sequence
from typing import Any

from cdp_gym.graph import UncertainGraph
from cdp_gym.network import is_one_way, link_id, shown_name
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.states import cell_value

_TWO_WAY = ("<->", "--", "\u2194")
_JOINTS = (*_TWO_WAY, "->", "\u2192", " to ", "-", "\u2013", "\u2014", ",", ">", "_", ":", "|", " ")
_ROOM_FOR_JOINTS = 100
_INDEXED = re.compile(r"(.*\S)\s*\(edge (\d+)\)|edge (\d+)", re.I | re.S)


class LinkNames:
    """Names may hold the marks that join them, so every way of dividing a text is tried."""

    def __init__(self, graph: UncertainGraph) -> None:
        self.graph, names = graph, [node_name(node) for node in graph.nodes]
        self._between, self._sites = _edges_between(graph, names), _sites_at(graph, names)
        if graph.shown_names:  # they serve where the labels name no link
            shown = [node_name(shown_name(graph, node)) for node in graph.nodes]
            self._sites = _sites_at(graph, shown) | self._sites
            self._between, names = _edges_between(graph, shown) | self._between, names + shown
        self._ids = {node_name(text): [at] for at, text in enumerate(graph.link_ids or ()) if text}
        self._longest = 2 * max(map(len, [*names, *self._ids])) + _ROOM_FOR_JOINTS

    def edges(self, text: str) -> list[int]:
        """Every edge that the text could mean. A trailing `(edge 3)` settles parallel ones."""
        text = node_name(text)
        if len(text) > self._longest:  # such as a whole line, under the wrong separator
            return []
        # Python writes a pair of nodes as `('a', 'b')`.
        found = self._by_name(text) or self._by_ends(re.sub(r"^[(\[]|['\"]|[)\]]$", "", text))
        if found or not (indexed := _INDEXED.fullmatch(text)):
            return found
        edge = int(indexed[2] or indexed[3])
        fitting = self._by_name(indexed[1]) if indexed[1] else range(self.graph.num_edges)
        return [edge] if edge in fitting else []

    def edge(self, text: str) -> int:
        """The one edge that the text means."""
        found, graph = self.edges(text), self.graph
        if len(found) > 1:
            advice = f"write it as '{graph.edge_name(found[0])} (edge {found[0]})'"
            raise ValueError(f"{text!r} could be any of the edges {found}; {advice}")
        if not found:
            site = f", nor a site such as {graph.edge_name(-1)!r}" * bool(self._sites)
            such = f"whose links have names such as {link_id(graph, 0) or graph.edge_name(0)!r}"
            raise ValueError(f"{text!r} is not a link of {graph.name}, {such}{site}")
        return found[0]

    def count(self, cells: Sequence[Any]) -> int:
        """How many cells name a link, and are no states."""
        return sum(bool(self.edges(str(cell))) for cell in cells if cell_value(cell) is None)

    def between(self, tail: str, head: str) -> list[int]:
        """The links from one node to another, or else the site if the two are one."""
        tail, head = node_name(tail), node_name(head)
        return self._between.get((tail, head)) or (self.site(tail) if tail == head else [])

    def site(self, node: str) -> list[int]:
        return self._sites.get(node_name(node), [])

    def with_id(self, text: str) -> list[int]:
        return self._ids.get(text := node_name(text)) or self._ids.get(text.removeprefix("id "), [])

    def _by_name(self, text: str) -> list[int]:
        """A site's name or an id may read like two nodes, as `A-1` does, and so mean either."""
        worded = self.site(text[5:]) if text[:5].casefold() in ("site ", "node ") else []
        return sorted({*self._by_ends(text), *self.site(text), *worded, *self.with_id(text)})

    def _by_ends(self, text: str) -> list[int]:
        """The first kind of joint that gives any link decides, so `a--1` is never a to -1."""
        for joint in _JOINTS:
            found: set[int] = set()
            for mark in re.finditer(f"(?={re.escape(joint)})", text):
                ends = text[: mark.start()].strip(), text[mark.start() + len(joint) :].strip()
                found.update(self._between.get(ends, ()))
                if joint in _TWO_WAY:
                    found.update(self._between.get((ends[1], ends[0]), ()))
            if found:
                return sorted(found)
        return []


def _edges_between(graph: UncertainGraph, names: list[str]) -> dict[tuple[str, str], list[int]]:
    between: dict[tuple[str, str], list[int]] = {}
    columns = graph.tails, graph.heads, is_one_way(graph)
    links = zip(*(column[: graph.num_links].tolist() for column in columns), strict=True)
    for edge, (*ends, one_way) in enumerate(links):
        tail, head = (names[end] for end in ends)
        for pair in {(tail, head)} if one_way else {(tail, head), (head, tail)}:
            between.setdefault(pair, []).append(edge)
    return between


def _sites_at(graph: UncertainGraph, names: list[str]) -> dict[str, list[int]]:
    sites: dict[str, list[int]] = {}
    for edge in range(graph.num_links, graph.num_edges):
        sites.setdefault(names[graph.tails[edge]], []).append(edge)
    return sites
