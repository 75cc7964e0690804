"""TNTP's road networks: metadata, and then a table whose header starts with `~`."""

import re

from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.rows import Row, Style, filled
from cdp_gym.readers.tables.splitting import lines_of

TNTP_MARK = re.compile(r"(?im)^[ \t]*<number of links>[ \t]*(\d+)")


def read_tntp(request: Request, text: str) -> Parsed:
    rows, header = list[Row](), list[Row]()
    for line, content in enumerate(lines_of(text), start=1):
        if (content := content.strip(" \t\n;")).startswith("~"):
            between = r"\t|  " if re.search(r"\w(\s*\t|  )", content) else " "
            names = filled(re.split(between, content[1:]))
            header = header if rows or len(names) < 2 else [(line, names)]
        elif content and not content.startswith("<"):
            rows.append((line, content.split()))
    header = [row for row in header if rows and len(row[1]) == len(rows[0][1])]
    if (stated := TNTP_MARK.search(text)) and int(stated[1]) != len(rows):
        request.note(f"TNTP's metadata promise {stated[1]} links, but there are {len(rows):,}")
    if (first := re.search(r"(?i)<first thru node>\s*(\d+)", text)) and int(first[1]) > 1:
        request.note(f"TNTP's zones, the nodes below {first[1]}, may be passed through here")
    return read_table(request, header + rows, Style("TNTP", " ", has_no_header=True))
