"""Pajek. networkx's reader would reorder the edges, and gives no line for a fault."""

import re

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.direction import of_edges
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.formats import lines

_SECTIONS = ("*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# A project file may go on with these, which hold no edges.
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(request: Request, text: str) -> Parsed:
    reader, section, relations = _Pajek(request), "", set[str]()
    for line, words in lines.numbered_words(request, text, ("%", "#")):
        if not words[0].startswith("*"):
            reader.add(section, line, words)
            continue
        keyword = words[0].lower()
        if section in _OTHER_OBJECTS and keyword == "*vertices":
            continue
        if keyword in ("*network", "*vertices") and reader.size is not None:
            raise request.error(line, "a second Pajek network starts here, but only one is read")
        if keyword not in (*_SECTIONS, *_OTHER_OBJECTS, "*network"):
            raise request.error(line, f"{words[0][:40]!r} is no section of a Pajek network")
        section = keyword
        reader.start(section, line, words)
        relations.update(word for word in words[1:2] if word.startswith(":"))
    if len(relations) > 1:
        request.note(f"has {len(relations)} relations, whose edges are all read as links")
    return assemble(reader.finished())


class _Pajek:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.size: int | None = None
        self._draft = Draft(
            request, "Pajek", label_key="label", has_lone_weight=True, y_runs_down=True
        )
        self._kinds: list[bool | None] = []  # a matrix does not say
        self._numbers: dict[str, int] = {}
        self._entries: int | None = None  # of a matrix, so far
        self._first_mode = 0  # in a two-mode network, how many nodes the matrix's rows are
        self._starts, self._ends = list[str](), list[str]()

    def start(self, section: str, line: int, words: list[str]) -> None:
        if section == "*vertices":
            self.size = lines.whole_number(self.request, line, [*words, ""][1], "their number")
            self._first_mode = (
                int(words[2]) % (self.size or 1) if words[2:] and words[2].isdecimal() else 0
            )
        elif section == "*matrix":
            if self.size is None or self._entries is not None:
                raise self.request.error(line, "Pajek's *Matrix must come once, after *Vertices")
            self._entries = 0

    def add(self, section: str, line: int, words: list[str]) -> None:
        if len(words) > 2 and re.fullmatch(r"\[[\d*,-]+\]", words[-1]):  # its times
            spans = [span.split("-") for span in words.pop()[1:-1].split(",")]
            self._starts += [span[0] for span in spans if span[0].isdecimal()]
            self._ends += [span[-1] for span in spans if span[-1].isdecimal()]
        if section == "*vertices":
            number = lines.node_number(self.request, line, words[0], self.size or 0)
            own = dict(zip(("label", "x", "y"), words[1:], strict=False))
            if self._draft.nodes.setdefault(number, own).get("label") != own.get("label"):
                raise self.request.error(line, f"vertex {number} is listed twice, under two labels")
            self._numbers.update(dict.fromkeys(words[1:2], number))
        elif section in ("*arcs", "*edges"):
            words = words[1:] if words[0].endswith(":") else words  # the relation's number
            if len(words) < 2:
                raise self.request.error(line, "a Pajek edge needs two nodes")
            weight = words[2] if words[2:] and looks_numeric(words[2]) else "1"
            if words[2:] and len(words) % 2 and not looks_numeric(words[2]):
                weight = words[2]  # drawing options come in pairs, so this is a faulty weight
            self._add_edge(line, words[0], words[1], weight, section == "*arcs")
        elif section in ("*arcslist", "*edgeslist"):
            for head in words[1:]:
                self._add_edge(line, words[0], head, "1", section == "*arcslist")
        elif section == "*matrix":
            for word in words:
                row, column = divmod(self._entries or 0, (self.size or 1) - self._first_mode)
                self._entries = (self._entries or 0) + 1
                if not lines.is_zero(word):
                    self._add_edge(
                        line, str(row + 1), str(self._first_mode + column + 1), word, None
                    )
        elif section not in _OTHER_OBJECTS:
            raise self.request.error(line, "stands outside every section of a Pajek network")

    def finished(self) -> Draft:
        if self.size is not None:
            cells = (self._first_mode or self.size) * (self.size - self._first_mode)
            if self._entries not in (None, cells):
                raise lines.wrong_count(self.request, "Pajek", cells, self._entries or 0)
            self._draft.add_numbered_nodes(self.size)
        self._draft.refuse_dynamic(self._starts, self._ends)
        kinds = [] if set(self._kinds) == {None} else [kind is not False for kind in self._kinds]
        self._draft.direction = of_edges(kinds, "*Arcs are directed, and *Edges undirected")
        return self._draft

    def _add_edge(self, line: int, tail: str, head: str, weight: str, is_arc: bool | None) -> None:
        ends = (
            self._numbers[word]
            if not word.isdecimal() and word in self._numbers
            else lines.node_number(self.request, line, word, self.size or 10**18)
            for word in (tail, head)
        )
        self._draft.add_edge(next(ends), next(ends), {"weight": weight}, line)
        self._kinds.append(is_arc)
