"""Reads XML safely, one element at a time, for the readers of GraphML, GEXF and SNDlib."""

import io
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.nesting import too_deep
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import MAX_NESTING, marked_encoding

_OTHER_ROOTS = {
    "gxl": "GXL", "svg": "SVG", "html": "HTML", "osm": "OpenStreetMap's XML", "kml": "KML",
    "mxfile": "draw.io's XML", "dynamicnetwork": "DyNetML", "rdf": "RDF", "sbml": "SBML",
    "workbook": "Excel's old XML", "featurecollection": "the Geography Markup Language",
}  # fmt: skip


class Element(NamedTuple):
    """The tag has no prefix. It and the attributes' names are in lower case."""

    tag: str
    attributes: dict[str, str]
    line: int


class XmlReader:
    """Fills a draft from the elements of one format. `inside` lists the open ones, itself last."""

    format = ""

    def __init__(self, request: Request) -> None:
        self.request, self.draft = request, Draft(request, self.format)

    def start(self, inside: list[Element]) -> None:
        """An element opens."""

    def end(self, inside: list[Element], text: str) -> None:
        """An element closes."""

    def finish(self) -> None:
        """The file has ended."""

    def need(self, element: Element, attribute: str) -> str:
        if attribute not in element.attributes:
            raise self.request.error(element.line, f"<{element.tag}> has no {attribute}")
        return element.attributes[attribute]


Readers = Mapping[str, Callable[[Request], XmlReader]]


def declared_encoding(content: bytes) -> str | None:
    """The old code page that an XML declaration names, unless the bytes say otherwise."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", content[:400], re.I)
    if not declared or declared[1].lower().startswith(b"utf") or marked_encoding(content):
        return None
    return declared[1].decode()


def read_xml(request: Request, text: str, readers: Readers) -> Parsed:
    """`readers` has one for each root. networkx's would expand entities and reorder the edges."""
    from defusedxml import DefusedXmlException, sax

    handler = _Handler(request, readers)
    try:
        undeclared = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, flags=re.I)
        sax.parse(io.BytesIO(undeclared.encode()), handler)
    except DefusedXmlException:
        cause = "declares XML entities or an outside DTD, which are refused"
        raise request.error(None, cause) from None
    except SAXParseException as error:
        if handler.root not in _OTHER_ROOTS:
            cause = f"not valid XML ({error.getMessage()})"
            raise request.error(error.getLineNumber(), cause) from None
    if handler.root not in readers:
        name = _OTHER_ROOTS.get(handler.root, f"XML with the root <{handler.root}>")
        raise request.error(None, f"is {name}, but of XML only GraphML, GEXF and SNDlib are read")
    handler.reader.finish()
    return assemble(handler.reader.draft)


class _Handler(ContentHandler):
    def __init__(self, request: Request, readers: Readers) -> None:
        super().__init__()
        self.root, self.reader = "", XmlReader(request)
        self._request, self._readers = request, readers
        self._inside: list[Element] = []
        self._texts: list[list[str]] = []

    def setDocumentLocator(self, locator: Any) -> None:
        self._where = locator

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.rpartition(":")[2].lower()
        if not self._inside:
            self.root, self.reader = tag, self._readers.get(tag, XmlReader)(self._request)
        attributes = {key.lower(): value for key, value in attrs.items()}
        self._inside.append(Element(tag, attributes, self._where.getLineNumber()))
        self._texts.append([])
        if len(self._inside) > MAX_NESTING:
            raise too_deep(self._request.path)
        self.reader.start(self._inside)

    def characters(self, content: str) -> None:
        if self._texts[-1] or not content.isspace():
            self._texts[-1].append(content)

    def endElement(self, name: str) -> None:
        self.reader.end(self._inside, "".join(self._texts.pop()).strip())
        self._inside.pop()
