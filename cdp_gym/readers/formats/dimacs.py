"""The DIMACS formats, and RelNet's, which follows them. A line's first letter says what it is."""

from cdp_gym.graph_parts import as_list
from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.direction import of_edges
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.formats import lines

_COLOURING = "edge", "edges", "col", "clq"
_PROBLEMS = "|".join(("sp|max|min|asn|mat|tw|td|cep|ds", *_COLOURING))
DIMACS_START = (
    rf"p[ \t]+({_PROBLEMS})[ \t]+\d+[ \t]+\d+[ \t]*\n"
    r"(?=\s*([acdenvx][ \t]|c\S*\s|\d+[ \t]+\d+\s*$|\Z))"
    r"|p[ \t]+g[ \t]*\n(?=\s*[cte]\s+\S+[ \t]+\S+|\s*c\s)"
)


def read_dimacs(request: Request, text: str) -> Parsed:
    rows = (
        row
        for row in lines.numbered_words(request, text, ("#", "%"))
        if not row[1][0].startswith(("c", "C"))
    )
    line, (_, problem, *counts) = next(rows)
    problem = problem.lower()
    is_relnet = problem == "g"
    draft = Draft(
        request, "RelNet" if is_relnet else f"DIMACS, problem {problem!r}", has_lone_weight=True
    )
    size = 10**18 if is_relnet else lines.whole_number(request, line, counts[0], "the size")
    stated = None if is_relnet else lines.stated_edges(request, line, counts[1])
    # RelNet gives the chance that a link is up, and a flow problem gives each arc three numbers.
    fields = {"g": ["p"], "min": ["lower bound", "capacity", "unit cost"]}.get(problem, ["weight"])
    kinds: list[bool] = []
    for line, words in rows:
        letter, *rest = ("e", *words) if words[0].isdecimal() else words
        letter = letter.lower()
        if letter in ("a", "e") and 2 <= len(rest) <= 2 + len(fields):
            tail, head = (
                word if is_relnet else lines.node_number(request, line, word, size)
                for word in rest[:2]
            )
            draft.add_edge(tail, head, dict(zip(fields, rest[2:], strict=False)), line)
            kinds.append(letter == "a")
        elif letter == "n" and rest[1:] in (["s"], ["t"], ["S"], ["T"]):
            role = "source" if rest[1] in "sS" else "target"
            earlier = as_list(draft.terminals.get(role, []))
            draft.terminals[role] = [*earlier, rest[0]] if earlier else rest[0]
        elif letter == "t" and is_relnet and len(rest) == 2:
            draft.terminals = {"source": rest[0], "target": rest[1]}
        elif letter == "t" and is_relnet:
            request.note(f"names {len(rest)} terminals; give two as --source and --target")
        # A colouring problem may have its geometry and its parameters on lines d, v and x.
        elif letter != "n" and not (letter in ("d", "v", "x") and problem in _COLOURING):
            raise request.error(line, f"{' '.join(words)[:40]!r} is no line of {draft.format}")
    if stated is not None:
        # Some colouring problems count each edge from both ends.
        if stated not in (len(draft.tails), len(draft.tails) * (1 if True in kinds else 2)):
            raise lines.wrong_count(request, "DIMACS", stated, len(draft.tails))
        if stated != len(draft.tails):
            request.note(f"declares {stated:,} edges and has half as many, so it may be cut short")
        draft.add_numbered_nodes(size)
    draft.direction = of_edges(kinds, "lines that start with 'a' are arcs, and with 'e' edges")
    return assemble(draft)
