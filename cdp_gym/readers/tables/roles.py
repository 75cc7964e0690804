"""The one rule that gives every column of a table its role, or stops and shows the readings."""

import re
from itertools import product

from cdp_gym.readers.common.columns import ROLES, find_columns, is_bookkeeping, matches, plain
from cdp_gym.readers.common.direction import could_state_direction
from cdp_gym.readers.common.end_names import named_ends
from cdp_gym.readers.common.link_ids import obvious_ids
from cdp_gym.readers.common.numbers import is_chance, is_missing, looks_numeric
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.values import LONE_VALUE, lack_of, lacking, without_weak_guesses
from cdp_gym.readers.tables.advice import Roles, ways_on
from cdp_gym.readers.tables.ends import find_ends
from cdp_gym.readers.tables.header import refuse_other_tables
from cdp_gym.readers.tables.rows import texts
from cdp_gym.readers.tables.sample import Sample

_NAME_THEM = "name the columns with --from-column, --to-column, --p-column and --cost-column"
_MOST_READINGS = 6


def settle_roles(request: Request, table: Sample) -> tuple[Roles, str]:
    """The reading and its reason. Flags come first, then names, and last the columns' order."""
    options, names, line = request.options, table.names, (table.header or table.rows[0])[0]
    try:
        roles = [role for role in (*ROLES, "one_way", "id") if options.column(role)]
        asked = find_columns(names, roles, options)
        usual = {at for pair in named_ends(names, options) for at in pair}
        if usual & {asked.get("id"), asked.get("one_way")}:
            raise ValueError("one column is named for two roles")
    except ValueError as error:
        raise request.error(line, str(error)) from None
    given = {role: asked[role] for role in ROLES[:2] if role in asked}
    if len(given) < 2:
        refuse_other_tables(request, table)
    taken = [*asked.values(), *matches(names, "p", options), *matches(names, "cost", options)]
    free = [at for at in range(len(names)) if at not in taken]
    ends = find_ends(table, given, free, options)
    asked |= {} if ends.ids is None or options.id_column else {"id": ends.ids}
    which = f"of {names[:12]}" if any(names) else "columns"
    doubt = f"cannot tell which {which} are an edge's two ends; {_NAME_THEM}" * (not ends.why)
    if doubt and table.index:
        doubt += "; an adjacency matrix needs the same names on its rows and its columns"
    if len(names) < 2:
        doubt = "has only one column; if it has more, --separator names what stands between them"
    readings: list[Roles] = []
    for tail, head in ends.pairs[:_MOST_READINGS]:
        found, unsure = _with_values(request, table, asked | {"from": tail, "to": head}, not doubt)
        readings, doubt = (
            readings + found[: 1 if ends.pairs[1:] else _MOST_READINGS],
            doubt or unsure,
        )
    if doubt:
        raise request.error(line, doubt + ways_on(table, readings, options))
    if not ends.is_sure:
        both = " to ".join(
            repr(names[at]) if any(names) else table.title(at) for at in ends.pairs[0]
        )
        header = f"line {line} is taken for a header, and " * any(names)
        request.note(f"{header}edges run from {both}; --from-column and --to-column settle it")
    return readings[0], ends.why


def _with_values(
    request: Request, table: Sample, roles: Roles, is_final: bool
) -> tuple[list[Roles], str]:
    """Each way to add p and the cost to the ends, and the doubt if the user has to choose."""
    options, names = request.options, table.names
    free = [at for at in range(table.index, len(names)) if at not in roles.values()]
    roles = roles | obvious_ids(names, free, options)
    plains = [at for at in free if at != roles.get("id") and not could_state_direction(names[at])]
    numbers = [at for at in plains if re.search(r"\d", "".join(table.values(at)))]
    if any(names):
        numbers = [at for at in numbers if not is_bookkeeping(names[at])]
        named = {role: sorted({*matches(names, role, options)} & {*free}) for role in ROLES[2:]}
        for role, several in named.items():
            if several[1:] and role not in roles:
                listed = " and ".join(repr(names[at]) for at in several)
                firsts = {other: each[0] for other, each in named.items() if each} | roles
                doubt = f"{listed} could each be the {role}; choose with --{role}-column"
                return [firsts | {role: at} for at in several], doubt
        roles = {role: each[0] for role, each in named.items() if each} | roles
        roles = without_weak_guesses(request, names, table.columns, roles, numbers, is_final)
    else:
        roles |= _by_position(request, table, roles, free, is_final)
    numbers, needed = [at for at in numbers if at not in roles.values()], lacking(options, roles)
    has_ends, first = options.from_column and options.to_column, texts(table.rows[0][1])
    if not (any(names) or has_ends) and not all(_is_value(first, at) for at in free):
        is_settled = any(map(options.column, ROLES)) and not lacking(options, {})
        if not (is_settled or all(options.column(role) for role in ROLES[2:])):
            doubt = f"{first[:8]} is neither an edge nor a known header; {_NAME_THEM}"
            return _candidates(table, roles, needed, numbers), doubt
    if not (needed and numbers):
        return [roles], ""
    others = list(map(table.title, numbers))
    if len(needed) == 1:
        doubt = lack_of(needed[0], others)
    elif not any(names) and len(numbers) == 1 and len(free) <= 2:
        doubt = (
            f"with no header, {'the third column' if numbers == [2] else others[0]} {LONE_VALUE}"
        )
    else:
        doubt = f"none of {', '.join(others[:8])} is known as p or cost; {_NAME_THEM}"
        if is_final and (has_ends or {"type", "weight"} <= set(map(plain, names))):
            request.note(doubt)  # Gephi always writes a weight
            return [roles], ""
    return _candidates(table, roles, needed, numbers), doubt


def _by_position(
    request: Request, table: Sample, roles: Roles, free: list[int], is_final: bool
) -> Roles:
    """With no names, p and the cost follow the ends, in a table of up to four columns."""
    options, first = request.options, texts(table.rows[0][1])
    is_narrow = len(free) + len(roles.keys() & ROLES) <= 4
    numbers = [at for at in free if is_narrow and _is_value(first, at)]
    unset, needed = (
        [role for role in ROLES[2:] if not options.column(role)],
        lacking(options, roles),
    )
    has_flags = any(map(options.column, ROLES))
    # A role that has a default gets a column only in the usual layout, with chances for p.
    is_usual = len(numbers) == len(unset) > 0 and numbers[0] > roles["to"]
    if is_usual and (
        options.p_scale or unset[0] != "p" or all(map(is_chance, table.values(numbers[0])))
    ):
        has_gaps = any(is_missing(cell) for at in numbers for cell in table.columns[at])
        needed = unset if has_gaps or needed or not has_flags else needed
    if len(numbers) > len(needed):
        numbers = [at for at in numbers if at > roles["to"] or not table.counts_rows(at)]
    if is_final and free and not (needed or has_flags):
        request.note(f"both defaults are given, so {table.title(free[0])} is not used")
    return dict(zip(needed, numbers, strict=False)) if len(numbers) == len(needed) else {}


def _is_value(row: list[str], at: int) -> bool:
    return at >= len(row) or is_missing(row[at]) or looks_numeric(row[at])


def _candidates(table: Sample, roles: Roles, needed: list[str], numbers: list[int]) -> list[Roles]:
    """The ways to fill the roles that are needed, each by a column that suits it or by none."""
    numbers = list(filter(table.has_numbers, numbers))
    chances = [at for at in numbers if all(map(is_chance, table.values(at)))]
    costs = [
        at for at in numbers if not any(re.match(r"-|[0.,]+$|.*%", x) for x in table.values(at))
    ]
    suitable = {"p": chances, "cost": sorted(costs, key=chances.__contains__)}
    ways = product(*([*((role, at) for at in suitable[role]), None] for role in needed))
    readings = (roles | dict(filter(None, way)) for way in ways)
    return [each for each in readings if len(set(each.values())) == len(each)]
