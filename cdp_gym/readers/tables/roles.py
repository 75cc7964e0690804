"""The one rule that gives every column of a table its role, or stops and shows the readings."""

import re
from itertools import product

from cdp_gym.readers.common import columns, values
from cdp_gym.readers.common.columns import ROLES, Roles, matches
from cdp_gym.readers.common.direction import could_state_direction
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.link_ids import obvious_ids
from cdp_gym.readers.common.numbers import is_chance, is_missing, looks_numeric
from cdp_gym.readers.tables.advice import rows_and_flags
from cdp_gym.readers.tables.ends import find_ends
from cdp_gym.readers.tables.rows import texts
from cdp_gym.readers.tables.table import Table

_NAME_THEM = "name the columns with --from-column, --to-column, --p-column and --cost-column"
_MOST_READINGS = 6


def settle_roles(table: Table) -> tuple[Roles, str]:
    """The reading and its reason. Flags come first, then names, and last the columns' order."""
    request, options, names = table.request, table.request.options, table.names
    flagged = list(filter(options.column, (*ROLES, "one_way", "id")))
    asked = columns.find_columns(names, flagged, options)
    extras = {asked.get("id"), asked.get("one_way")}
    if any(extras & {*pair} for pair in named_ends(names, options)):
        raise ValueError("one column is named for two roles")
    if len(names) < 2:
        raise ValueError("has one column; if it has more, --separator names what is between them")
    taken = [*asked.values(), *matches(names, "p", options), *matches(names, "cost", options)]
    free = [at for at in range(len(names)) if at not in taken]
    ends = find_ends(table, {role: asked[role] for role in ROLES[:2] if role in asked}, free)
    asked |= {} if ends.ids is None or options.id_column else {"id": ends.ids}
    pairs = [{"from": tail, "to": head} | asked for tail, head in ends.pairs[:_MOST_READINGS]]
    if not ends.why:
        which = f"of {names[:12]}" if any(names) else "columns"
        matrix = "; an adjacency matrix needs the same names on its rows and its columns"
        doubt = f"cannot tell which {which} are an edge's two ends; {_NAME_THEM}"
        ways = (_with_values(table, roles, is_final=False)[0] for roles in pairs)
        readings = [each for way in ways for each in way[: _MOST_READINGS // len(pairs)]]
        raise ValueError(doubt + matrix * (table.index == 1) + rows_and_flags(table, readings))
    readings, doubt = _with_values(table, pairs[0], is_final=True)
    if doubt:
        raise ValueError(doubt + rows_and_flags(table, readings[:_MOST_READINGS]))
    if not ends.is_sure:
        tail, head = (repr(names[at]) if any(names) else table.title(at) for at in ends.pairs[0])
        header = f"line {request.line} is taken for a header, and " * any(names)
        advice = "--from-column and --to-column settle it"
        request.note(f"{header}edges run from {tail} to {head}; {advice}")
    return readings[0], ends.why


def _with_values(table: Table, roles: Roles, is_final: bool) -> tuple[list[Roles], str]:
    """Each way to add p and the cost to the ends, and the doubt if the user has to choose."""
    request, options, names = table.request, table.request.options, table.names
    free = [at for at in range(table.index, len(names)) if at not in roles.values()]
    roles = roles | obvious_ids(names, free, options)
    others = [at for at in free if at != roles.get("id") and not could_state_direction(names[at])]
    numbers = [at for at in others if re.search(r"\d", "".join(table.values(at)))]
    has_ends, doubt = options.from_column and options.to_column, ""
    if any(names):
        numbers = [at for at in numbers if not columns.is_bookkeeping(names[at])]
        named = {role: sorted({*matches(names, role, options)} & {*free}) for role in ROLES[2:]}
        found = {role: each[0] for role, each in named.items() if each} | roles
        for role in (role for role in named if named[role][1:] and role not in roles):
            listed = " and ".join(repr(names[at]) for at in named[role])
            doubt = f"{listed} could each be the {role}; choose with --{role}-column"
            return [found | {role: at} for at in named[role]], doubt
        roles = values.without_weak_guesses(request, names, table.columns, found, numbers, is_final)
    else:
        first = texts(table.rows[0][1]) + names
        words = [at for at in free if not (is_missing(first[at]) or looks_numeric(first[at]))]
        if words and not has_ends and (values.lacking(options, roles) or not table.has_flags):
            doubt = f"{first[: len(names)][:8]} is neither an edge nor a known header; {_NAME_THEM}"
        if len(free) + len(roles.keys() & ROLES) <= 4:
            roles |= _by_position(table, roles, [at for at in free if at not in words])
    numbers = [at for at in numbers if at not in roles.values()]
    needed, titles = values.lacking(options, roles), list(map(table.title, numbers))
    if is_final and numbers and not (doubt or needed or any(names) or table.has_flags):
        request.note(f"both defaults are given, so {titles[0]} is not used")
    if doubt or not (needed and numbers):
        return _candidates(table, roles, needed, numbers), doubt
    if len(needed) == 1:
        doubt = values.lack_of(needed[0], titles)
    elif numbers == free == [2] and not any(names):
        doubt = f"with no header, the third column {values.LONE_VALUE}"
    else:
        doubt = f"none of {', '.join(titles[:8])} is known as p or cost; {_NAME_THEM}"
        is_gephis = {"type", "weight"} <= set(map(columns.plain, names))  # it always has a weight
        if is_final and (is_gephis or (has_ends and (any(names) or numbers[1:]))):
            request.note(doubt)
            doubt = ""
    return _candidates(table, roles, needed * bool(doubt), numbers), doubt


def _by_position(table: Table, roles: Roles, free: list[int]) -> Roles:
    """A role that has a default gets a column only in the usual layout: from, to, p, cost."""
    options = table.request.options
    unset = [role for role in ROLES[2:] if not options.column(role)]
    needed = [role for role in unset if role in values.lacking(options, ())]
    if len(free) == len(unset) > 0 and free[0] > roles["to"]:
        fits = options.p_scale or unset[0] != "p" or all(map(is_chance, table.values(free[0])))
        has_gaps = any(is_missing(cell) for at in free for cell in table.columns[at])
        needed = unset if fits and (has_gaps or needed or not table.has_flags) else needed
    if len(free) > len(needed):
        free = [at for at in free if at > roles["to"] or not table.counts_rows(at)]
    return dict(zip(needed, free, strict=True)) if len(free) == len(needed) else {}


def _candidates(table: Table, roles: Roles, needed: list[str], numbers: list[int]) -> list[Roles]:
    """The ways to fill the roles that are needed, each by a column that suits it or by none."""
    cells = {at: table.values(at) for at in numbers if all(map(looks_numeric, table.values(at)))}
    chances = [at for at in cells if all(map(is_chance, cells[at]))]
    costs = [at for at in cells if not any(re.match(r"-|[0.,]+$|.*%", x) for x in cells[at])]
    named = matches(table.names, "cost", table.request.options)
    suitable = {"p": chances, "cost": sorted(costs, key=lambda at: (at in chances) - (at in named))}
    ways = product(*([*((role, at) for at in suitable[role]), None] for role in needed))
    readings = (roles | dict(filter(None, way)) for way in ways)
    return [each for each in readings if len(set(each.values())) == len(each)]
