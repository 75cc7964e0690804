"""Turns the columns that were chosen for p and cost into numbers, and doubts their meaning."""

import re
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.graph_parts import first_bad_number
from cdp_gym.readers.common import numbers
from cdp_gym.readers.common.columns import ROLES, is_percent, means_failure, plain
from cdp_gym.readers.common.numbers import BadCellError, is_chance, is_missing, is_share
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Request
from cdp_gym.support.arrays import Array

LONE_VALUE = "could be p or cost; give the other with --default-p or --default-cost"
# What may stand in brackets after p, and leave it the chance that the link is present.
_HARMLESS = re.compile(
    r"([\W\d_]|percent|per cent|pct|fraction|decimal|to|of|is|up|ok|present|exists?|open|works?|"
    r"working|success|alive|available|link|edge|e|estimated?|est|measured|mean)*"
)
# Unix times from 1990 to 2100 in seconds and in finer units, then 20240131 and 20240131235959.
_TIMES = [(6.3e8 * unit, 4.1e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]
_TIMES += [(19_700_101, 21_001_231), (19_700_101e6, 21_001_232e6)]


class Column(NamedTuple):
    """`name` is the file's own for it, if it has one. `title` is what messages call it."""

    cells: Sequence[Any]
    name: str
    title: str


def lacking(options: ReadOptions, found: Container[str]) -> list[str]:
    """Those of p and cost that have neither a column nor a default."""
    defaults = {"p": options.default_p, "cost": options.default_cost}
    return [role for role, value in defaults.items() if value is None and role not in found]


def lack_of(role: str, unused: Sequence[str]) -> str:
    others = ", ".join(unused[:8])
    failure = " or --failure-column" * (role == "p" and means_failure(others))
    advice = f"name it with --{role}-column{failure}, or set --default-{role}"
    return f"no {role} is given; {advice}" + f" (not used so far: {others})" * bool(others)


def without_weak_guesses(
    request: Request, names: Sequence[str], columns: Sequence[Sequence[Any]],
    found: dict[str, int], numeric: Sequence[int], is_final: bool = True,
) -> dict[str, int]:  # fmt: skip
    """The roles that were `found`, but for a p or a cost whose name the rest does not bear out.

    `numeric` are the columns that could hold either. Only a final choice gets its notices.
    """
    options, kept, p = request.options, dict(found), found.get("p")
    is_whole = set(numeric) <= set(found.values())
    for role in ("p", "cost"):
        at, has_default = found.get(role), role not in lacking(options, ())
        if at is None or options.column(role) or re.search("prob|cost", name := plain(names[at])):
            continue
        is_idle = has_default and not any(map(is_missing, columns[at]))
        if role == "p":  # a P can be a power, and an availability can be in hours
            is_weak = is_idle and not (options.p_scale or is_percent(names[at]))
            is_weak &= not all(map(is_chance, columns[at][:50])) and (name != "p" or not is_whole)
        elif p is not None and abs(at - p) == 1 and (names[at].islower() or names[p] == "P"):
            continue  # as in the paper's from,to,p,c
        else:  # a C can be a roughness, and a price that of the pipe
            is_weak = is_idle or (not is_whole and (has_default or name == "c"))
        if is_weak:
            del kept[role]
        if is_final and has_default and (is_weak or (is_idle and not is_whole)):
            advice = "can name it" if is_weak else "none gives every edge the default"
            outcome = f"is {'not ' * is_weak}taken for the {role}, given --default-{role}"
            request.note(f"{names[at]!r} {outcome}; --{role}-column {advice}")
    return kept


def read_values(
    request: Request, columns: dict[str, Column], count: int, mark: str | None, unused: list[str]
) -> tuple[Array | None, Array | None, dict[str, str]]:
    """Both p and cost, or neither for a bare edge list, and where each role came from.

    `mark` is the usual decimal mark. Raises `BadCellError` for a fault in one edge.
    """
    options, p, cost = request.options, columns.get("p"), columns.get("cost")
    origins = {role: column.title for role, column in columns.items() if role != "one_way"}
    if options.p_scale is not None and p is None:
        raise ValueError("--p-scale is given, but no column of p; name it with --p-column")
    if len(missing := lacking(options, columns)) == 2:
        return None, None, origins
    if missing:
        raise ValueError(lack_of(missing[0], unused))
    given = [column for column in (p, cost) if column]
    mark = options.decimal or numbers.decimal_mark([column.cells for column in given]) or mark
    origins = {"p": "--default-p", "cost": "--default-cost"} | origins
    chances = np.full(count, options.default_p or 0.0, np.float64)
    prices = np.full(count, options.default_cost or 0.0, np.float64)
    if p:
        chances, origins["p"] = _read_p(request, p, mark)
    if cost:
        prices = numbers.parse_column(cost.cells, "cost", mark, options.default_cost)
    for column in given:
        if "#N/A" in column.cells:
            request.note(f"{column.title} has the error #N/A, in whose place the default stands")
    if fault := first_bad_number(chances, prices):
        raise BadCellError(fault[0], fault[1] + _advice(chances[fault[0]]))
    if cost and not cost.name and options.cost_column is None and are_times(prices):
        outcome = "is read as the cost all the same; --default-cost replaces it"
        if options.default_cost is not None:
            prices[:], origins["cost"] = options.default_cost, "--default-cost"
            outcome = "is not used"
        doubt = f"{cost.title} looks like timestamps or years"
        request.note(f"{doubt}, and {outcome}; see --cost-column")
    return chances, prices, {role: origins[role] for role in (*ROLES, "id") if role in origins}


def are_times(values: Array) -> bool:
    least, most = values.min(), values.max()
    years = 1900 <= least < most <= 2100 and not (values % 1).any()
    return bool(years or any(start <= least and most <= end for start, end in _TIMES))


def _read_p(request: Request, column: Column, mark: str | None) -> tuple[Array, str]:
    options, origin = request.options, column.title
    if options.failure_column is None:
        _doubt_the_name(request, column)
    scale = options.p_scale or (100 if is_percent(column.name) else 1)
    p = numbers.parse_column(column.cells, "p", mark, options.default_p, percent=scale == 100)
    if scale != 1:
        origin += f", divided by {scale:g}"
        if scale != 100:  # a default is no score, and a percentage names its own scale
            p[[not (is_missing(cell) or is_share(cell)) for cell in column.cells]] /= scale
        elif not options.p_scale and 0 < p.max() <= 0.01 and not any(map(is_share, column.cells)):
            doubt = f"so no p is above {p.max():g}; if it holds fractions, give --p-scale 1"
            request.note(f"{column.name!r} is read as percentages, {doubt}")
    if options.failure_column is not None:
        given = np.array([not is_missing(cell) for cell in column.cells]) & (p >= 0) & (p <= 1)
        p[given], origin = np.round(1 - p[given], 15), f"1 minus {origin}"
    return p, origin


def _doubt_the_name(request: Request, column: Column) -> None:
    """What stands in brackets may change what p means, as in `P(flood)`."""
    name, options = column.name, request.options
    inside = re.search(r"[(\[](.*)[)\]]\s*$", name.casefold())
    advice = f"--failure-column {name!r} reads p as 1 minus it"
    if means_failure(name):
        doubt = f"{name!r} seems to be the chance that a link is absent, but p is its opposite"
        asked = options.column("p") or ""
        if not (asked.isdecimal() or means_failure(asked)):
            raise ValueError(f"{doubt}; {advice}, and --p-column {name!r} takes it as it is")
        request.note(f"{doubt}; {advice}")
    elif options.p_column is None and inside and not _HARMLESS.fullmatch(inside[1][:40]):
        request.note(f"{name!r} is taken for the chance that a link is present; {advice}")


def _advice(p: float) -> str:
    if 1 < p <= 100:
        return "; write a percentage with a % sign, or give --p-scale 100"
    return "; for scores up to 1,000, say, give --p-scale 1000" if p > 1 else ""
