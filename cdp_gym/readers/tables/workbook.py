"""Excel workbooks, through openpyxl, which refuses XML entities as defusedxml is installed."""

import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from cdp_gym.readers.common import text
from cdp_gym.readers.common.numbers import Share
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.header import is_header
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, Style
from cdp_gym.readers.tables.site_table import is_site_header
from cdp_gym.support.locks import Lock

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, TypeError, IndexError, OSError)
# All threads share the filters of warnings, so two that put them back could leave them wrong.
_FILTERING = Lock()


HeaderTest = Callable[[Sequence[Any]], bool]


def read_workbook(request: Request, content: bytes) -> Parsed:
    path, options = request.path, request.options
    with _opened(path, content) as book:
        of_sites = partial(is_site_header, options=options)
        of_edges = partial(is_header, options=options)
        sheet = _sheet(
            path, book, options.sheet, "--sheet", lambda row: of_edges(row) and not of_sites(row),
            of_edges,
        )  # fmt: skip
        parsed = read_table(request, _rows(sheet), Style(f"xlsx, sheet {sheet.title!r}", None))
        others = [each for each in book.worksheets if each is not sheet and _has(each, of_sites)]
        return replace(parsed, site_sheets=[each.title for each in others])


def sheet_rows(
    path: Path, content: bytes, name: str | None, is_header: HeaderTest, flag: str = "--sheet"
) -> list[Row]:
    """The rows of a table of any kind."""
    with _opened(path, content) as book:
        return list(_rows(_sheet(path, book, name, flag, is_header)))


@contextmanager
def _opened(path: Path, content: bytes) -> Iterator[Any]:
    import openpyxl

    try:
        with _FILTERING, zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > text.MAX_BYTES:
                raise text.too_large(path)
            if "[Content_Types].xml" not in archive.namelist():
                raise ValueError(f"{path}: a zip archive, and no xlsx workbook; unpack it first")
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (ValueError, *_DAMAGE) as error:
        if str(error).startswith(str(path)):
            raise
        cause = str(error).partition("\n")[0]
        raise ValueError(f"{path}: not a readable xlsx workbook ({cause})") from None


def _sheet(path: Path, book: Any, name: str | None, flag: str, *headers: HeaderTest) -> Any:
    """The named sheet, or else the only one with a header, or else the only one with content."""
    sheets = [sheet for sheet in book.worksheets if name in (None, sheet.title)]
    fitting = ([sheet for sheet in sheets if _has(sheet, test)] for test in (*headers, bool))
    found = next(filter(None, fitting), sheets[:1])
    if len(found) != 1:
        names = ", ".join(repr(sheet.title) for sheet in found or book.worksheets)
        missing = f"has no sheet {name!r}; " * (name is not None)
        raise ValueError(f"{path}: {missing}choose one of the sheets {names} with {flag}")
    return found[0]


def _has(sheet: Any, is_header: HeaderTest) -> bool:
    return any(is_header(cells) for _, cells in islice(_rows(sheet), HEADER_WITHIN))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would hide rows
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        values = [_value(cell) for cell in cells]
        if any(value is not None and str(value).strip() for value in values):
            yield number, values


def _value(cell: Any) -> Any:
    """A cell as its sheet shows it, where that affects its meaning."""
    value, style = cell.value, str(cell.number_format)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if "%" in style:
        return Share(value)
    if value == int(value):
        return f"{int(value):0{len(style)}d}" if set(style) == {"0"} else int(value)
    return value
