"""The DIMACS formats, and RelNet's, which follows them. A line's first letter says what it is."""

from cdp_gym.graph_parts import as_list
from cdp_gym.readers.common.draft import Draft, Request
from cdp_gym.readers.formats import lines

_COLOURING = "edge|edges|col|clq"
DIMACS_START = (
    rf"p[ \t]+(sp|max|min|asn|mat|tw|td|cep|ds|{_COLOURING})[ \t]+\d+[ \t]+\d+[ \t]*\n"
    r"(?=\s*([adenvx][ \t]|c|\d+[ \t]+\d+\s*$|\Z))"
    r"|p[ \t]+g[ \t]*\n(?=\s*[cte]\s+\S+[ \t]+\S+|\s*c\s)"
)


def read_dimacs(request: Request, text: str) -> Draft:
    rows = lines.words_by_line(request, text, ("#", "%", "c", "C"))
    _, problem, *counts = map(str.lower, next(rows))
    is_relnet = problem == "g"
    draft = Draft(request, "RelNet" if is_relnet else f"DIMACS, problem {problem!r}", True)
    size, stated = [lines.whole_number(word, "a count") for word in counts] or (0, 0)
    # RelNet gives the chance that a link is up, and a flow problem gives each arc three numbers.
    fields = {"g": ["p"], "min": ["lower bound", "capacity", "unit cost"]}.get(problem, ["weight"])
    # A colouring problem may give its geometry and its parameters on lines d, v and x.
    ignored = ("n", "d", "v", "x") if problem in _COLOURING.split("|") else ("n",)
    for words in rows:
        letter, *rest = ("e", *words) if words[0].isdecimal() else (words[0].lower(), *words[1:])
        if letter in ("a", "e") and 2 <= len(rest) <= 2 + len(fields):
            tail, head = (word if is_relnet else lines.node_number(word, size) for word in rest[:2])
            draft.add_edge(tail, head, dict(zip(fields, rest[2:], strict=False)))
            draft.kinds.append(letter == "a")
        elif letter == "n" and rest[1:] in (["s"], ["t"], ["S"], ["T"]):
            role = "source" if rest[1] in "sS" else "target"
            earlier = as_list(draft.terminals.get(role, []))
            draft.terminals[role] = [*earlier, rest[0]] if earlier else rest[0]
        elif letter == "t" and is_relnet and len(rest) == 2:
            draft.terminals = {"source": rest[0], "target": rest[1]}
        elif letter == "t" and is_relnet:
            request.note(f"names {len(rest)} terminals; give two as --source and --target")
        elif letter not in ignored:
            raise ValueError(f"{' '.join(words)[:40]!r} is no line of {draft.format}")
    if 0 < stated == 2 * len(draft.tails) and not any(draft.kinds):  # some count both ends
        request.note(f"declares {stated:,} edges and has half as many, so it may be cut short")
    elif not is_relnet:
        lines.check_count("DIMACS", stated, len(draft.tails))
    if not is_relnet:
        draft.add_numbered_nodes(size)
    draft.direct(None, "lines that start with 'a' are arcs, and with 'e' edges")
    return draft
