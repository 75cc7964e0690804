"""Excel workbooks, through openpyxl, which refuses XML entities as defusedxml is installed."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from cdp_gym.readers.common.numbers import UNSAVED, Share, looks_numeric
from cdp_gym.readers.common.text import check_size
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, filled
from cdp_gym.support.locks import Lock
from cdp_gym.support.notices import notify

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, TypeError, IndexError, OSError)
# All threads share the filters of warnings, so two that put them back could leave them wrong.
_FILTERING = Lock()

HeaderTest = Callable[[Sequence[Any]], object]


@contextmanager
def open_workbook(path: Path, content: bytes) -> Iterator["Workbook"]:
    try:
        with _FILTERING, zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            check_size(path, sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" not in archive.namelist():
                raise ValueError(f"{path}: a zip archive, and no xlsx workbook; unpack it first")
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield Workbook(path, content)
    except (ValueError, *_DAMAGE) as error:
        if str(error).startswith(str(path)):
            raise
        cause = str(error).partition("\n")[0]
        raise ValueError(f"{path}: not a readable xlsx workbook ({cause})") from None


class Workbook:
    """Sheets go by their names."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._path, self._content, self._reader = path, content, _loaded(content, values=True)
        self._sheets = {sheet.title: sheet for sheet in self._reader.wb.worksheets}

    def having(self, test: HeaderTest) -> list[str]:
        """The sheets with such a row near their top."""
        tops = {name: islice(_rows(sheet), HEADER_WITHIN) for name, sheet in self._sheets.items()}
        return [name for name, rows in tops.items() if any(test(row[1]) for row in rows)]

    def choose(self, name: str | None, flag: str, *headers: HeaderTest) -> str:
        """The named sheet, or else the only one with a header, or failing that with content."""
        if name in self._sheets:
            return str(name)
        found = next(filter(None, map(self.having, (*headers, bool))), [*self._sheets][:1])
        hidden = [each for each in found if self._sheets[each].sheet_state != "visible"]
        # An old copy may have a header that the present sheet lacks.
        tables = self.having(lambda cells: len(filled(cells)) > 1) if hidden == found else []
        found = [each for each in found if each not in hidden] or list({*found, *tables})
        if name is not None or len(found) != 1:
            listed = (each for each in self._sheets if name is not None or each in found)
            names = ", ".join(repr(each) + " (hidden)" * (each in hidden) for each in listed)
            missing = f"has no sheet {name!r}; " * (name is not None)
            raise ValueError(f"{self._path}: {missing}choose one of the sheets {names} with {flag}")
        if hidden:
            notify(self._path, f"{hidden[0]!r} is a hidden sheet; the one read is {found[0]!r}")
        return found[0]

    def rows(self, name: str) -> Iterator[Row]:
        """The cells as the sheet shows them. Read-only openpyxl does not say which are merged."""
        from openpyxl.utils import range_boundaries

        archive, parser, unsaved = self._reader.archive, self._reader.parser, set[tuple[int, int]]()
        xml = archive.read(next(to.target for of, to in parser.find_sheets() if of.name == name))
        if re.search(rb"<(\w+:)?f[ >]", xml):
            # Writers that work nothing out save a 0, and ask for all to be worked out on opening.
            is_stale = b'fullCalcOnLoad="1"' in archive.read(parser.workbook_part_name)
            formulas = _cells(_loaded(self._content, values=False).wb[name])
            unsaved = {
                (cell.row, cell.column)
                for rows in zip(_cells(self._sheets[name]), formulas, strict=True)
                for cell, formula in zip(*rows, strict=True)
                if formula.data_type == "f" and cell.data_type == "n"
                if cell.value is None or (is_stale and cell.value == 0)
            }
        ranges = re.findall(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
        merged = sorted((range_boundaries(each.decode()) for each in ranges), key=lambda r: -r[1])
        rows = _rows(self._sheets[name], unsaved)
        return _unmerged(rows, merged) if merged else rows


def _unmerged(rows: Iterator[Row], merged: list[tuple[int, ...]]) -> Iterator[Row]:
    """A merged cell's value holds for all that it covers. A heading is not spread sideways."""
    covering: dict[int, tuple[int, Any]] = {}  # for each column, the last row and the value
    for line, cells in rows:
        while merged and merged[-1][1] <= line:
            left, top, right, bottom = merged.pop()
            value = cells[left - 1] if top == line and left <= len(cells) else None
            columns = range(left - 1, right if looks_numeric(value) else left)
            covering |= dict.fromkeys(columns, (bottom, value))
        shown = {at: value for at, (bottom, value) in covering.items() if line <= bottom}
        # One link may take two rows, of which the second has only a remark of its own.
        if len(shown) > 2 and not any(map(looks_numeric, cells)):
            shown = {}
        shown = dict(enumerate(cells)) | shown
        yield line, list(map(shown.get, range(max(shown) + 1)))


def _loaded(content: bytes, values: bool) -> Any:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=values)
    reader.read()
    return reader


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would hide rows
    return sheet.iter_rows()


def _rows(sheet: Any, unsaved: Container[tuple[int, int]] = ()) -> Iterator[Row]:
    for line, cells in enumerate(_cells(sheet), start=1):
        values = [UNSAVED if (line, at) in unsaved else _value(c) for at, c in enumerate(cells, 1)]
        if filled(values):
            yield line, values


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
