"""Gives a network its failing sites: from a table, from a sheet, or from its nodes' attributes."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph_parts import Sites
from cdp_gym.network import Network, find_labels
from cdp_gym.readers.common.columns import matches
from cdp_gym.readers.common.numbers import BadCellError, looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import read_bytes
from cdp_gym.readers.tables.any_table import read_rows
from cdp_gym.readers.tables.rows import texts
from cdp_gym.readers.tables.site_table import (
    describes_sites,
    is_site_header,
    read_site_table,
    sites_from,
)
from cdp_gym.state import UNTESTED
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import notify

# A table's file, a sheet's name, the numbers themselves, True for the network's own file, or False.
SiteSource = PathLike | Sites | bool | None
_ONLY_COST = ReadOptions(cost_column="cost")
_OPTIONS = [name for name in ReadOptions.__dataclass_fields__ if name.startswith("site")]


def with_file_sites(request: Request, parsed: Parsed, sites: SiteSource) -> Parsed:
    """For a network that was read from a file, whose own sites are never ignored in silence."""
    path, is_workbook = request.path, parsed.format.startswith("xlsx")
    if sites is None:
        _mention_ignored(request, parsed)
    elif isinstance(sites, str) and is_workbook and not (_is_none(sites) or os.path.exists(sites)):
        request, sites = request._replace(options=replace(request.options, sites_sheet=sites)), path
    is_path = isinstance(sites, str | os.PathLike) and os.path.isfile(sites)
    if sites is True or (is_path and path.samefile(str(sites))):
        sites = path if is_workbook else _from_attributes(request, parsed)
    return replace(parsed, network=_with_sites(parsed.network, sites, request.options))


def take_sites(network: Network, reading: dict[str, Any]) -> Network:
    """For any other network. It takes the options about sites out of `reading`."""
    sites = reading.pop("sites", None)
    names = [*_OPTIONS, *("decimal", "encoding") * (sites is not None)]
    options = ReadOptions(**{name: reading.pop(name) for name in names if name in reading})
    return _with_sites(network, sites, options)


def _is_none(sites: SiteSource) -> bool:
    return sites is None or sites is False or (isinstance(sites, str) and sites == "none")


def _with_sites(network: Network, sites: SiteSource, options: ReadOptions) -> Network:
    if _is_none(sites):
        if given := [name for name in _OPTIONS if getattr(options, name) is not None]:
            raise ValueError(f"--{given[0].replace('_', '-')} is given, but no --sites")
        return network
    if network.sites:
        raise ValueError(f"{network.name} has its sites already, so it takes no others")
    found: Sites
    if isinstance(sites, Mapping):
        found = dict(zip(find_labels(network, sites, "site"), sites.values(), strict=True))
        if len(found) < len(sites):
            raise ValueError("sites names one node twice")
    elif isinstance(sites, str | os.PathLike):
        found = _from_table(Request(Path(sites), options), network)
    else:
        raise ValueError(f"sites must be a file or a dict of (p, cost) by node, not {sites!r}")
    if network.history is None:
        return replace(network, sites=found)
    days = np.pad(network.history, ((0, 0), (0, len(found))), constant_values=UNTESTED)
    return replace(network, sites=found, history=days)


def _from_table(request: Request, network: Network) -> Sites:
    options = request.options

    def understood(cells: Any) -> int:
        is_header = is_site_header(cells, options)
        return sum(map(looks_numeric, cells[1:])) + is_header * len(cells)

    of_sheet = request._replace(options=replace(options, sheet=options.sites_sheet))
    is_header = partial(is_site_header, options=options)
    content = read_bytes(request.path)
    rows, style = read_rows(of_sheet, content, "--sites-sheet", is_header, understood)
    return read_site_table(request, rows, style.usual_mark, network)


def _attribute_names(parsed: Parsed) -> list[str]:
    """Those under which some node has a number."""
    pairs = (pair for own in parsed.node_attributes.values() for pair in own.items())
    numeric: dict[str, None] = {}
    for name, value in pairs:
        if name not in numeric and looks_numeric(value):
            numeric[name] = None
    return texts(list(numeric))


def _from_attributes(request: Request, parsed: Parsed) -> Sites:
    nodes = parsed.node_attributes
    names = list({str(name): None for own in nodes.values() for name in own})
    if not names:
        raise request.error(None, "says nothing of its nodes; give --sites a table of its own")
    table = [[own.get(name) for name in names] for own in nodes.values()]
    try:
        return sites_from(request, parsed.network, list(nodes), names, table, ".")
    except BadCellError as error:
        raise request.error(None, f"the node {list(nodes)[error.index]!r}: {error}") from None
    except ValueError as error:
        raise request.error(None, str(error)) from None


def _mention_ignored(request: Request, parsed: Parsed) -> None:
    names, path = _attribute_names(parsed), request.path
    if parsed.site_sheets:
        what, argument = f"the sheet {parsed.site_sheets[0]!r} is", parsed.site_sheets[0]
    elif describes_sites(names, request.options) or matches(names, "cost", _ONLY_COST):
        what, argument = "the nodes' attributes for p and cost are", str(path)
    else:
        return
    notify(
        path,
        f"{what} ignored, so no site can fail; --sites {argument!r} reads the sites from there, "
        "and --sites none says that there are none",
    )
