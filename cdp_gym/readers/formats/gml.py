"""GML. networkx's reader would reorder the edges, and refuses much that other programs write."""

import re
from collections.abc import Iterator
from html.entities import name2codepoint
from typing import Any

from cdp_gym.readers.common.direction import as_answer
from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.common.text import check_depth, check_edge_count

GML_START = r"((creator|version)[ \t].*\n\s*){0,3}graph\s*\["
_TOKEN = re.compile(r'"[^"]*"|#.*|[][]|[^\s"#\][]+|"')
_KEY = re.compile(r"[A-Za-z_][\w.:%()-]*")
_INTEGER = re.compile(r"[+-]?\d{1,400}", re.ASCII)
_REAL = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf)", re.I | re.ASCII)
_STRUCTURE = {"graph", "node", "edge", "id", "source", "target", "directed", "graphics"}

# A list in brackets: its keys and their values, each with its line.
Block = list[tuple[str, Any, int]]


def read_gml(request: Request, text: str) -> Draft:
    """Nodes are named by their labels, or by their ids unless each has its own label."""
    graphs = [value for key, value, _ in _parse(request, text) if key == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise ValueError(f"not valid GML (it must hold one graph, not {len(graphs)})")
    draft = Draft(request, "GML")
    # Journals and agents know a graph by a fingerprint, in which the order of the two ends counts.
    draft.ends_in_node_order, draft.label_key, draft.y_runs_down = True, "label", True
    about = _attributes([entry for entry in graphs[0] if entry[0] not in ("node", "edge")])
    if (directed := as_answer(about.get("directed", 0))) is None:
        raise ValueError("not valid GML (directed must be 0 or 1)")
    for key, value, request.line in graphs[0]:
        if key not in ("node", "edge"):
            continue
        own, needed = _attributes(value), ["id"] if key == "node" else ["source", "target"]
        if not all(isinstance(own.get(name), int | float | str) for name in needed):
            raise ValueError(f"not valid GML (this {key} needs one {' and one '.join(needed)})")
        if key == "edge":
            has_own = as_answer(own.get("directed")) is not None
            draft.kinds.append(bool(as_answer(own.pop("directed")) if has_own else directed))
            draft.add_edge(own.pop("source"), own.pop("target"), own)
        elif own["id"] in draft.nodes:
            raise ValueError(f"not valid GML (the id {own['id']!r} is used twice)")
        else:
            draft.nodes[own["id"]] = _attributes(own.get("graphics")) | own
    request.line = None
    if draft.tails and not draft.nodes:
        raise ValueError("not valid GML (it has edges but no nodes)")
    said = f"the file says 'directed {about['directed']}'" if "directed" in about else ""
    draft.direct(directed, said or "GML is undirected unless it says 'directed 1'")
    if set(draft.kinds) - {directed}:
        draft.direct(None, "the edges' attribute 'directed' says so")
    draft.terminals = {role: about.get(role) for role in ("source", "target")}
    return draft


def _attributes(block: Any) -> dict[str, Any]:
    """A key that is given several times has no one value, and is refused if it is asked for."""
    found: dict[str, Any] = {}
    for key, value, _ in block if isinstance(block, list) else ():
        found[key] = "several values" if key in found else value
    return found


def _parse(request: Request, text: str) -> Block:
    open_blocks: list[Block] = [[]]
    key, edges, shouts = None, 0, not re.search(r"\bgraph\s*\[", text)
    for request.line, token in _tokens(text):
        if key is None and token == "]" and open_blocks[1:]:
            open_blocks.pop()
        elif key is None and _KEY.fullmatch(token):
            is_folded = token.lower() in _STRUCTURE or (shouts and token.lower() == "label")
            key = token.lower() if is_folded and (shouts or len(open_blocks) < 3) else token
        elif key is None or token in ("]", '"'):
            wanted = "a key" if key is None else f"a value for {key!r}"
            raise ValueError(f"not valid GML (expected {wanted}, not {token[:20]!r})")
        else:
            value = [] if token == "[" else _value(token)
            open_blocks[-1].append((key, value, request.line))
            if isinstance(value, list):
                open_blocks.append(value)
                check_depth(request.path, len(open_blocks) - 1)
                check_edge_count(request.path, edges := edges + (key == "edge"))
            key = None
    request.line = None
    if key is not None or open_blocks[1:]:
        raise ValueError("not valid GML (it ends too early, and may be cut short)")
    return open_blocks[0]


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, seen = 1, 0
    for token in _TOKEN.finditer(text):
        if not token[0].startswith("#"):
            line, seen = line + text.count("\n", seen, token.start()), token.start()
            yield line, token[0]


def _value(token: str) -> Any:
    if token.startswith('"'):
        joined = " ".join(map(str.strip, token.split("\n")))[1:-1]
        return re.sub(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w+);", _character, joined)
    if _INTEGER.fullmatch(token):
        return int(token)
    return float(token) if _REAL.fullmatch(token) else token


def _character(entity: re.Match[str]) -> str:
    name, code = entity[1], name2codepoint.get(entity[1], 0x110000)
    if name.startswith("#"):
        code = int(name[2:], 16) if name[1] == "x" else int(name[1:])
    return chr(code) if code <= 0x10FFFF else entity[0]
