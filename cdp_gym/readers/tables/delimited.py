"""CSV, TSV and whitespace edge lists: finds the separator, and hands on the rows."""

import re
from collections.abc import Iterator
from itertools import islice

from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import check_edge_count
from cdp_gym.readers.tables import splitting
from cdp_gym.readers.tables.comments import comment_signs, without_comments
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.header import is_header
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style
from cdp_gym.readers.tables.splitting import SEPARATORS, cells_of, lines_of
from cdp_gym.readers.tables.table import Fit


def read_delimited(request: Request, text: str) -> Parsed:
    return read_table(request, *delimited_rows(request, text))


def delimited_rows(request: Request, text: str) -> tuple[Iterator[Row], Style]:
    path, signs = request.path, comment_signs(request.options)
    check_edge_count(path, text.count("\n") - HEADER_WITHIN)
    text, declared = splitting.declared_separator(text)
    top = list(islice(filter(str.strip, lines_of(text)), 5000))
    separator = request.options.separator or declared or _separator(request, top)
    text = splitting.with_double_quotes(text, top, separator)

    def rows() -> Iterator[Row]:
        return splitting.split(path, lines_of(text), separator, "#" in signs)

    name = f"a table, separated by {SEPARATORS.get(separator, repr(separator))}"
    remarks = [line for line in top[:HEADER_WITHIN] if line.lstrip().startswith(signs)]
    style = Style(name, separator, remarks, bool(top and re.match(r'"\d+"', top[-1])))
    return without_comments(request, text, rows, separator), style


def _separator(request: Request, lines: list[str]) -> str:
    """The separator that shows a header, or else the one that splits most lines alike."""
    signs = comment_signs(request.options)
    data = [line for line in lines if not line.lstrip().startswith(signs)][:HEADER_WITHIN]
    data = data or lines[-HEADER_WITHIN:]  # every name may start with a sign
    # What stands in single quotes, such as a route, may hold any separator.
    data = [re.sub(r"(?<=[,;|\t])'[^']+'(?=[,;|\t]|$)", "x", line) for line in data]
    for separator in SEPARATORS:
        headed = any(is_header(cells_of(line, separator), request.options) for line in data)
        if headed and (separator == " " or not data[1:] or sum(separator in x for x in data) > 1):
            return separator
    tables = {separator: [cells_of(line, separator) for line in data] for separator in SEPARATORS}

    def agreement(separator: str) -> int:
        widths = list(map(len, tables[separator]))
        return max((widths.count(width) for width in widths if width > 1), default=0)

    best = max(SEPARATORS, key=agreement)
    if best == "\t":  # edge lists often mix tabs and spaces
        mixed = any("\t" not in line for line in lines if not line.startswith(signs))
        return " " if mixed and agreement(" ") >= agreement("\t") else best
    rivals = [each for each in SEPARATORS if agreement(each) == agreement(best)]
    if rivals[1:] and _overlap(tables[best]) > max(_overlap(tables[each]) for each in rivals[1:]):
        return best
    return _among_rivals(request, {each: _fit(tables[each], each) for each in rivals})


def _overlap(table: list[list[str]]) -> float:
    """How much of their values the first two columns share, or the two after an id."""
    return max(Fit([row[at : at + 2] for row in table if row[at + 1 :]]).overlap for at in (0, 1))


def _fit(table: list[list[str]], separator: str) -> int:
    """The number of cells if the rows are two names and then numbers, and otherwise 0."""
    rows = table[1:] or table  # the first may be a header
    if not rows or any(len(row) < 2 or not all(map(looks_numeric, row[2:])) for row in rows):
        return 0
    # Splitting `1, 2` at the space would leave the comma on a name.
    loose = separator == " " and any(cell != cell.strip(",;|") for row in rows for cell in row)
    return 0 if loose else len(rows[0])


def _among_rivals(request: Request, fits: dict[str, int]) -> str:
    """Names with commas in a list with spaces, or the reverse, split evenly in two ways."""
    first, best = next(iter(fits)), max(fits, key=fits.__getitem__)
    has_rival = best != first or sum(fit == fits[best] > 0 for fit in fits.values()) > 1
    named_csv = best == first and ".csv" in map(str.lower, request.path.suffixes)
    if has_rival and not named_csv:
        one, other = SEPARATORS[best], SEPARATORS[first if best != first else list(fits)[-1]]
        doubt = f"though {other} split its lines evenly too; --separator settles it"
        request.note(f"is read as separated by {one}, {doubt}")
    return best
