"""GraphML, also as igraph and yEd write it."""

from typing import Any

from cdp_gym.readers.common.direction import as_answer
from cdp_gym.readers.common.xml import Element, Request, XmlReader

_LABELS = "nodelabel", "edgelabel", "label.text", "label"


class GraphMlReader(XmlReader):
    format, extensions = "GraphML", ("geometry", "arrows", *_LABELS)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._graphs, self._keys, self._arrows = 0, dict[str, str](), set[str]()
        self._defaults: dict[str, Any] = {}
        self._own: dict[str, Any] = {}  # the attributes of the node or the edge that is open

    def start(self, element: Element) -> None:
        tag, draft = element.tag, self.draft
        if tag == "key":
            self._keys[element["id"]] = element.get("attr.name", element["id"])
        elif tag == "graph":
            self._start_graph(element)
        elif tag == "node":
            self._own = draft.nodes[element["id"]] = {}
        elif tag == "edge":
            self._own = self._defaults | ({"id": element["id"]} if "id" in element else {})
            if (own := as_answer(element.get("directed"))) is None and "directed" in element:
                raise ValueError("an edge's directed must be true or false")
            draft.kinds.append(draft.direction.directed is not False if own is None else own)
        elif tag == "geometry" and self.owner() == "node":  # this and the next are yEd's
            self._own |= {axis: element.get(axis) for axis in "xy"}
            draft.y_runs_down = True
        elif tag == "arrows":
            self._arrows |= {element.get(end, "none") for end in ("source", "target")}
        if tag == "hyperedge" or self._graphs > 1:
            raise ValueError("only one plain graph can be read, without hyperedges or subgraphs")

    def end(self, element: Element, parent: Element, text: str) -> None:
        if element.tag == "edge":
            self.draft.add_edge(element["source"], element["target"], self._own)
        elif element.tag == "default" and parent.tag == "key":
            for kind, defaults in (("edge", self._defaults), ("node", self.draft.node_defaults)):
                if parent.get("for", "all").lower() in (kind, "all"):
                    defaults[self._keys[parent["id"]]] = text
        elif element.tag == "data" and parent.tag in ("node", "edge", "graph"):
            owner = self.draft.terminals if parent.tag == "graph" else self._own
            owner[self._keys.get(key := element.get("key", ""), key)] = text
        elif text and element.tag in _LABELS and self.owner():
            self._own.setdefault("label", " ".join(text.split()))

    def endDocument(self) -> None:
        if set(self.draft.kinds) - {self.draft.direction.directed is not False}:
            self.draft.direct(None, "the edges' attribute 'directed' says so")
        if self._arrows == {"none"} and all(self.draft.kinds) and self.request.directed is None:
            self.request.note(
                "is read as directed, as yEd marks every graph, but no edge has an arrow; settle "
                "it with --undirected or --directed"
            )

    def _start_graph(self, element: Element) -> None:
        self._graphs += 1
        if "xgmml" in " ".join(element.values()).lower():
            raise ValueError("is XGMML, which is not read; export it as GraphML")
        if (kind := element.get("edgedefault", "").strip().lower()) in ("directed", "undirected"):
            self.draft.direct(kind == "directed", f'the file says edgedefault="{kind}"')
        elif kind:
            raise ValueError("edgedefault must be directed or undirected")
        elif (directed := as_answer(element.get("directed"))) is not None:
            self.draft.direct(directed, "the graph's attribute 'directed' says so")
