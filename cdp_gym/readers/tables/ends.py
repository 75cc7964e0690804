"""The part of the rule for tables that finds an edge's two ends."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from cdp_gym.readers.common.columns import ROLES, Roles, is_bookkeeping, matches
from cdp_gym.readers.common.end_names import SHORT, SURE, Pair, end_pairs
from cdp_gym.readers.tables.table import Table

# The pairs to compare grow as the square of the columns.
_MOST_COLUMNS = 20
# Below this overlap, two columns of small numbers share their values by accident.
_LEAST_OVERLAP = 0.2


class Ends(NamedTuple):
    """The pairs of columns that fit. With a reason `why`, there is one, and it may be taken."""

    pairs: list[Pair]
    why: str = ""
    is_sure: bool = True
    ids: int | None = None


def find_ends(table: Table, asked: Roles, free: list[int]) -> Ends:
    """A known pair of names, or else the first two columns, unless another pair fits as well.

    `asked` has the ends that flags name, and the `free` columns have no other role.
    """
    if len(asked) == 2:
        return Ends([(asked["from"], asked["to"])], "the flags name the ends")
    if table.style.has_no_header and not asked and free[:2] == [0, 1]:
        return Ends([(0, 1)], "the format puts the ends first")
    possible = list(filter(table.can_be_end, free[:_MOST_COLUMNS]))
    possible = [at for at in possible if at >= table.index or not table.counts_rows(at)]
    pairs = [p for each in combinations(possible, 2 - len(asked)) for p in _filled(asked, each)]
    known = {
        pair: rank
        for pair, rank in end_pairs(table.names).items()
        if pair in _filled(asked, (at for at in pair if at in free))
        and (rank == SURE or all(map(table.can_be_end, pair)))
    }
    return _by_names(table, known, pairs) if known else _by_order(table, asked, free, pairs)


def _by_names(table: Table, known: dict[Pair, int], pairs: list[Pair]) -> Ends:
    """The pair of the surest rank. But from and to can be years, and a source the data's."""
    rank = min(known.values())
    best = [pair for pair in known if known[pair] == rank]
    first, *rivals = [pair for pair in best if not best[1:] or table.fit(pair).shared] or best
    if not rivals and len(known) > 1 and not table.fit(first).shared:
        rivals = [p for p in known if p != first and (table.fit(p).shared or {*p} & {*first})]
    if not rivals and rank != SURE:
        pairs = [pair for pair in pairs if not (rank == SHORT and _agree(table, first, pair))]
        rivals = _rivals(table, first, pairs, is_apart=True)
    return Ends([first, *rivals], "" if rivals else "the header names the ends")


def _by_order(table: Table, asked: Roles, free: list[int], pairs: list[Pair]) -> Ends:
    """The first free columns, beside any one end that has a known name."""
    names, options = table.names, table.request.options
    lone = {role: at for role in ROLES[:2] for at in matches(names, role, options) if at in free}
    if not (found := _filled(lone | asked, (at for at in free if at >= table.index))):
        return Ends(pairs)
    first, own = found[0], table.fit(found[0])
    if not any(names) and all(map(table.can_be_end, first)):  # a p does not stand between ends
        pairs = [(a, b) for a, b in pairs if all(map(table.can_be_end, range(a, b)))]
    later = [pair for pair in pairs if pair == (first[1], first[1] + 1)]
    after = [pair for pair in later if _is_after_an_id(table, first, pair)]
    if after and not any(names) and table.fit(after[0]).is_network and not own.is_flawless:
        why = "a column of distinct values, before two that share theirs, is an id"
        return Ends(after, why, is_sure=False, ids=first[0])
    if rivals := after or _rivals(table, first, pairs, is_apart=own.is_network):
        return Ends(rivals + found * (own.shared > 0 or not any(names)))
    if not any(names):
        is_sure = not any(table.counts_rows(first[0]) and table.fit(p).is_network for p in later)
        return Ends(found, "the columns have no names, so they go by their order", is_sure)
    others = {at for pair in pairs for at in pair if at >= table.index or not table.is_distinct(at)}
    is_alone = all(names[at] and is_bookkeeping(names[at]) for at in others - {*first})
    is_named = len(lone | asked) == 2
    is_even = table.can_be_end(first[0]) == table.can_be_end(first[1])
    if is_even and (is_alone or (own.shared and (table.has_flags or is_named))):
        return Ends(found, "no other columns can be the ends", is_named)
    return Ends([pair for pair in pairs if table.fit(pair).shared] or pairs)


def _filled(given: Roles, columns: Iterable[int]) -> list[Pair]:
    """The pair of the ends that are given and the first of the columns, if there are enough."""
    rest = (at for at in columns if at not in given.values())
    tail, head = (given[role] if role in given else next(rest, None) for role in ROLES[:2])
    return [] if tail is None or head is None else [(tail, head)]


def _rivals(table: Table, first: Pair, pairs: list[Pair], is_apart: bool) -> list[Pair]:
    """The pairs that form a network and share as much. With `is_apart`, no column is in both."""
    fits = {pair: table.fit(pair) for pair in pairs if len({*pair} - {*first}) > is_apart}
    least = max(_LEAST_OVERLAP, table.fit(first).overlap) if fits else 0
    found = [pair for pair, fit in fits.items() if fit.is_network and fit.overlap >= least]
    return sorted(found, key=lambda pair: -fits[pair].overlap)


def _agree(table: Table, one: Pair, other: Pair) -> bool:
    """Whether two pairs of columns give the same links, as the nodes' ids and names do."""
    ours, theirs = (table.columns[tail] + table.columns[head] for tail, head in (one, other))
    return len(set(zip(ours, theirs, strict=True))) == len(set(ours))


def _is_after_an_id(table: Table, first: Pair, after: Pair) -> bool:
    """Whether the first column may be an id, and not the children in a tree."""
    own, rival = table.fit(first), table.fit(after)
    may_be_id = table.is_distinct(first[0]) and table.can_be_end(first[0])
    if not (may_be_id and rival.is_sound and (rival.shared or not own.is_sound)):
        return False
    # Small costs are often nodes as well, above all beside a chain, whose heads are distinct too.
    least = max(3, own.shared) if table.is_distinct(first[1]) else own.shared // 2 + 1
    is_close = table.counts_rows(first[0]) and rival.shared >= least
    if own.is_flawless:
        return is_close and rival.is_network
    return is_close or not own.shared or rival.overlap >= _LEAST_OVERLAP
