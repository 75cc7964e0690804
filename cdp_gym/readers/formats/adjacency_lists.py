"""Formats in which a node is followed by all its neighbours."""

import re

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.formats.lines import data_lines, words_by_line
from cdp_gym.readers.tables.splitting import cells_of

NETWORKX_HEAD = re.compile(r"(?im)^#.*\n\s*# GMT \w{3} \w{3} ")


def read_adjacency_list(request: Request, text: str) -> Draft:
    """A line is a node and then its neighbours, as networkx's `write_adjlist` has it."""
    draft, separator = Draft(request, "an adjacency list"), request.options.separator or " "
    for content in data_lines(request, text):
        names = _names(content, separator)
        if separator == " " and len(names) == 1 and re.search(r"[,;|]", content):
            raise ValueError(f"{content[:40]!r} may be several nodes; see --separator")
        if separator == " " and any(name[0] + name[-1] == "(," for name in names):
            names = re.findall(r"\([^()]*\)|\S+", content)
        if any(re.fullmatch(r"0\.\d+|\{.*", name) for name in names[1:]):
            raise ValueError("an adjacency list holds only nodes; --format table reads edges")
        _add(draft, [names[0].removesuffix(":"), *names[1:]] if names else [], {})
    return _with_title_doubted(draft)


def read_sif(request: Request, text: str) -> Draft:
    """Cytoscape's: a node, a kind of interaction, and neighbours. Tabs let names hold spaces."""
    draft = Draft(request, "SIF")
    separator = request.options.separator or ("\t" if "\t" in text else " ")
    for content in data_lines(request, text):
        names = _names(content, separator)
        if len(names) == 2:
            raise ValueError("a SIF line is a node, an interaction and other nodes")
        _add(draft, names[:1] + names[2:], {"interaction": "".join(names[1:2])})
    return _with_title_doubted(draft)


def read_lgl(request: Request, text: str) -> Draft:
    """A line `# node`, and then a line for each neighbour, with a weight or without."""
    draft, tail = Draft(request, "LGL", has_lone_weight=True), None
    draft.direct(False, "LGL's links are undirected")
    for words in words_by_line(request, text, ()):
        if words[0] == "#" and len(words) == 2:
            draft.nodes.setdefault(tail := words[1], {})
        elif tail is None or len(words) > 2:
            raise ValueError("an LGL line is '# node', or a neighbour of that node")
        else:
            _add(draft, [tail, words[0]], {"weight": words[1]} if words[1:] else {})
    return draft


def _names(content: str, separator: str) -> list[str]:
    return [name for cell in cells_of(content, separator) if (name := cell.strip())]


def _add(draft: Draft, names: list[str], own: dict[str, str]) -> None:
    for name in names:
        draft.nodes.setdefault(name, {})
    for head in names[1:]:
        draft.add_edge(names[0], head, own)


def _with_title_doubted(draft: Draft) -> Draft:
    """Any words fit these formats, so a title would pass for a node and its neighbours."""
    count = draft.lines.count(draft.lines[0]) if draft.lines else 0
    first = {*draft.tails[:count], *draft.heads[:count]}
    if count < len(draft.lines) and not first & {*draft.tails[count:], *draft.heads[count:]}:
        doubt = "shares no node with the rest; if it is a title, start it with # and a space"
        draft.request.note(f"line {draft.lines[0]} is read as edges, but {doubt}")
    return draft
