"""Finds a file's format by its content, or failing that by its name, and calls its reader."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cdp_gym.readers.common.assemble import Draft, assemble
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import decode, read_bytes
from cdp_gym.readers.common.xml import declared_encoding, read_xml
from cdp_gym.readers.foreign import refuse_foreign_bytes, refuse_foreign_text
from cdp_gym.readers.formats import adjacency_lists as lists
from cdp_gym.readers.formats import dimacs, gml, networkx_lists, pajek, sndlib, tgf
from cdp_gym.readers.formats.gexf import GexfReader
from cdp_gym.readers.formats.graphml import GraphMlReader
from cdp_gym.readers.formats.json_graphs import read_json
from cdp_gym.readers.formats.matrix_market import read_matrix_market
from cdp_gym.readers.tables import konect, tntp
from cdp_gym.readers.tables.any_table import read_workbook
from cdp_gym.readers.tables.delimited import read_delimited

# A graph format's reader fills a draft. An error of any reader gets the request's line.
Reader = Callable[[Request, str], Parsed | Draft]

# A format must show itself within this many characters, and under a title of this many lines.
_TOP, _TITLE_LINES = 2**16, 5
_XML_ROOTS = {"graphml": GraphMlReader, "graph": GraphMlReader, "gexf": GexfReader}
_read_xml = partial(read_xml, readers=_XML_ROOTS | {"network": sndlib.SndlibReader})
# How each format starts. What stands above that is comments, or a title.
_STARTS: dict[str, Reader] = {
    r"<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|network|graph)[\s>])": _read_xml,
    r'(\[\s*)?\{\s*"|\[\s*\[\s*["\d-]': read_json,
    r"%+ ?MatrixMarket\b": read_matrix_market,
    r"\*(network\b.*|vertices\s+\d+.*|(arcs|edges)(list)?[ \t]*)$": pajek.read_pajek,
    r"\?SNDlib native format": sndlib.read_sndlib_text,
    konect.KONECT_START: konect.read_konect,
    gml.GML_START: gml.read_gml,
    dimacs.DIMACS_START: dimacs.read_dimacs,
}
# By the value of --format, or by the file's suffix.
_BY_NAME: dict[str | None, Reader] = {
    "table": read_delimited, "matrix": read_delimited, "tgf": tgf.read_tgf, "sif": lists.read_sif,
    "adjacency-list": lists.read_adjacency_list, ".graphml": _read_xml, ".gexf": _read_xml,
    ".gml": gml.read_gml, ".json": read_json, ".cyjs": read_json, ".lgl": lists.read_lgl,
    ".tgf": tgf.read_tgf,
}  # fmt: skip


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
    with request.locating():
        reader, text = _recognise(request, text, suffix)
        found = reader(request, text)
    return assemble(found) if isinstance(found, Draft) else found


def _recognise(request: Request, text: str, suffix: str) -> tuple[Reader, str]:
    if tntp.TNTP_MARK.search(top := text[:_TOP]):
        return tntp.read_tntp, text
    if request.options.format:
        return _BY_NAME[request.options.format], text
    marks = ((re.search(rf"(?im)^[ \t]*(?:{mark})", top), each) for mark, each in _STARTS.items())
    if starts := {found.start(): reader for found, reader in marks if found}:
        reader = starts[min(starts)]
        if body := _without_title(request, text, min(starts), reader is dimacs.read_dimacs):
            return reader, body
    refuse_foreign_text(request.path, top, suffix)
    return _BY_NAME.get(suffix) or _by_shape(request, text, suffix), text


def _without_title(request: Request, text: str, start: int, has_c_comments: bool) -> str | None:
    """The text with blank lines above its start, or None if too much stands there for a title."""
    above = text[:start].split("\n")
    comment = r"\s*([#%]|c\b|$)" if has_c_comments else r"\s*([#%]|$)"
    title = [line.strip() for line in above if not re.match(comment, line, re.I)]
    if len(title) > _TITLE_LINES or any(line.startswith(("<", "{", "[")) for line in title):
        return None
    if title:
        request.note(f"the text above line {len(above)}, {title[0][:40]!r}, is skipped as a title")
    return "\n" * (len(above) - 1) + text[start:]


def _by_shape(request: Request, text: str, suffix: str) -> Reader:
    """The formats that have no mark of their own."""
    options, top = request.options, text[:_TOP]
    if re.match(r"\s*<[a-z][\w:.-]*(\s+[\w:.-]+\s*=|>\s*<)", top, re.I):
        return _read_xml
    if networkx_lists.MULTILINE.search(top):
        return networkx_lists.read_multiline
    if 4 * len(networkx_lists.DICT_LINE.findall(top)) > len(re.findall(r"(?m)^[ \t]*[^\s#]", top)):
        return networkx_lists.read_dict_lines
    if options.from_column or options.to_column or options.header is not None:
        return read_delimited
    if suffix == ".adjlist" or lists.NETWORKX_HEAD.search(top):
        return lists.read_adjacency_list
    if suffix == ".sif":
        return lists.read_sif
    return tgf.read_tgf if tgf.is_tgf(text) else read_delimited
