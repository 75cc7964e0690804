"""What the formats share that give a node or an edge on each line."""

import re
from collections.abc import Iterator

from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.comments import comment_signs
from cdp_gym.readers.tables.splitting import lines_of, words_of


def words_by_line(request: Request, text: str, comments: tuple[str, ...]) -> Iterator[list[str]]:
    """The words of each line that is neither empty nor a comment. The request follows along."""
    for request.line, line in enumerate(lines_of(text), start=1):
        is_data = line.strip(" \t\n,;") and not line.lstrip().startswith(comments)
        if is_data and (words := words_of(line)):
            yield words
    request.line = None


def data_lines(request: Request, text: str) -> Iterator[str]:
    """The lines that are no comments, in a format where a line starts with a node's name."""
    signs, is_asked = comment_signs(request.options), request.options.comments is not None
    # networkx's three lines at the top are comments, whatever its nodes are called.
    text = re.sub(r"\A\s*#.*\n\s*# GMT .*\n", lambda head: "\n" * head[0].count("\n"), text)
    in_names = set() if is_asked else set(re.findall(r"(?m)^(?![#%]\s).*?\S +([#%])[^\s#%]", text))
    doubts = []
    for request.line, line in enumerate(map(str.strip, lines_of(text)), start=1):
        may_be_name = not is_asked and re.match(r"[#%][^\s#%]", line)
        if line and (not line.startswith(signs) or (may_be_name and line[0] in in_names)):
            yield line
        elif may_be_name:
            doubts.append(request.line)
    request.line = None
    if doubts:
        doubt = "but may start with a node's name; --comments none reads it"
        request.note(f"line {doubts[0]} is skipped as a comment, {doubt}")


def is_zero(word: str) -> bool:
    """However it is written: as `0`, as `-0.0e+00`, or as a lone dot."""
    has_only_zeros = "0" in word and not word.lower().partition("e")[0].strip("+-0.,")
    return has_only_zeros or not word.strip(".,")


def whole_number(word: str, meaning: str) -> int:
    if not (word.isascii() and word.isdecimal() and len(word) < 19):
        raise ValueError(f"{meaning} must be a whole number, not {word[:40]!r}")
    return int(word)


def node_number(word: str, count: int) -> int:
    if not 1 <= (number := whole_number(word, "a node")) <= count:
        raise ValueError(f"the nodes are numbered from 1 to {count:,}, not {number:,}")
    return number


def check_count(format_name: str, stated: int, found: int) -> None:
    if stated != found:
        cause = f"promises {stated:,} entries, but there are {found:,}; the file may be cut short"
        raise ValueError(f"the {format_name} header {cause}")
