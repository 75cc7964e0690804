"""The rows of a small table that is not of edges, from a text file or from a workbook."""

from collections.abc import Callable, Sequence
from pathlib import Path

from cdp_gym.readers.common.text import decode, read_bytes
from cdp_gym.readers.foreign import refuse_foreign_bytes
from cdp_gym.readers.tables.rows import Row
from cdp_gym.readers.tables.splitting import split_table
from cdp_gym.readers.tables.workbook import HeaderTest, sheet_rows


def read_rows(
    path: Path, encoding: str | None, sheet: str | None, flag: str, is_header: HeaderTest,
    understood: Callable[[Sequence[str]], int],
) -> tuple[list[Row], str | None]:  # fmt: skip
    """The rows, and the decimal mark of a number that could be read either way, if there is one.

    `is_header` finds the sheet, or else the user must name it with `flag`. The separator is the one
    under which most cells are `understood`.
    """
    refuse_foreign_bytes(path, content := read_bytes(path))
    if content.startswith(b"PK\x03\x04"):
        return sheet_rows(path, content, sheet, is_header, flag), None
    rows, separator = split_table(path, decode(path, content, encoding), understood)
    return rows, None if separator == ";" else "."
