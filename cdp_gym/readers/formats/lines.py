"""What the formats share that give a node or an edge on each line."""

import re
from collections.abc import Iterator

from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.text import check_edge_count
from cdp_gym.readers.tables.comments import comment_signs
from cdp_gym.readers.tables.splitting import lines_of, words_of


def numbered_words(
    request: Request, text: str, comments: tuple[str, ...]
) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that is neither empty nor a comment."""
    for number, line in enumerate(lines_of(text), start=1):
        words = words_of(line) if line.strip(" \t\n,;") else None
        if words and not line.lstrip().startswith(comments):
            yield number, words


def data_lines(request: Request, text: str) -> Iterator[tuple[int, str]]:
    """The lines that are no comments, in a format where a line starts with a node's name."""
    signs, is_asked = comment_signs(request.options), request.options.comments is not None
    # networkx's three lines at the top are comments, whatever its nodes are called.
    text = re.sub(r"\A\s*#.*\n\s*# GMT .*\n", lambda head: "\n" * head[0].count("\n"), text)
    in_names = set() if is_asked else set(re.findall(r"(?m)^(?![#%]\s).*?\S +([#%])[^\s#%]", text))
    doubts: list[int] = []
    for number, line in enumerate(map(str.strip, lines_of(text)), start=1):
        if not line.startswith(signs):
            if line:
                yield number, line
        elif re.match(r"[#%][^\s#%]", line) and not is_asked:
            if line[0] in in_names:
                yield number, line
            else:
                doubts.append(number)
    if doubts:
        request.note(
            f"line {doubts[0]} is skipped as a comment, but may start with a node's name; "
            "--comments none reads it"
        )


def is_zero(word: str) -> bool:
    return not word.lower().partition("e")[0].strip("+-0.,") and "0" in word


def whole_number(request: Request, line: int, word: str, meaning: str) -> int:
    if not (word.isascii() and word.isdecimal() and len(word) < 19):
        raise request.error(line, f"{meaning} must be a whole number, not {word[:40]!r}")
    return int(word)


def node_number(request: Request, line: int, word: str, count: int) -> int:
    number = whole_number(request, line, word, "a node")
    if not 1 <= number <= count:
        raise request.error(line, f"the nodes are numbered from 1 to {count:,}, not {number:,}")
    return number


def stated_edges(request: Request, line: int, word: str) -> int:
    count = whole_number(request, line, word, "the number of edges")
    check_edge_count(request.path, count)
    return count


def wrong_count(request: Request, format_name: str, stated: int, found: int) -> ValueError:
    return request.error(
        None,
        f"the {format_name} header promises {stated:,} entries, but there are {found:,}; the file "
        "may be cut short",
    )
