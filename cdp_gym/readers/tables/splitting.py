"""Splits lines of text into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from cdp_gym.readers.tables.rows import Row

# In order of preference: a comma may be a decimal mark, and a space may be part of a name.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def with_double_quotes(text: str, top: list[str], separator: str) -> str:
    """Single quotes count as quotes if each row has some, or if only that makes the rows even."""
    between = r"\s" if separator == " " else re.escape(separator[0]) + r"\n"
    quoted = re.compile(rf"(?<![^{between}]) *'((?:[^'\n]|'')*)' *(?![^{between}])")
    rows = [line for line in top if not line.startswith(("#", "%"))]
    if "'" not in text or not any(map(quoted.search, rows)):
        return text

    def doubled(text: str) -> str:
        return quoted.sub(lambda m: ' "' + m[1].replace("''", "'").replace('"', '""') + '" ', text)

    before, after = ({len(cells_of(way(row), separator)) for row in rows} for way in (str, doubled))
    are_quotes = len(after) < len(before) or all(map(quoted.search, rows[1:] or rows))
    return doubled(text) if are_quotes else text


def declared_separator(text: str) -> tuple[str, str]:
    """The text without Excel's own hint, and the separator in that hint, if there is one."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.I)
    return ("\n" + text[declared.end() :], declared[1]) if declared else (text, "")


def lines_of(text: str) -> Iterator[str]:
    """Split a megabyte at a time, which is fast and never holds every line at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def words_of(line: str) -> list[str]:
    """What stands between spaces or in quotes."""
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def cells_of(line: str, separator: str) -> list[str]:
    try:
        return list(next(split(Path(), [line], separator), (0, []))[1])
    except ValueError:
        return []


def split(
    path: Path, lines: Iterable[str], separator: str, trailing_comments: bool = True
) -> Iterator[Row]:
    """The rows that are not empty. A space as the separator stands for any run of white space."""
    if separator == " ":
        for number, line in enumerate(lines, start=1):
            if trailing_comments and "#" in line:
                line = re.sub(r"\s#(\s.*)?$", "", line.rstrip())
            if any(cells := words_of(line) if '"' in line else line.split()):
                yield number, cells
        return
    if len(separator) > 1:  # which the csv module cannot take
        yield from split(path, (line.replace(separator, "\x1f") for line in lines), "\x1f")
        return
    # Spaces after a closing quote would be an error to the strict reader.
    spaced = re.compile(rf'" +(?={re.escape(separator)}|$)')
    tidy = (spaced.sub('"', line) if '" ' in line else line for line in lines)
    reader, number = csv.reader(tidy, delimiter=separator, skipinitialspace=True, strict=True), 1
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        cause = f"bad quoting or an overlong cell ({error})"
        raise ValueError(f"{path}, line {number}: {cause}") from None
