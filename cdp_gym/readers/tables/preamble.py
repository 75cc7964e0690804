"""What stands above a table's header or its first edge: titles, and lines of counts."""

import re
from collections.abc import Sequence

from cdp_gym.readers.common.end_names import end_pairs
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.header import known_header
from cdp_gym.readers.tables.rows import Row, filled, used
from cdp_gym.readers.tables.table import Table

_THING = r"(num(ber)?[ _]?(of)?[ _]?)?(nodes|vertices|edges|links|arcs)"
_WORDED_COUNTS = re.compile(
    rf"((({_THING}[ :=]*|[nmve] ?[:=] ?)\d+|\d+ {_THING})[ ,;]*){{1,2}}", re.I
)


def split_preamble(table: Table) -> tuple[int, list[str], list[Row]]:
    """Where the table starts, its titles, and lines of counts that the edges must bear out."""
    request, rows = table.request, table.rows
    if (at := known_header(request.options, rows)) is not None:
        width = used(rows[at][1])
        for line, cells in rows[:at]:
            is_edge = used(cells) == width and (width == 2 or any(map(looks_numeric, cells)))
            if is_edge and not _WORDED_COUNTS.fullmatch(" ".join(filled(cells))):
                cause = "looks like an edge or a listed node, but is above the header on line"
                advice = "remove it, or give --no-header if that is an edge too"
                raise request.error(line, f"{cause} {rows[at][0]}; {advice}")
        if at:
            request.note(f"line {rows[at][0]} is the header, so the text above it is skipped")
        return at, [" ".join(filled(row[1])) for row in rows[:at]], []
    titles, counts, at = list[str](), list[Row](), 0
    asked = request.options.column("p"), request.options.cost_column
    while at < len(rows) - 1:
        if (cells := filled(rows[at][1]))[1:] and request.options.header is False:
            break
        widths = {used(row[1]) for row in rows[max(at + 1, len(rows) - 3) :]}
        are_numbers = all(map(str.isdecimal, cells)) and used(rows[at][1]) == len(cells)
        is_title = len(cells) == 1 < max(widths) and cells[0] not in asked
        if are_numbers and _is_apart(cells, widths, at):
            counts.append(rows[at])
        elif is_title or _WORDED_COUNTS.fullmatch(" ".join(cells)):
            titles.append(" ".join(cells))
        else:
            break
        at += 1
    if titles:
        request.note(f"{titles[0][:40]!r} and all else above line {rows[at][0]} is skipped")
    _refuse_odd_first_row(request, rows[at:], table.style.separator == " ")
    return at, titles, counts


def check_counts(request: Request, counts: list[Row], nodes: int, edges: int) -> None:
    numbers = [int(cell[:18]) for _, cells in counts for cell in filled(cells)]
    line, stated = counts[0][0], " ".join(map(str, numbers))
    if not (agrees_with_edges(numbers, edges) or (len(numbers) == 1 and numbers[0] >= nodes)):
        cause = f"{stated!r} has the shape of no edge below it; if it is a line of counts, they do"
        sizes = f"{nodes:,} nodes and {edges:,} edges"
        raise request.error(line, f"{cause} not fit the {sizes}, so the file may be cut short")
    request.note(f"{stated!r} on line {line} is taken for counts, and is no edge")


def agrees_with_edges(numbers: Sequence[int], edges: int) -> bool:
    """A file that lists each link in both directions may count it once, and the reverse."""
    return any(number in (edges, 2 * edges, edges / 2) for number in numbers)


def _is_apart(cells: list[str], widths: set[int], at: int) -> bool:
    # A wider line of numbers is counts only as `rows columns entries`.
    is_shape = len(cells) == 3 and cells[0] == cells[1] and widths == {2}
    is_narrower = len(cells) < max(widths) and (len(widths) == 1 or len(cells) == 1)
    return at < 5 and (is_narrower or is_shape)


def _refuse_odd_first_row(request: Request, rows: list[Row], ragged: bool) -> None:
    """Its width would otherwise be taken for the table's, and the error would mislead."""
    (line, cells), widths = rows[0], {len(row[1]) for row in rows[1:]}
    if len(rows) < 3 or len(widths) > 1 or len(cells) in widths or end_pairs(filled(cells)):
        return
    has_row_names = widths == {len(cells) + 1} and str(rows[1][1][0]).isdecimal()
    lacks_last_cells = not ragged and used(cells) >= max(used(row[1]) for row in rows[1:])
    if not (has_row_names or lacks_last_cells):
        cause = f"has {len(cells)} columns, but the rows below it have {widths.pop()}"
        raise request.error(line, f"{cause}; if it is a title, start it with # and a space")
