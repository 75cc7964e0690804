"""JSON: tells the project's own format, the node-link formats and pandas's tables apart."""

import json
from collections.abc import Iterator
from typing import Any

from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.nesting import check_nesting
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.formats.node_link import is_node_link, read_node_link
from cdp_gym.readers.formats.own import GRAPH_FORMAT, read_own
from cdp_gym.readers.tables.edge_table import read_table
from cdp_gym.readers.tables.rows import Style

_EXPECTED = "expected an object with nodes and edges, or a table as pandas writes it"


def read_json(request: Request, text: str) -> Parsed:
    path = request.path
    check_nesting(path, text, escapes=True)
    try:
        record = _loads(text)
        if isinstance(record, dict) and record.get("format") == GRAPH_FORMAT:
            return read_own(path, record)
        if is_node_link(record):
            return read_node_link(request, record)
        rows = enumerate(_table(record, request.options), start=1)
        return read_table(request, rows, Style("a table in JSON", has_fixed_cells=True))
    except json.JSONDecodeError as error:
        raise request.error(error.lineno, f"not valid JSON ({error.msg})") from None
    except KeyError as error:
        raise request.error(None, f"the field {error} is missing") from None
    except (TypeError, AttributeError) as error:
        raise request.error(None, f"a field has the wrong type ({error})") from None
    except ValueError as error:
        raise ValueError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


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
        cells = ([row.get(name) for name in names] for row in record)
        record = [
            names,
            *([str(x) if isinstance(x, list | dict) else x for x in row] for row in cells),
        ]
    for row in record:
        if not isinstance(row, list) or any(isinstance(cell, list | dict) for cell in row):
            raise ValueError(_EXPECTED)
        if any(cell is not None and str(cell).strip() for cell in row):
            yield row


def _records(record: dict[str, Any], options: ReadOptions) -> list[Any]:
    """An object of objects goes by columns, or by rows, whose keys are their numbers or ids."""
    if not record or not all(isinstance(each, dict) for each in record.values()):
        raise ValueError(_EXPECTED)
    inner = list({key: None for each in record.values() for key in each})
    if all(map(str.isdecimal, record)) and all(map(str.isdecimal, inner)):
        raise ValueError(_EXPECTED)
    if all(map(str.isdecimal, record)):
        return list(record.values())
    if not (all(map(str.isdecimal, inner)) or named_ends(list(record), options)):
        return [{"id": key} | link for key, link in record.items()]
    return [{name: column.get(key) for name, column in record.items()} for key in inner]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key in record if keys.count(key) > 1)
        raise ValueError(f"the field {twice!r} is given twice in one object")
    return record
