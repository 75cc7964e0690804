"""A workbook of edges, and the rows of any other table, from a text file or from a workbook."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import decode
from cdp_gym.readers.foreign import refuse_foreign_bytes
from cdp_gym.readers.tables import splitting
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.header import is_header
from cdp_gym.readers.tables.rows import Style
from cdp_gym.readers.tables.site_table import is_site_header
from cdp_gym.readers.tables.table import Table
from cdp_gym.readers.tables.workbook import HeaderTest, open_workbook

Count = Callable[[Sequence[str]], int]


def read_workbook(request: Request, content: bytes) -> Parsed:
    of_edges, of_sites = (partial(f, options=request.options) for f in (is_header, is_site_header))
    with open_workbook(request.path, content) as book:
        tests = (lambda row: of_edges(row) and not of_sites(row)), of_edges
        name = book.choose(request.options.sheet, "--sheet", *tests)
        style = Style(f"xlsx, sheet {name!r}")
        others = [each for each in book.having(of_sites) if each != name]
        return replace(read_table(request, book.rows(name), style), site_sheets=others)


def open_table(
    request: Request, content: bytes, flag: str, understood: Count, *headers: HeaderTest
) -> Table:
    """The tests for `headers` find the sheet, or else the user must name it with `flag`.

    The separator is the one under which most cells are `understood`.
    """
    refuse_foreign_bytes(path := request.path, content)
    if content.startswith(b"PK\x03\x04"):
        with open_workbook(path, content) as book:
            rows = book.rows(book.choose(request.options.sheet, flag, *headers))
            return Table(request, Style("xlsx"), list(rows))
    text, separator = splitting.declared_separator(decode(path, content, request.options.encoding))
    text = re.sub(r"(?m)^[#%]( .*)?$", "", text)
    top = list(islice(filter(str.strip, splitting.lines_of(text)), 5))
    cells = {each: [splitting.cells_of(x, each) for x in top] for each in splitting.SEPARATORS}
    separator = separator or max(cells, key=lambda each: sum(map(understood, cells[each])))
    lines = splitting.lines_of(splitting.with_double_quotes(text, top, separator))
    return Table(request, Style("text", separator), list(splitting.split(path, lines, separator)))
