"""Tells comments from edges whose first node has a name such as `#ash`."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.header import is_header
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, texts, used

_TIGHT = re.compile(r"\s*[#%][^\s#%]")


def comment_signs(options: ReadOptions) -> tuple[str, ...]:
    return () if options.comments == "none" else tuple(options.comments or "#%")


def without_comments(
    request: Request, text: str, rows: Callable[[], Iterator[Row]], separator: str
) -> Iterator[Row]:
    """The rows of data. The last comment above them is their header, if it names the columns."""
    options, signs = request.options, comment_signs(request.options)

    plain_rows = (row for row in rows() if not row[1][0].lstrip().startswith(signs))
    top = list(islice(plain_rows, HEADER_WITHIN))
    header, commented = next((row for row in top if is_header(row[1], options)), None), None
    if header is None and options.header is not False:
        above = [row for row in islice(rows(), 5000) if not top or row[0] < top[0][0]]
        header = commented = _commented_header(request, above, top, separator)
    kept, start = set[int](), header[0] if header else 0
    if options.comments is None and _has_signed_lines(text, start):
        sample = [cells for line, cells in top if line > start]
        kept = _signed_edges(request, text, rows(), header, sample, separator)
    body = (row for row in rows() if not row[1][0].lstrip().startswith(signs) or row[0] in kept)
    return chain([commented], (row for row in body if row[0] > start)) if commented else body


def _commented_header(
    request: Request, above: list[Row], top: list[Row], separator: str
) -> Row | None:
    for line, cells in reversed(above):
        if separator != " " and cells[0].strip() == "#" and is_header(cells, request.options):
            return line, cells  # a column of row numbers
        names = [cell for cell in [cells[0].lstrip("#% "), *cells[1:]] if cell]
        if is_header(names, request.options):
            widths = (len(top[0][1]), used(top[0][1])) if top else (len(names),)
            return (line, names) if len(names) in widths else None
    return None


def _has_signed_lines(text: str, header_line: int) -> bool:
    """Whether any line below the header may be more than a comment. This spares a second pass."""
    if "#" not in text and "%" not in text:
        return False
    below = "\n" + text.split("\n", header_line)[-1]
    tight = re.search(r'\n[ \t]*"?[#%][^\s#%]', below)
    return bool(tight or re.search(r'\n[^\n#%][^\n]*[,;|\t] *"?[#%] ', below[:1_000_000]))


def _signed_edges(
    request: Request, text: str, rows: Iterator[Row], header: Row | None,
    sample: list[Sequence[str]], separator: str,
) -> set[int]:  # fmt: skip
    """The lines that start with a sign and are edges, as the names of other nodes show."""
    options, start = request.options, header[0] if header else 0
    asked = [options.column(role) or "" for role in ("from", "to")]
    ends = [int(each) - 1 for each in asked if each.isdecimal()] or [0, 1]
    if header:
        ends = [at for pair in named_ends(texts(header[1]), options) for at in pair] or ends
    width = len(header[1]) if header else max(map(len, sample[-1:]), default=0)
    columns = enumerate(zip(*sample, strict=False))
    numeric = [at for at, cells in columns if 0 < at < width and all(map(looks_numeric, cells))]

    def fits(cells: Sequence[str]) -> bool:
        least = width if separator == " " else 2
        values = (cells[at].lstrip("#%") for at in numeric if at < len(cells) and cells[at].strip())
        return max(2, least) <= used(cells) <= (width or 4) and all(map(looks_numeric, values))

    doubtful, names = list[Row](), set[str]()
    for line, cells in rows:
        is_signed = cells[0].lstrip().startswith(("#", "%"))
        if line <= start or (is_signed and not fits(cells)):
            continue
        if is_signed:
            doubtful.append((line, cells))
        if not is_signed or _TIGHT.match(cells[0]):
            others = (cells[at].strip() for at in ends if 0 < at < len(cells))
            names.update(name for name in others if name.startswith(("#", "%")))
    signs = {name[0] for name in names} | set(re.findall(r'(?m)^"([#%])[^\s"]+"[^\n]', text))
    firsts = {line: cells[0].strip() for line, cells in doubtful}
    kept = [n for n, x in firsts.items() if x in names or (_TIGHT.match(x) and x[0] in signs)]
    if kept:
        request.note(
            f"nodes have names such as {firsts[kept[0]]!r}, so lines that start like comments are "
            f"read as edges ({len(kept):,} in all); --comments '{firsts[kept[0]][0]}' skips them"
        )
    skipped = {line for line, name in firsts.items() if _TIGHT.match(name)} - {*kept}
    for line, cells in doubtful if separator != " " else ():
        if line in skipped and any(map(looks_numeric, cells[2:])):
            advice = f"settle it with --comments '{firsts[line][0]}' or --comments none"
            raise request.error(line, f"{cells[0]!r} could start a comment or be a node; {advice}")
    if skipped:
        request.note(
            f"line {min(skipped)}, which starts with {firsts[min(skipped)]!r}, is skipped as a "
            f"comment but is shaped as an edge ({len(skipped):,} in all); --comments none reads it"
        )
    return set(kept)
