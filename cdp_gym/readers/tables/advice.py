"""What an error adds where a table has several readings: its first rows, and each one's flags."""

import re
from collections.abc import Iterator

from cdp_gym.readers.common.columns import ROLES, Roles, means_failure
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.values import lacking
from cdp_gym.readers.tables.header import is_header
from cdp_gym.readers.tables.rows import texts
from cdp_gym.readers.tables.table import Table
from cdp_gym.support.display import printable


def rows_and_flags(table: Table, readings: list[Roles]) -> str:
    options, numbers = table.request.options, range(1, len(table.names) + 1)
    rows = [numbers, *[table.names] * any(table.names), *(cells for _, cells in table.rows[:3])]
    shown = [[printable(cell, 16) for cell in texts(row)[:12]] for row in rows]
    widths = [max(len(row[at]) for row in shown if row[at:]) for at in range(max(map(len, shown)))]
    lines = ["Under the numbers of its columns, the table starts so:"]
    lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    if table.header:
        endings = [["--header"] * (not (options.header or is_header(table.header[1], options)))]
    else:  # a first row of words may be a header or an edge
        is_open = options.header is None and not any(map(looks_numeric, table.rows[0][1]))
        endings = [["--header"], ["--no-header"]][: 1 + all(table.rows[0][1])] if is_open else [[]]
    readings = [x for x in readings if all(all(table.columns[x[r]]) for r in ROLES[:2] if r in x)]
    flags = [" ".join([*_flags(table, roles), *end]) for roles in readings for end in endings]
    examples = ", with your own defaults" * any("--default" in each for each in flags)
    lines += [f"Add the flags of the right reading{examples}:"] * bool(flags)
    return "".join(f"\n  {line}" for line in [*lines, *(f"  {each}" for each in flags)])


def _flags(table: Table, roles: Roles) -> Iterator[str]:
    """A name serves only if a shell takes it as it is, and no other column has it."""
    options = table.request.options
    for role in (role for role in ROLES if role in roles and not options.column(role)):
        name = table.names[roles[role]]
        is_plain = re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and table.names.count(name) == 1
        flag = "failure" if role == "p" and means_failure(name) else role
        yield f"--{flag}-column {name if is_plain else roles[role] + 1}"
    for role in lacking(options, roles) if roles else ():
        yield f"--default-{role} {0.9 if role == 'p' else 1}"
