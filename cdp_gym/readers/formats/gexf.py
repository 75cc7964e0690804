"""GEXF, Gephi's own format."""

import re
from typing import Any

from cdp_gym.readers.common.direction import of_edges
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.xml import Element, XmlReader

_TIMES = {"start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals"}
_IS_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


class GexfReader(XmlReader):
    format, extensions = "GEXF", ("position",)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._default, self._graphs = "undirected", 0  # as the format defines
        self._titles: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, Any] = {}
        self._open: list[dict[str, Any]] = []  # nodes may hold nodes
        self._kinds: list[bool] = []
        self._starts, self._ends = list[str](), list[str]()

    def start(self, inside: list[Element]) -> None:
        tag, attributes, line = element = inside[-1]
        if tag in ("node", "edge", "spell", "slice"):
            self._add_lifetime(attributes)
        if tag == "graph":
            self._default = attributes.get("defaultedgetype", self._default)
            self._graphs += 1
            if self._graphs > 1:
                raise self.request.error(line, "only one graph can be read")
        elif tag == "attribute":
            key = self.need(element, "id")
            self._titles[_class(inside[-2]), key] = attributes.get("title", key)
        elif tag in ("node", "edge"):
            kept = ["label", "weight"] + ["id"] * (tag == "edge")
            self._open.append({key: attributes[key] for key in kept if key in attributes})
            if tag == "node":
                self.draft.nodes[self.need(element, "id")] = self._open[-1]
        elif tag == "position" and self._open:
            self._open[-1] |= {axis: attributes.get(axis) for axis in "xy"}
        elif tag == "attvalue" and self._open:
            self._add_value(inside)

    def end(self, inside: list[Element], text: str) -> None:
        tag, attributes, line = element = inside[-1]
        if tag == "default" and inside[-2].tag == "attribute":
            owners = {"edge": self._defaults, "node": self.draft.node_defaults}
            key = _class(inside[-3]), inside[-2].attributes["id"]
            owners.get(key[0], {})[self._titles[key]] = text
        elif tag == "node":
            self._open.pop()
        elif tag == "edge":
            kind = attributes.get("type", self._default).strip().lower()
            if kind not in _IS_DIRECTED:
                raise self.request.error(
                    line, f"an edge is {' or '.join(_IS_DIRECTED)}, not {kind!r}"
                )
            self._kinds.append(_IS_DIRECTED[kind])
            own = self._defaults | self._open.pop()
            self.draft.add_edge(
                self.need(element, "source"), self.need(element, "target"), own, line
            )

    def endDocument(self) -> None:
        self.draft.direction = of_edges(self._kinds, "the type of the file's edges says so")
        self.draft.refuse_dynamic(self._starts, self._ends)
        names = (*self.draft.columns, *map(self.request.options.column, ("p", "cost")))
        if "weight" in names:  # the format's own default is 1
            given = self.draft.columns.get("weight", []) + [None] * len(self._kinds)
            self.draft.columns["weight"] = [each or "1" for each in given[: len(self._kinds)]]

    def _add_lifetime(self, attributes: dict[str, str]) -> None:
        for key in attributes.keys() & _TIMES:
            times, step = re.findall(r"[^][<>;,\s]+", attributes[key]), 1 + (key == "intervals")
            self._starts += [] if key.startswith("end") else times[::step]
            self._ends += [] if key.startswith("start") else times[step - 1 :: step]

    def _add_value(self, inside: list[Element]) -> None:
        element, own = inside[-1], self._open[-1]
        key = element.attributes.get("id") or self.need(element, "for")
        owner = next(each.tag for each in reversed(inside) if each.tag in ("node", "edge"))
        title, value = self._titles.get((owner, key), key), self.need(element, "value")
        # A value that changes with time is no one number, and is refused if it is asked for.
        changes = own.get(title, value) != value and element.attributes.keys() & _TIMES
        own[title] = "changes with time" if changes else value


def _class(attributes: Element) -> str:
    return attributes.attributes.get("class", "").lower()
