"""Reads XML safely, one element at a time, for the readers of GraphML, GEXF and SNDlib."""

import io
import re
from collections.abc import Mapping
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.text import check_depth, marked_encoding

_OUTSIDE_DTD = re.compile(r"""(<!DOCTYPE\s+\S+)(\s+(?:SYSTEM|PUBLIC)(?:\s+["'][^"']*["'])+)""")
_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)|<(?:[\w.-]+:)?([\w.-]+)", re.S)
_OTHER_ROOTS = {
    "gxl": "GXL", "svg": "SVG", "html": "HTML", "osm": "OpenStreetMap's XML", "kml": "KML",
    "mxfile": "draw.io's XML", "dynamicnetwork": "DyNetML", "rdf": "RDF", "sbml": "SBML",
    "workbook": "Excel's old XML", "featurecollection": "the Geography Markup Language",
}  # fmt: skip


class Element(dict[str, str]):
    """Its attributes, which it must have if they are asked for. All names are in lower case."""

    tag = ""

    def __missing__(self, name: str) -> str:
        raise ValueError(f"<{self.tag}> has no {name}")


class XmlReader(ContentHandler):
    """Fills a draft from the elements of one format. `inside` lists the open ones, root first."""

    format, _root = "", ("", "")
    # The tags that count in other programs' namespaces, and inside <data>. Any others are blank.
    extensions: tuple[str, ...] = ()

    def __init__(self, request: Request) -> None:
        self.request, self.draft = request, Draft(request, self.format)
        self.inside: list[Element] = []
        self._texts: list[tuple[int, list[str]]] = []  # with each open element's line
        # For each open element, the namespace of each prefix, or None within a foreign one.
        self._scopes: list[dict[str, str] | None] = [{}]

    def start(self, element: Element) -> None:
        """An element opens."""

    def end(self, element: Element, parent: Element, text: str) -> None:
        """An element closes."""

    def owner(self) -> str | None:
        return next((each.tag for each in self.inside[::-1] if each.tag in ("node", "edge")), None)

    def setDocumentLocator(self, locator: Any) -> None:
        self._where = locator

    def startElement(self, name: str, attrs: Any) -> None:
        (prefix, _, tag), scope = name.lower().rpartition(":"), self._scopes[-1]
        element = Element((key.lower(), value) for key, value in attrs.items())
        if scope is not None:
            scope = scope | {key[6:]: uri for key, uri in element.items() if key[:5] == "xmlns"}
            uri = scope.get(prefix, prefix)
            self._root = self._root if self.inside else (tag, uri)
            scope = scope if uri in ("", self._root[1]) or self._root[0] in uri else None
        element.tag = tag if scope is not None or tag in self.extensions else ""
        self.request.line = line = self._where.getLineNumber()
        self._scopes.append(None if tag == "data" else scope)
        self.inside.append(element)
        self._texts.append((line, []))
        check_depth(self.request.path, len(self.inside))
        self.start(element)

    def characters(self, content: str) -> None:
        if self._texts[-1][1] or not content.isspace():
            self._texts[-1][1].append(content)

    def endElement(self, name: str) -> None:
        self.request.line, texts = self._texts.pop()
        self.end(self.inside[-1], self.inside[-2:][0], "".join(texts).strip())
        del self.inside[-1], self._scopes[-1]


def declared_encoding(content: bytes) -> str | None:
    """The old code page that an XML declaration names, unless the bytes say otherwise."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", content[:400], re.I)
    if not declared or declared[1].lower().startswith(b"utf") or marked_encoding(content):
        return None
    return declared[1].decode()


def read_xml(request: Request, text: str, readers: Mapping[str, type[XmlReader]]) -> Draft:
    """`readers` has one for each root. networkx's would expand entities and reorder the edges."""
    from defusedxml import DefusedXmlException, sax

    text = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, flags=re.I)
    # An outside DTD is never fetched. Without its address, an entity of its own is an error.
    text = _OUTSIDE_DTD.sub(lambda found: found[1] + "\n" * found[2].count("\n"), text, 1)
    root = next((tag[1].lower() for tag in _TAG.finditer(text) if tag[1]), "")
    reader = readers.get(root, XmlReader)(request)
    try:
        if root not in _OTHER_ROOTS:
            sax.parse(io.BytesIO(text.encode()), reader)
    except DefusedXmlException:
        raise request.error(None, "declares XML entities, which are refused") from None
    except SAXParseException as error:
        cause = f"not valid XML ({error.getMessage()})"
        raise request.error(error.getLineNumber(), cause) from None
    if root not in readers:
        name = _OTHER_ROOTS.get(root, f"XML with the root <{root}>")
        raise request.error(None, f"is {name}, but of XML only GraphML, GEXF and SNDlib are read")
    return reader.draft
