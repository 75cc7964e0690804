"""Pajek. networkx's reader would reorder the edges, and gives no line for a fault."""

import re

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.formats import lines

_SECTIONS = ("*network", "*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# A project file may go on with these, which hold no edges.
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(request: Request, text: str) -> Draft:
    draft, relations = _Pajek(request, "Pajek", has_lone_weight=True), set[str]()
    draft.label_key, draft.y_runs_down, draft.numbers = "label", True, {}
    for words in lines.words_by_line(request, text, ("%", "#")):
        if not words[0].startswith("*"):
            draft.add_line(words)
        elif not (draft.section in _OTHER_OBJECTS and words[0].lower() == "*vertices"):
            draft.start_section(words[0].lower(), *words[1:3])
            relations.update(word for word in words[1:2] if word.startswith(":"))
    if len(relations) > 1:
        request.note(f"has {len(relations)} relations, whose edges are all read as links")
    if draft.size is not None:
        cells = (draft.first_mode or draft.size) * (draft.size - draft.first_mode)
        lines.check_count("Pajek", cells, cells if draft.entries is None else draft.entries)
        draft.add_numbered_nodes(draft.size)
    if draft.has_kinds:
        draft.direct(None, "*Arcs are directed, and *Edges undirected")
    return draft


class _Pajek(Draft):
    section, has_kinds = "", False  # a matrix does not say whether it is directed
    size: int | None = None
    first_mode = 0  # in a two-mode network, the nodes that are the matrix's rows
    entries: int | None = None  # of the matrix, so far
    numbers: dict[str, int]  # by label

    def start_section(self, section: str, size: str = "", first_mode: str = "") -> None:
        if section in _SECTIONS[:2] and self.size is not None:
            raise ValueError("a second Pajek network starts here, but only one is read")
        if section not in _SECTIONS + _OTHER_OBJECTS:
            raise ValueError(f"{section[:40]!r} is no section of a Pajek network")
        if section == "*vertices":
            self.size = lines.whole_number(size, "their number")
            self.first_mode = int(first_mode) % (self.size or 1) if first_mode.isdecimal() else 0
        if section == "*matrix" and (self.size is None or self.entries is not None):
            raise ValueError("Pajek's *Matrix must come once, after *Vertices")
        self.section, self.entries = section, 0 if section == "*matrix" else self.entries

    def add_line(self, words: list[str]) -> None:
        if len(words) > 2 and re.fullmatch(r"\[[\d*,-]+\]", words[-1]):  # its times
            spans = [span.split("-") for span in words.pop()[1:-1].split(",")]
            self.starts += filter(str.isdecimal, (span[0] for span in spans))
            self.ends += filter(str.isdecimal, (span[-1] for span in spans))
        if self.section == "*vertices":
            number = lines.node_number(words[0], self.size or 0)
            own = dict(zip(("label", "x", "y"), words[1:], strict=False))
            if self.nodes.setdefault(number, own).get("label") != own.get("label"):
                raise ValueError(f"vertex {number} is listed twice, under two labels")
            self.numbers |= dict.fromkeys(words[1:2], number)
        elif self.section in ("*arcs", "*edges"):
            words = words[1:] if words[0].endswith(":") else words  # the relation's number
            if len(words) < 2:
                raise ValueError("a Pajek edge needs two nodes")
            # Drawing options come in pairs, so a lone word is a faulty weight.
            has_weight = words[2:] and (looks_numeric(words[2]) or len(words) % 2)
            self._link(words[0], words[1], words[2] if has_weight else "1")
        elif self.section in ("*arcslist", "*edgeslist"):
            for head in words[1:]:
                self._link(words[0], head, "1")
        elif self.section == "*matrix":
            for word in words:
                row, column = divmod(self.entries or 0, (self.size or 1) - self.first_mode)
                self.entries = (self.entries or 0) + 1
                if not lines.is_zero(word):
                    self._link(str(row + 1), str(self.first_mode + column + 1), word)
        elif self.section not in _OTHER_OBJECTS:
            raise ValueError("stands outside every section of a Pajek network")

    def _link(self, tail: str, head: str, weight: str) -> None:
        self.add_edge(self._number(tail), self._number(head), {"weight": weight})
        self.kinds.append(not self.section.startswith("*edges"))
        self.has_kinds |= self.section != "*matrix"

    def _number(self, word: str) -> int:
        by_label = None if word.isdecimal() else self.numbers.get(word)
        return by_label or lines.node_number(word, self.size or 10**18)
