"""GEXF, Gephi's own format."""

import re
from typing import Any

from cdp_gym.readers.common.xml import Element, Request, XmlReader

_TIMES = {"start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals"}
_IS_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


class GexfReader(XmlReader):
    format, extensions = "GEXF", ("position",)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._kind, self._titles = "", dict[tuple[str, str], str]()
        self._defaults = {"edge": dict[str, Any](), "node": self.draft.node_defaults}
        self._open: list[dict[str, Any]] = []  # nodes may hold nodes

    def start(self, element: Element) -> None:
        tag = element.tag
        for key in element.keys() & _TIMES if tag in ("node", "edge", "spell", "slice") else ():
            times, step = re.findall(r"[^][<>;,\s]+", element[key]), 1 + (key == "intervals")
            self.draft.starts += [] if key.startswith("end") else times[::step]
            self.draft.ends += [] if key.startswith("start") else times[step - 1 :: step]
        if tag == "graph":
            if self._kind:
                raise ValueError("only one graph can be read")
            self._kind = element.get("defaultedgetype", "undirected")  # as the format defines
        elif tag == "attribute":
            key = element["id"]
            self._titles[self.inside[-2].get("class", "").lower(), key] = element.get("title", key)
        elif tag in ("node", "edge"):
            kept = ["label", "weight"] + ["id"] * (tag == "edge")
            self._open.append({key: element[key] for key in kept if key in element})
            if tag == "node":
                self.draft.nodes[element["id"]] = self._open[-1]
        elif tag == "position" and self._open:
            self._open[-1] |= {axis: element.get(axis) for axis in "xy"}
        elif tag == "attvalue" and self._open:
            key, value, own = element.get("id") or element["for"], element["value"], self._open[-1]
            title = self._titles.get((self.owner() or "", key), key)
            # A value that changes with time is no one number, and is refused if it is asked for.
            changes = own.get(title, value) != value and element.keys() & _TIMES
            own[title] = "changes with time" if changes else value

    def end(self, element: Element, parent: Element, text: str) -> None:
        if element.tag == "default" and parent.tag == "attribute":
            owner = self.inside[-3].get("class", "").lower()
            self._defaults.get(owner, {})[self._titles[owner, parent["id"]]] = text
        elif element.tag == "node":
            self._open.pop()
        elif element.tag == "edge":
            kind = element.get("type", self._kind or "undirected").strip().lower()
            if kind not in _IS_DIRECTED:
                raise ValueError(f"an edge is {' or '.join(_IS_DIRECTED)}, not {kind!r}")
            self.draft.kinds.append(_IS_DIRECTED[kind])
            own = self._defaults["edge"] | self._open.pop()
            self.draft.add_edge(element["source"], element["target"], own)

    def endDocument(self) -> None:
        self.draft.direct(None, "the type of the file's edges says so")
        columns, count = self.draft.columns, len(self.draft.tails)
        if "weight" in (*columns, *map(self.request.options.column, ("p", "cost"))):
            given = [*columns.get("weight", []), *[None] * count][:count]
            columns["weight"] = [each or "1" for each in given]  # the format's own default
