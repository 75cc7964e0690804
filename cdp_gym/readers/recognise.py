"""Finds a file's format by its content, or failing that by its name, and calls its reader."""

import re
from collections.abc import Callable
from pathlib import Path

from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import decode, read_bytes
from cdp_gym.readers.common.xml import declared_encoding, read_xml
from cdp_gym.readers.foreign import refuse_foreign_bytes, refuse_foreign_text
from cdp_gym.readers.formats import adjacency_lists as lists
from cdp_gym.readers.formats.dimacs import DIMACS_START, read_dimacs
from cdp_gym.readers.formats.gexf import GexfReader
from cdp_gym.readers.formats.gml import GML_START, read_gml
from cdp_gym.readers.formats.graphml import GraphMlReader
from cdp_gym.readers.formats.json_graphs import read_json
from cdp_gym.readers.formats.matrix_market import read_matrix_market
from cdp_gym.readers.formats.networkx_lists import (
    DICT_LINE,
    MULTILINE,
    read_dict_lines,
    read_multiline,
)
from cdp_gym.readers.formats.pajek import read_pajek
from cdp_gym.readers.formats.sndlib import SndlibReader, read_sndlib_text
from cdp_gym.readers.formats.tgf import is_tgf, read_tgf
from cdp_gym.readers.tables.any_table import read_workbook
from cdp_gym.readers.tables.delimited import read_delimited
from cdp_gym.readers.tables.konect import KONECT_START, read_konect
from cdp_gym.readers.tables.tntp import TNTP_MARK, read_tntp
from cdp_gym.support.notices import notify

Reader = Callable[[Request, str], Parsed]

# A format must show itself within this many characters, and under a title of this many lines.
_TOP, _TITLE_LINES = 2**16, 5
_XML_ROOTS = {
    "graphml": GraphMlReader, "graph": GraphMlReader, "gexf": GexfReader, "network": SndlibReader,
}  # fmt: skip


def _read_xml(request: Request, text: str) -> Parsed:
    return read_xml(request, text, _XML_ROOTS)


# How each format starts. What stands above that is comments, or a title.
_STARTS: list[tuple[re.Pattern[str], Reader]] = [
    (re.compile(rf"^[ \t]*(?:{start})", re.I | re.M), reader)
    for start, reader in (
        (r"<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|network|graph)[\s>])", _read_xml),
        (r'(\[\s*)?\{\s*"|\[\s*\[\s*["\d-]', read_json),
        (r"%+ ?MatrixMarket\b", read_matrix_market),
        (r"\*(network\b.*|vertices\s+\d+.*|(arcs|edges)(list)?[ \t]*)$", read_pajek),
        (r"\?SNDlib native format", read_sndlib_text),
        (KONECT_START, read_konect),
        (GML_START, read_gml),
        (DIMACS_START, read_dimacs),
    )
]
_BY_OPTION: dict[str | None, Reader] = {
    "table": read_delimited,
    "matrix": read_delimited,
    "adjacency-list": lists.read_adjacency_list,
    "tgf": read_tgf,
    "sif": lists.read_sif,
}
_BY_SUFFIX: dict[str, Reader] = {
    ".graphml": _read_xml,
    ".gexf": _read_xml,
    ".gml": read_gml,
    ".json": read_json,
    ".cyjs": read_json,
    ".adjlist": lists.read_adjacency_list,
    ".lgl": lists.read_lgl,
    ".tgf": read_tgf,
}


def plain_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def parse(request: Request) -> Parsed:
    path, options = request.path, request.options
    content, suffix = read_bytes(path), plain_name(path).suffix.lower()
    refuse_foreign_bytes(path, content)
    if content.startswith(b"PK\x03\x04") or suffix in (".xlsx", ".xlsm"):
        return read_workbook(request, content)
    text = decode(path, content, options.encoding or declared_encoding(content))
    del content
    if TNTP_MARK.search(top := text[:_TOP]):
        return read_tntp(request, text)
    if options.format in _BY_OPTION:
        return _BY_OPTION[options.format](request, text)
    starts = [(found.start(), reader) for start, reader in _STARTS if (found := start.search(top))]
    if starts:
        start, reader = min(starts, key=lambda each: each[0])
        if (body := _without_title(path, text, start, reader is read_dimacs)) is not None:
            return reader(request, body)
    refuse_foreign_text(path, top, suffix)
    return _by_shape(request, text, suffix)(request, text)


def _without_title(path: Path, text: str, start: int, has_c_comments: bool) -> str | None:
    """The text with blank lines above its start, or None if too much stands there for a title."""
    above = text[:start].split("\n")
    comment = r"\s*([#%]|c\b|$)" if has_c_comments else r"\s*([#%]|$)"
    title = [line.strip() for line in above if not re.match(comment, line, re.I)]
    if len(title) > _TITLE_LINES or any(line.startswith(("<", "{", "[")) for line in title):
        return None
    if title:
        notify(path, f"the text above line {len(above)}, {title[0][:40]!r}, is skipped as a title")
    return "\n" * (len(above) - 1) + text[start:]


def _by_shape(request: Request, text: str, suffix: str) -> Reader:
    """The formats that have no mark of their own."""
    options, top = request.options, text[:_TOP]
    if suffix in _BY_SUFFIX and suffix != ".adjlist":
        return _BY_SUFFIX[suffix]
    if re.match(r"\s*<[a-z][\w:.-]*(\s+[\w:.-]+\s*=|>\s*<)", top, re.I):
        return _read_xml
    if MULTILINE.search(top):
        return read_multiline
    if len(re.findall(DICT_LINE, top)) > len(re.findall(r"(?m)^[ \t]*[^\s#]", top)) / 4:
        return read_dict_lines
    if options.from_column or options.to_column or options.header is not None:
        return read_delimited
    if suffix == ".adjlist" or lists.NETWORKX_HEAD.search(top):
        return lists.read_adjacency_list
    if suffix == ".sif":
        return lists.read_sif
    return read_tgf if is_tgf(text) else read_delimited
