"""SNDlib's networks, as XML and as its native text. Their links are undirected."""

import re

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.xml import Element, XmlReader
from cdp_gym.readers.formats.lines import words_by_line

_UNDIRECTED = False, "SNDlib's links are undirected"
_LINK_FIELDS = ("preInstalledCapacity", "preInstalledCapacityCost", "routingCost", "setupCost")


class SndlibReader(XmlReader):
    format, _has_structure = "SNDlib XML", False

    def start(self, element: Element) -> None:
        path = "/".join(each.tag for each in self.inside[1:])
        self._has_structure |= path == "networkstructure"
        if path == "networkstructure/nodes/node":
            self.draft.nodes[element["id"]] = element

    def end(self, element: Element, parent: Element, text: str) -> None:
        path = [each.tag for each in self.inside[1:]]
        if path == ["networkstructure", "links", "link"]:  # demands have ends too
            self.draft.add_edge(element["source"], element["target"], element)
        # The cost of a module, which lies deeper, is that of capacity and not that of a test.
        elif text and parent.tag in ("link", "node", "coordinates") and "networkstructure" in path:
            owner = self.inside[-2 - (parent.tag == "coordinates")]
            owner[next((f for f in _LINK_FIELDS if f.lower() == path[-1]), path[-1])] = text

    def endDocument(self) -> None:
        self.draft.direct(*_UNDIRECTED)
        if not self._has_structure:
            raise ValueError("has the root <network>, but is not SNDlib's XML")


def read_sndlib_text(request: Request, text: str) -> Draft:
    draft, section = Draft(request, "SNDlib's native text"), ""
    draft.direct(*_UNDIRECTED)
    for words in words_by_line(request, re.sub(r"[()]", r" \g<0> ", text), ("#", "?")):
        if words[1:] == ["("] or words == [")"]:
            section = "" if words == [")"] else words[0].upper()
        elif section == "NODES":
            draft.nodes[words[0]] = dict(zip("xy", words[2:4], strict=False))
        elif section == "LINKS":
            if words[1:5:3] != ["(", ")"]:
                raise ValueError("an SNDlib link is written as: name ( source target )")
            fields = dict(zip(_LINK_FIELDS, words[5:], strict=False))
            draft.add_edge(words[2], words[3], fields | {"id": words[0]})
    if section == "LINKS":
        raise ValueError("SNDlib's section LINKS is never closed, so it may be cut short")
    return draft
