"""A table of the nodes that can fail, with the p and the cost of each."""

import re
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from cdp_gym.graph_parts import Sites, first_bad_number
from cdp_gym.network import Network, find_labels
from cdp_gym.readers.common.columns import (
    find_columns,
    has_unknown_qualifier,
    is_percent,
    matches,
    means_failure,
    plain,
)
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.numbers import (
    BadCellError,
    decimal_mark,
    is_missing,
    looks_numeric,
    parse_column,
)
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.tables.rows import HEADER_WITHIN, Row, texts, title, used, without_footer
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import explain

# The names of the nodes' column, the surest first.
NODE_NAMES = r"(node|site|vertex|(sub)?station|bus|mast)(id|name)?", "id", "name|label"
_NAME_THEM = "name the columns with --site-column, --site-p-column and --site-cost-column"


def describes_sites(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether columns or node attributes of these names hold a p or a chance of failure."""
    own = _own_options(names, options)
    fails = any(means_failure(name) and re.match("p|chance", plain(name)) for name in names)
    return bool(matches(names, "p", own) or (fails and matches(names, "cost", own)))


def is_site_header(cells: Sequence[Any], options: ReadOptions) -> bool:
    names = texts(cells)
    has_ends = bool(named_ends(names, options))
    return not has_ends and describes_sites(names, options) and not any(map(looks_numeric, names))


def read_site_table(request: Request, rows: list[Row], mark: str | None, network: Network) -> Sites:
    """`mark` is the decimal mark of a number that could be read either way, if there is one."""
    if not rows:
        raise request.error(None, "holds no sites")
    top, options = islice(enumerate(rows), HEADER_WITHIN), request.options
    header = next((at for at, (_, cells) in top if is_site_header(cells, options)), None)
    if header is None and not any(map(looks_numeric, rows[0][1])):
        header = 0
    if header:
        request.note(f"the text above line {rows[header][0]} is skipped as a title")
    line, first = rows[header or 0]
    names = [""] * used(first) if header is None else texts(first)[: used(first)]
    body = without_footer(
        request.path, rows if header is None else rows[header + 1 :], network.nodes.count
    )
    for number, cells in body:
        if used(cells) > len(names):
            raise request.error(number, f"has {used(cells)} columns, and not {len(names)}")
    table = [[*cells, *[None] * len(names)] for _, cells in body]
    try:
        node = _node_column(names, options)
        columns = node, *_number_columns(names, _own_options(names, options))
        titles = ("--default-cost" if at is None else title(names, at) for at in columns)
        explain(request.path, "site = {}, p = {}, cost = {}".format(*titles))
        nodes = [node_name("" if row[node] is None else row[node]) for row in table]
        if "" in nodes:
            raise BadCellError(nodes.index(""), "a node's name is missing")
        return sites_from(request, network, nodes, names, table, mark)
    except BadCellError as error:
        raise request.error(body[error.index][0], str(error)) from None
    except ValueError as error:
        raise request.error(line, str(error)) from None


def sites_from(
    request: Request, network: Network, nodes: Sequence[Hashable], names: Sequence[str],
    table: Sequence[Sequence[Any]], mark: str | None,
) -> Sites:  # fmt: skip
    """`table` has a row for each of the `nodes`. One with no p and no cost is no site."""
    own = _own_options(names, request.options)
    p_at, cost_at = _number_columns(names, own)
    cells = [(row[p_at], None if cost_at is None else row[cost_at]) for row in table]
    rows = [row for row, pair in enumerate(cells) if not all(map(is_missing, pair))]
    if not rows:
        raise ValueError("holds no sites")
    sites: dict[Hashable, tuple[float, float]] = {}
    try:
        p, cost = _numbers(request, own, names[p_at], [cells[row] for row in rows], mark)
        labels = find_labels(network, (nodes[row] for row in rows), "site")
        for label, numbers in zip(labels, zip(p.tolist(), cost.tolist(), strict=True), strict=True):
            if label in sites:
                raise ValueError(f"the site {label!r} is listed twice")
            sites[label] = numbers
    except ValueError as error:
        raise BadCellError(rows[getattr(error, "index", len(sites))], str(error)) from None
    return sites


def _own_options(names: Sequence[str], options: ReadOptions) -> ReadOptions:
    """A name that was given for the links' column serves the sites too, if they have it."""
    roles = ("p", "failure", "cost")
    own = {role: getattr(options, f"site_{role}_column") for role in roles}
    for role in roles[2:] if own["p"] or own["failure"] else roles:
        shared = str(getattr(options, f"{role}_column") or "")
        if own[role] is None and plain(shared) and plain(shared) in map(plain, names):
            own[role] = shared
    columns: dict[str, Any] = {f"{role}_column": name for role, name in own.items()}
    return ReadOptions(decimal=options.decimal, default_cost=options.default_cost, **columns)


def _number_columns(names: Sequence[str], own: ReadOptions) -> tuple[int, int | None]:
    if not any(names) and len(names) in (2, 3) and not (own.column("p") or own.column("cost")):
        found = {"p": 1} | ({"cost": 2} if names[2:] else {})
    else:
        try:
            found = find_columns(names, ("p", "cost"), own)
        except ValueError as error:
            raise ValueError(re.sub(r"--(\w+-column)", r"--site-\1", str(error))) from None
    among = f" among {', '.join(map(repr, names))}" * any(names)
    if "p" not in found:
        raise ValueError(
            f"the sites have no p{among}; name it with --site-p-column or --site-failure-column"
        )
    if "cost" not in found and own.default_cost is None:
        raise ValueError(
            f"the sites have no cost{among}; name it with --site-cost-column, or set --default-cost"
        )
    return found["p"], found.get("cost")


def _node_column(names: list[str], options: ReadOptions) -> int:
    if asked := find_columns(names, ["site"], options):
        return asked["site"]
    taken = _number_columns(names, _own_options(names, options))
    free = [at for at in range(len(names)) if at not in taken]
    groups = [[at for at in free if re.fullmatch(each, plain(names[at]))] for each in NODE_NAMES]
    found = next(filter(None, groups), [at for at in free if names[at]] or free)
    if len(found) != 1:
        raise ValueError(f"cannot tell which of {names} holds the sites' nodes; {_NAME_THEM}")
    return found[0]


def _numbers(
    request: Request, own: ReadOptions, name: str, cells: list[tuple[Any, Any]], mark: str | None
) -> tuple[Array, Array]:
    chances, prices = zip(*cells, strict=True)
    if any(gaps := list(map(is_missing, chances))):
        cause = "the p is missing; for a node that never fails, leave out the cost too"
        raise BadCellError(gaps.index(True), cause)
    mark = own.decimal or decimal_mark([chances, prices]) or mark
    p = parse_column(chances, "p", mark, None, is_percent(name))
    cost = parse_column(prices, "cost", mark, own.default_cost)
    advice = f"--site-failure-column {name!r} reads p as 1 minus it"
    if own.failure_column is not None:
        p = np.where((p >= 0) & (p <= 1), np.round(1 - p, 15), p)
    elif own.p_column is None and means_failure(name):
        raise ValueError(f"{name!r} seems to be the chance that a site is down; {advice}")
    elif own.p_column is None and has_unknown_qualifier(name):
        request.note(f"{name!r} is taken for the chance that a site works; {advice}")
    if fault := first_bad_number(p, cost):
        hint = "; write a percentage with a % sign" * bool(p[fault[0]] > 1)
        raise BadCellError(fault[0], fault[1] + hint)
    return p, cost
