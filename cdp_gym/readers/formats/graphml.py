"""GraphML, also as igraph and yEd write it."""

from typing import Any

from cdp_gym.readers.common.direction import Direction, as_answer, of_edges
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.xml import Element, XmlReader

_LABELS = "nodelabel", "edgelabel", "label.text", "label"


class GraphMlReader(XmlReader):
    format, extensions = "GraphML", ("geometry", "arrows", *_LABELS)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._graphs, self._default = 0, Direction()
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, Any] = {}
        self._own: dict[str, Any] = {}  # the attributes of the node or the edge that is open
        self._kinds: list[bool] = []
        self._arrows: set[str] = set()

    def start(self, inside: list[Element]) -> None:
        tag, attributes, line = element = inside[-1]
        if tag == "key":
            key = self.need(element, "id")
            self._keys[key] = attributes.get("attr.name", key)
        elif tag == "graph":
            self._start_graph(element)
        elif tag == "node":
            self._own = self.draft.nodes[self.need(element, "id")] = {}
        elif tag == "edge":
            self._own = self._defaults | ({"id": attributes["id"]} if "id" in attributes else {})
            own = as_answer(attributes.get("directed"))
            if own is None and "directed" in attributes:
                raise self.request.error(line, "an edge's directed must be true or false")
            self._kinds.append(self._default.directed is not False if own is None else own)
        elif tag == "geometry" and _owner(inside) == "node":  # this and the next are yEd's
            self._own |= {axis: attributes.get(axis) for axis in "xy"}
            self.draft.y_runs_down = True
        elif tag == "arrows":
            self._arrows |= {attributes.get(end, "none") for end in ("source", "target")}
        if tag == "hyperedge" or self._graphs > 1:
            cause = "only one plain graph can be read, without hyperedges or subgraphs"
            raise self.request.error(line, cause)

    def end(self, inside: list[Element], text: str) -> None:
        tag, attributes, line = element = inside[-1]
        parent = inside[-2] if inside[1:] else element
        if tag == "edge":
            self.draft.add_edge(
                self.need(element, "source"), self.need(element, "target"), self._own, line
            )
        elif tag == "default" and parent.tag == "key":
            for kind, defaults in (("edge", self._defaults), ("node", self.draft.node_defaults)):
                if parent.attributes.get("for", "all").lower() in (kind, "all"):
                    defaults[self._keys[parent.attributes["id"]]] = text
        elif tag == "data" and parent.tag in ("node", "edge", "graph"):
            key = attributes.get("key", "")
            owner = self.draft.terminals if parent.tag == "graph" else self._own
            owner[self._keys.get(key, key)] = text
        elif text and tag in _LABELS and _owner(inside):
            self._own.setdefault("label", " ".join(text.split()))

    def endDocument(self) -> None:
        as_a_whole = set(self._kinds) <= {self._default.directed is not False}
        own = of_edges(self._kinds, "the edges' attribute 'directed' says so")
        self.draft.direction = self._default if as_a_whole else own
        if self._arrows == {"none"} and all(self._kinds) and self.request.directed is None:
            self.request.note(
                "is read as directed, as yEd marks every graph, but no edge has an arrow; settle "
                "it with --undirected or --directed"
            )

    def _start_graph(self, element: Element) -> None:
        self._graphs += 1
        if "xgmml" in " ".join(element.attributes.values()).lower():
            raise self.request.error(None, "is XGMML, which is not read; export it as GraphML")
        kind = element.attributes.get("edgedefault", "").strip().lower()
        if kind in ("directed", "undirected"):
            self._default = Direction(kind == "directed", f'the file says edgedefault="{kind}"')
        elif kind:
            raise self.request.error(element.line, "edgedefault must be directed or undirected")
        elif (directed := as_answer(element.attributes.get("directed"))) is not None:
            self._default = Direction(directed, "the graph's attribute 'directed' says so")


def _owner(inside: list[Element]) -> str | None:
    return next((each.tag for each in reversed(inside) if each.tag in ("node", "edge")), None)
