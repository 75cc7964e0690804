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
from cdp_gym.readers.common.columns import plain
from cdp_gym.readers.common.numbers import looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.common.text import read_bytes
from cdp_gym.readers.tables import site_table
from cdp_gym.readers.tables.any_table import open_table
from cdp_gym.state import UNTESTED
from cdp_gym.support.files import PathLike

# A table's file, a sheet's name, the numbers themselves, True for the network's own file, or False.
SiteSource = PathLike | Sites | bool | None
_OPTIONS = [name for name in ReadOptions.__dataclass_fields__ if name.startswith("site")]


def with_file_sites(request: Request, parsed: Parsed, sites: SiteSource) -> Parsed:
    """For a network that was read from a file, whose own sites are never ignored in silence."""
    path, is_workbook = request.path, parsed.format.startswith("xlsx")
    if sites is None:
        _mention_ignored(request, parsed)
    elif isinstance(sites, str) and is_workbook and not (_is_none(sites) or os.path.exists(sites)):
        request.options, sites = replace(request.options, sites_sheet=sites), path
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
        found = _from_table(Path(sites), options, network)
    else:
        raise ValueError(f"sites must be a file or a dict of (p, cost) by node, not {sites!r}")
    if network.history is None:
        return replace(network, sites=found)
    days = np.pad(network.history, ((0, 0), (0, len(found))), constant_values=UNTESTED)
    return replace(network, sites=found, history=days)


def _from_table(path: Path, options: ReadOptions, network: Network) -> Sites:
    def understood(cells: Any) -> int:
        return sum(map(looks_numeric, cells[1:])) + is_header(cells) * len(cells)

    is_header = partial(site_table.is_site_header, options=options)
    request = Request(path, replace(options, sheet=options.sites_sheet))
    table = open_table(request, read_bytes(path), "--sites-sheet", understood, is_header)
    return site_table.read_site_table(table, network)


def _from_attributes(request: Request, parsed: Parsed) -> Sites:
    nodes = parsed.node_attributes
    if not (names := list({str(name): None for own in nodes.values() for name in own})):
        raise request.error(None, "says nothing of its nodes; give --sites a table of its own")
    rows = [(f"the node {node!r}", node, list(map(own.get, names))) for node, own in nodes.items()]
    return site_table.sites_from(request, parsed.network, names, rows, ".")


def _mention_ignored(request: Request, parsed: Parsed) -> None:
    names, path = list[str](), request.path
    for own in parsed.node_attributes.values():  # those under which some node has a number
        names += [str(name) for name in own if name not in names and looks_numeric(own[name])]
    if parsed.site_sheets:
        what, argument = f"the sheet {parsed.site_sheets[0]!r} is", parsed.site_sheets[0]
    elif site_table.describes_sites(names, request.options) or "cost" in map(plain, names):
        what, argument = "the nodes' attributes for p and cost are", str(path)
    else:
        return
    advice = f"--sites {argument!r} reads the sites from there, and --sites none says that there"
    request.note(f"{what} ignored, so no site can fail; {advice} are none")
