"""The Trivial Graph Format: a line for each node, a line with `#`, and a line for each edge."""

import re

from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.tables.splitting import lines_of

# People also head the two parts with comments.
_DIVIDE = re.compile(r"\n[ \t]*#[ \t]*((the )?(edges|links|arcs)\W*?)?\n", re.I)
_SAMPLE = 2**16


def is_tgf(text: str) -> bool:
    """An edge list may have such a line as a comment, so the edges must join the listed nodes."""
    if "#" not in text or not (divide := _DIVIDE.search(text)):
        return False
    nodes = [words for _, words in _rows(text[: divide.start()], 1)]
    ids = {words[0] for words in nodes}
    edges = [words for _, words in _rows(text[divide.end() :][:_SAMPLE], 2)][:50]
    may_be_edges = any(words[-1].split()[0] in ids - {words[0]} for words in nodes[:50])
    are_joined = bool(edges) and all(len(words) > 1 and {*words[:2]} <= ids for words in edges)
    return len(nodes) == len(ids) > 1 and are_joined and not may_be_edges


def read_tgf(request: Request, text: str) -> Draft:
    if not (divide := _DIVIDE.search("\n" + text)):
        raise ValueError("a TGF file has a line with only # between its nodes and edges")
    draft = Draft(request, "TGF", has_lone_weight=True)
    draft.label_key = "label"
    for request.line, words in _rows(text[: divide.start()], 1):
        if words[0] in draft.nodes:
            raise ValueError(f"the TGF node {words[0]!r} is listed twice")
        draft.nodes[words[0]] = {"label": words[-1]}
    above = "\n" * text.count("\n", 0, divide.end() - 1)
    for request.line, words in _rows(above + text[divide.end() - 1 :], 2):
        if len(words) < 2:
            raise ValueError("a TGF edge needs two nodes")
        own = {"weight" if looks_numeric(label) else "label": label for label in words[2:]}
        draft.add_edge(words[0], words[1], own)
    ids = list(draft.nodes)
    is_stray = len(ids) > 2 and ids[0] not in {*draft.tails, *draft.heads}
    if is_stray and not str(ids[0]).isdecimal() and all(str(n).isdecimal() for n in ids[1:]):
        request.note(f"the line that starts with {ids[0]!r} is skipped as a title")
        del draft.nodes[ids[0]]
    return draft


def _rows(text: str, ids: int) -> list[tuple[int, list[str]]]:
    """Each line's ids, and then the rest of it, which is a label."""
    numbered = enumerate(map(str.strip, lines_of(text)), start=1)
    return [(n, line.split(None, ids)) for n, line in numbered if not re.match(r"#\s|#?$", line)]
