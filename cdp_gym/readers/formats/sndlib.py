"""SNDlib's networks, as XML and as its native text. Their links are undirected."""

import re
from typing import Any

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.xml import Element, XmlReader
from cdp_gym.readers.formats.lines import numbered_words

_UNDIRECTED = Direction(False, "SNDlib's links are undirected")
_LINK_FIELDS = ("preInstalledCapacity", "preInstalledCapacityCost", "routingCost", "setupCost")


class SndlibReader(XmlReader):
    format = "SNDlib XML"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.draft.direction, self._has_structure = _UNDIRECTED, False
        self._own: dict[str, Any] = {}

    def start(self, inside: list[Element]) -> None:
        path = [each.tag for each in inside[1:]]
        self._has_structure |= path == ["networkstructure"]
        if path == ["networkstructure", "nodes", "node"]:
            self._own = self.draft.nodes[self.need(inside[-1], "id")] = {}
        elif path == ["networkstructure", "links", "link"]:
            self._own = {"id": inside[-1].attributes.get("id")}

    def end(self, inside: list[Element], text: str) -> None:
        path = [each.tag for each in inside[1:]]
        if path[:1] != ["networkstructure"]:  # demands have a source and a target too
            return
        if path[1:] == ["links", "link"]:
            link = inside[-1]._replace(attributes=self._own)
            self.draft.add_edge(
                self.need(link, "source"), self.need(link, "target"), self._own, link.line
            )
        # The cost of a module, which lies deeper, is that of capacity and not that of a test.
        elif text and (len(path) == 4 or path[-2:-1] == ["coordinates"]):
            self._own[next((f for f in _LINK_FIELDS if f.lower() == path[-1]), path[-1])] = text

    def endDocument(self) -> None:
        if not self._has_structure:
            raise self.request.error(None, "has the root <network>, but is not SNDlib's XML")


def read_sndlib_text(request: Request, text: str) -> Parsed:
    draft, section = Draft(request, "SNDlib's native text", direction=_UNDIRECTED), ""
    for line, words in numbered_words(request, re.sub(r"[()]", r" \g<0> ", text), ("#", "?")):
        if words[1:] == ["("] or words == [")"]:
            section = "" if words == [")"] else words[0].upper()
        elif section == "NODES":
            draft.nodes[words[0]] = dict(zip("xy", words[2:4], strict=False))
        elif section == "LINKS":
            if words[1:5:3] != ["(", ")"]:
                raise request.error(line, "an SNDlib link is written as: name ( source target )")
            fields = dict(zip(_LINK_FIELDS, words[5:], strict=False))
            draft.add_edge(words[2], words[3], fields | {"id": words[0]}, line)
    if section == "LINKS":
        raise request.error(None, "SNDlib's section LINKS is never closed, so it may be cut short")
    return assemble(draft)
