"""JSON: tells the project's own format, the node-link formats and pandas's tables apart."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from cdp_gym.readers.common.direction import flat_cell
from cdp_gym.readers.common.draft import Draft
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import check_nesting
from cdp_gym.readers.formats.node_link import is_node_link, read_node_link
from cdp_gym.readers.formats.own import GRAPH_FORMAT, naming_bad_fields, read_own
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.rows import Style, filled

_EXPECTED = "expected an object with nodes and edges, or a table as pandas writes it"


def read_json(request: Request, text: str) -> Parsed | Draft:
    check_nesting(request.path, text)
    try:
        record = _loads(text)
    except json.JSONDecodeError as error:
        raise request.error(error.lineno, f"not valid JSON ({error.msg})") from None
    with naming_bad_fields(request.path):
        if isinstance(record, dict) and record.get("format") == GRAPH_FORMAT:
            return read_own(request.path, record)
        if is_node_link(record):
            return read_node_link(request, record)
        rows = enumerate(_table(record, request.options), start=1)
        return read_table(request, rows, Style("a table in JSON"))


def _loads(text: str) -> Any:
    """One value, or a list of the objects of JSON Lines."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        lines = [line for line in text.split("\n") if line.strip()]
        if error.msg != "Extra data" or not all(line.lstrip().startswith("{") for line in lines):
            raise
        try:
            return [json.loads(line, object_pairs_hook=_without_repeats) for line in lines]
        except json.JSONDecodeError:
            raise error from None


def _table(record: Any, options: ReadOptions) -> Iterator[list[Any]]:
    """The header and the rows, under any of pandas's values of `orient`."""
    if isinstance(record, dict):
        if str(record.get("type")) in ("FeatureCollection", "Topology"):
            raise ValueError("is GeoJSON or TopoJSON, which is not read; export a table of edges")
        if isinstance(record.get("columns"), list) and "data" in record:
            record = [record["columns"], *record["data"]]
        elif "schema" in record and "data" in record:
            record = record["data"]
        else:
            record = _records(record, options)
    if not isinstance(record, list) or not record:
        raise ValueError(_EXPECTED)
    if all(isinstance(row, dict) for row in record):
        names = list({name: None for row in record for name in row})
        rows = [list(map(row.get, names)) for row in record]
        has_ends = named_ends(names, options)  # then a list, such as a route, is one more cell
        record = [names, *([list(map(flat_cell, row)) for row in rows] if has_ends else rows)]
    if any(not isinstance(row, list) or row != list(map(flat_cell, row)) for row in record):
        raise ValueError(_EXPECTED)
    return filter(filled, record)


def _records(record: dict[str, Any], options: ReadOptions) -> list[Any]:
    """An object of objects goes by columns, or by rows, whose keys are their numbers or ids."""
    if not all(isinstance(each, dict) for each in record.values()):
        raise ValueError(_EXPECTED)
    inner = list({key: None for each in record.values() for key in each})
    if all(map(str.isdecimal, record)):
        return [] if all(map(str.isdecimal, inner)) else list(record.values())
    if all(map(str.isdecimal, inner)) or named_ends(list(record), options):
        return [{name: column.get(key) for name, column in record.items()} for key in inner]
    return [{"id": key} | link for key, link in record.items()]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the field {twice!r} is given twice in one object")
    return record
