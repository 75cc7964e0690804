"""A table of the nodes that can fail, with the p and the cost of each."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from cdp_gym.graph_parts import Sites
from cdp_gym.network import Network, find_labels
from cdp_gym.readers.common import columns, values
from cdp_gym.readers.common.columns import Roles, matches, plain
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import BadCellError, is_missing, looks_numeric
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.rows import HEADER_WITHIN, texts
from cdp_gym.readers.tables.table import Table

# The names of the nodes' column, the surest first.
NODE_NAMES = r"(node|site|vertex|(sub)?station|bus|mast)(id|name)?", "id", "name|label"


class _OfSites(Request):
    """The links' code reads the numbers. Its advice must name the sites' flags, and no others."""

    def error(self, place: int | str | None, cause: str) -> ValueError:
        return super().error(place, _reworded(cause))

    def note(self, message: str) -> None:
        super().note(_reworded(message))


def _reworded(text: str) -> str:
    text = re.sub(r"(, or \w+|;[^;]*, give) --(p-scale \d+|default-p)", "", text)
    return re.sub("--(?=(p|cost|failure)-column)", "--site-", text).replace("a link", "a site")


def describes_sites(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether columns or node attributes of these names hold a p or a chance of failure."""
    own = _own_options(names, options)
    fails = any(columns.means_failure(name) and re.match("p|chance", plain(name)) for name in names)
    return bool(matches(names, "p", own) or (fails and matches(names, "cost", own)))


def is_site_header(cells: Sequence[Any], options: ReadOptions) -> bool:
    is_other = named_ends(names := texts(cells), options) or any(map(looks_numeric, names))
    return not is_other and describes_sites(names, options)


def read_site_table(whole: Table, network: Network) -> Sites:
    top, options = [cells for _, cells in whole.rows[:HEADER_WITHIN]], whole.request.options
    if not top:
        raise whole.request.error(None, "holds no sites")
    headers = [at for at, cells in enumerate(top) if is_site_header(cells, options)]
    table = whole.headed([*headers, None if any(map(looks_numeric, top[0])) else 0][0])
    names, request = table.names, table.request
    with request.locating():
        roles = columns.find_columns(names, ["site"], options) | number_columns(request, names)
        free = [at for at in range(len(names)) if at not in roles.values()]
        found = columns.best_named(names, (*NODE_NAMES, ".+", ""), free)
        if "site" not in roles and len(found) != 1:
            raise ValueError(f"cannot tell which of {names} holds the nodes; give --site-column")
        node = roles["site"] if "site" in roles else found[0]
        records = table.records(network.nodes.count)
        rows = [(request.line or 0, node_name(texts(row)[node]), row) for row in records]
    table.explain({"site": node} | roles)
    return sites_from(request, network, names, rows, table.style.usual_mark)


def number_columns(request: Request, names: Sequence[str]) -> Roles:
    own = _own_options(names, request.options)
    with _OfSites(request.path, own, line=request.line).locating():
        roles = columns.find_columns(names, ("p", "cost"), own)
        if not (any(names) or roles) and len(names) in (2, 3):
            roles = dict(zip(("p", "cost"), range(1, len(names)), strict=False))
        for role in values.lacking(own, roles):
            raise ValueError(values.lack_of(role, [repr(name) for name in names if name]))
    return roles


def sites_from(
    request: Request, network: Network, names: Sequence[str],
    rows: Sequence[tuple[int | str, Hashable, Sequence[Any]]], mark: str | None,
) -> Sites:  # fmt: skip
    """Each row is a place in the file, a node and cells. One with no p and no cost is no site."""
    roles, sites = number_columns(request, names), dict[Hashable, tuple[float, float]]()
    rows = [row for row in rows if not all(is_missing(row[2][at]) for at in roles.values())]
    cells = {role: [row[2][at] for row in rows] for role, at in roles.items()}
    named = {r: values.Column(cells[r], names[at], repr(names[at])) for r, at in roles.items()}
    request = _OfSites(request.path, _own_options(names, request.options))
    with request.locating(lambda index: rows[index][0]):
        if not rows:
            raise ValueError("holds no sites")
        if any(gaps := list(map(is_missing, cells["p"]))):
            cause = "the p is missing; for a node that never fails, leave out the cost too"
            raise BadCellError(gaps.index(True), cause)
        numbers: Any = values.read_values(request, named, len(rows), mark, [])
        try:
            for label in find_labels(network, (row[1] for row in rows), "site"):
                if label in sites:
                    raise ValueError(f"the site {label!r} is listed twice")
                sites[label] = numbers[0].item(len(sites)), numbers[1].item(len(sites))
        except ValueError as error:
            raise BadCellError(len(sites), str(error)) from None
    return sites


def _own_options(names: Sequence[str], options: ReadOptions) -> ReadOptions:
    """A name that was given for the links' column serves the sites too, if they have it."""
    roles = ("p", "failure", "cost")
    own = {role: getattr(options, f"site_{role}_column") for role in roles}
    for role in roles[2:] if own["p"] or own["failure"] else roles:
        shared = str(getattr(options, f"{role}_column") or "")
        if own[role] is None and plain(shared) and plain(shared) in map(plain, names):
            own[role] = shared
    flags: dict[str, Any] = {f"{role}_column": name for role, name in own.items()}
    return replace(options, default_p=None, p_scale=None, from_column=None, to_column=None, **flags)
