"""GraphML and GML."""

import io
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from cdp_gym.network import Network
from cdp_gym.readers.assemble import from_attributes
from cdp_gym.readers.columns import ReadOptions
from cdp_gym.readers.nesting import check_nesting, too_deep
from cdp_gym.readers.text import MAX_NESTING, check_edge_count, decode, marked_encoding, notify


class _GraphMl(ContentHandler):
    """Collects one graph. networkx's reader would expand entities, reorder edges and lose lines."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.graphs, self.directed = path, 0, True
        self.nodes: dict[Hashable, str] = {}
        self.edges: list[tuple[str, str, dict[str, Any]]] = []
        self.lines: list[int] = []
        self.about: dict[str, Any] = {}
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, Any] = {}
        self._open: list[tuple[str, Any]] = []
        self._text: list[str] = []

    def setDocumentLocator(self, locator: Any) -> None:
        self._where = locator

    def startElement(self, name: str, attrs: Any) -> None:
        tag, self._text = name.rpartition(":")[2], []
        self._open.append((tag, attrs))
        if len(self._open) > MAX_NESTING:
            raise too_deep(self.path)
        if tag == "key":
            self._keys[self._need("id")] = attrs.get("attr.name", attrs["id"])
        elif tag == "graph":
            self.graphs, self.directed = self.graphs + 1, attrs.get("edgedefault") != "undirected"
        elif tag == "node":
            self.nodes[self._need("id")] = attrs["id"]
        elif tag == "edge":
            self.edges.append((self._need("source"), self._need("target"), dict(self._defaults)))
            self.lines.append(self._where.getLineNumber())
            check_edge_count(self.path, len(self.edges))
            if "directed" in attrs and (attrs["directed"] in ("true", "1")) != self.directed:
                raise self._error("directed and undirected edges cannot be mixed")
        if tag == "hyperedge" or self.graphs > 1:
            raise self._error("only one plain graph can be read, without hyperedges or subgraphs")

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag, attrs = self._open.pop()
        parent, parent_attrs = self._open[-1] if self._open else ("", {})
        value = "".join(self._text).strip()
        if (
            tag == "default"
            and parent == "key"
            and parent_attrs.get("for") in ("edge", "all", None)
        ):
            self._defaults[self._keys[parent_attrs["id"]]] = value
        elif tag == "data" and parent in ("edge", "graph"):
            owner = self.edges[-1][2] if parent == "edge" else self.about
            owner[self._keys.get(attrs.get("key"), attrs.get("key"))] = value

    def _need(self, attribute: str) -> str:
        tag, attrs = self._open[-1]
        if attribute not in attrs:
            raise self._error(f"<{tag}> has no {attribute}")
        return attrs[attribute]

    def _error(self, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {self._where.getLineNumber()}: {cause}")


def read_graphml(path: Path, content: bytes, options: ReadOptions) -> Network:
    from defusedxml import DefusedXmlException, sax

    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", content)
    legacy = (
        declared and not declared[1].lower().startswith(b"utf") and not marked_encoding(content)
    )
    text = decode(path, content, options.encoding or (declared[1].decode() if legacy else None))  # type: ignore[index]
    found = _GraphMl(path)
    try:
        undeclared = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text)
        sax.parse(io.BytesIO(undeclared.encode()), found)
    except DefusedXmlException:
        raise ValueError(
            f"{path}: declares XML entities or an outside DTD, which are refused"
        ) from None
    except SAXParseException as error:
        line, cause = error.getLineNumber(), error.getMessage()
        raise ValueError(f"{path}, line {line}: not valid XML ({cause})") from None
    nodes = found.nodes or {end: end for edge in found.edges for end in edge[:2]}
    return from_attributes(
        path, nodes, found.edges, found.directed, found.about, options, found.lines
    )


def read_gml(path: Path, content: bytes, options: ReadOptions) -> Network:
    """Nodes are named by their labels, or by their ids unless each has its own label."""
    import networkx as nx

    text = decode(path, content, options.encoding)
    check_nesting(path, text, escapes=False)
    check_edge_count(path, len(re.findall(r"\bedge\s*\[", text)))
    # networkx reads 1e-3 as the number 1 and a stray key, and refuses parallel edges unless told.
    text = re.sub(
        r'("[^"]*")|(?<=\s)([+-]?\d+)(?=[eE][+-]?\d)', lambda m: m[1] or f"{m[2]}.0", text
    )
    if not re.search(r"\bmultigraph\s+1", text):
        text = re.sub(r"\bmultigraph\s+0", "", text)
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    # It also groups edges by node, so number them to get the file's order back.
    counter = iter(range(len(text)))
    text = re.sub(
        r'("[^"]*")|\bedge\s*\[', lambda m: m[1] or f"{m[0]} cdpOrder {next(counter)} ", text
    )
    try:
        graph = nx.parse_gml(text, label=None)
    except (nx.NetworkXError, TypeError, AttributeError, IndexError, ValueError) as error:
        cause = re.sub(r"at \((\d+), \d+\)", r"on line \1", str(error).partition("\n")[0])
        raise ValueError(f"{path}: not valid GML ({cause})") from None
    labels = {node: data.get("label", node) for node, data in graph.nodes(data=True)}
    if len(set(map(str, labels.values()))) < len(labels):
        notify(path, "some nodes share a label, so all are named by their ids")
        labels = {node: node for node in labels}
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2].pop("cdpOrder"))
    return from_attributes(path, labels, edges, graph.is_directed(), graph.graph, options)
