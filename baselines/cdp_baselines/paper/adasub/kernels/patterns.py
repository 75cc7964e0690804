"""What the frontier method remembers of a path or a cut so far, and how an edge changes that.

A pattern has a number for each seat. `seated` is the edge's row of `seat_edges`: the seats of its
tail and its head, then those that later edges leave, and those that they enter.
"""

from cdp_gym.kernels.compile import inline_kernel
from cdp_gym.support.arrays import Array

DEAD_END, _LEFT_OUT, TAKEN = -1, 0, 1

# For paths, the edges taken so far form pieces. An imagined piece from t to s closes the path into
# the only cycle allowed. A seat at an end of a piece holds 4 * (the other end's seat) + its kind.
_UNTOUCHED, _FIRST, _LAST, _PASSED, _FINISHED = 0, 1, 2, -1, -2

# For cuts, a node is reached from s without the cut, or reaches t without it, or is stranded. The
# cut is the arcs from the first kind to the second. A seat holds its kind, and above that a bit for
# each seat through which it may yet be joined to its terminal, or else the terminal's own bit.
_WITH_SOURCE, _WITH_TARGET, _STRANDED = 1, 2, 3
MOST_SEATS = 28


@inline_kernel
def set_first_pattern(pattern: Array, of_cuts: bool, directed: int) -> None:
    pattern[0] = _WITH_SOURCE | 4 << 0 if of_cuts else 4 * 1 + _FIRST + directed
    pattern[1] = _WITH_TARGET | 4 << 1 if of_cuts else 4 * 0 + _FIRST


@inline_kernel
def cut_promise(pattern: Array) -> float:
    """A guess at a cut's ways to finish, which fall with each piece that is yet to be joined."""
    guess = 1.0
    for seat in range(2, len(pattern)):
        ways = pattern[seat] >> 2
        guess *= 0.4 if ways & -ways == 1 << seat else 1.0
    return guess


@inline_kernel
def _take_edge(pattern: Array, tail: int, head: int, directed: int) -> int:
    before, after = pattern[tail], pattern[head]
    if pattern[0] == _FINISHED or before == _PASSED or after == _PASSED:
        return DEAD_END
    if directed and (before & 3 == _FIRST or after & 3 == _LAST):
        return DEAD_END
    first, last = before >> 2 if before else tail, after >> 2 if after else head
    pattern[tail] = pattern[head] = _PASSED
    if first != head:
        pattern[first], pattern[last] = 4 * last + _FIRST, 4 * first + _FIRST + directed
        return TAKEN
    for seat in range(len(pattern)):
        if pattern[seat] > 0:
            return DEAD_END
        pattern[seat] = _UNTOUCHED
    pattern[0] = _FINISHED
    return TAKEN


@inline_kernel
def path_step(pattern: Array, seated: Array, directed: int, option: int) -> int:
    """Take the edge, if the option is 1, or leave it out."""
    outcome = _take_edge(pattern, seated[0], seated[1], directed) if option else _LEFT_OUT
    if outcome == DEAD_END or pattern[0] == _FINISHED:
        return outcome
    for end in range(2):
        seat = seated[end]
        can_leave, can_enter = seated[2] >> seat & 1, seated[3] >> seat & 1
        if pattern[seat] > 0:
            if not (can_enter if pattern[seat] & 3 == _FIRST else can_leave):
                return DEAD_END
        elif not (can_leave and can_enter):
            pattern[seat] = _PASSED if can_leave or can_enter else _UNTOUCHED
    return outcome


@inline_kernel
def _lend(pattern: Array, giver: int, taker: int) -> None:
    """All that could be joined to its terminal through `taker` now can through `giver` too."""
    anchor, gained = 2 << (pattern[giver] & 3), pattern[giver]
    if pattern[taker] & anchor:
        return
    for seat in range(2, len(pattern)):
        if pattern[seat] & 4 << taker:
            pattern[seat] = gained if gained & anchor else pattern[seat] | gained


@inline_kernel
def _cut_arc(pattern: Array, tail: int, head: int) -> int:
    before, after = pattern[tail] & 3, pattern[head] & 3
    if before == after == _WITH_SOURCE:
        _lend(pattern, tail, head)
    elif before == after == _WITH_TARGET:
        _lend(pattern, head, tail)
    elif before == _WITH_SOURCE:
        return TAKEN if after == _WITH_TARGET else DEAD_END
    return DEAD_END if before == _STRANDED and after == _WITH_TARGET else _LEFT_OUT


@inline_kernel
def _has_orphan(pattern: Array, seated: Array) -> bool:
    """Whether a node waits to be joined to a terminal whose side can grow no more."""
    waiting, growing = 0, 0
    for seat in range(len(pattern)):
        waiting |= (pattern[seat] >= 4 << 2) * 2 << (pattern[seat] & 3)
        growing |= pattern[seat] & ((seated[2] >> seat & 1) * 4 | (seated[3] >> seat & 1) * 8)
    return waiting & ~growing != 0


@inline_kernel
def cut_step(pattern: Array, seated: Array, directed: int, option: int) -> int:
    """The option gives the kinds of the ends that are new. Only a directed graph strands any."""
    for end in range(2):
        if not pattern[seated[end]]:
            option, kind = option // (2 + directed), 1 + option % (2 + directed)
            pattern[seated[end]] = kind if kind == _STRANDED else kind | 4 << seated[end]
    outcome = _cut_arc(pattern, seated[0], seated[1])
    if not directed:
        outcome |= _cut_arc(pattern, seated[1], seated[0])
    for end in range(2):
        seat, kind = seated[end], pattern[seated[end]] & 3
        if seat > 1 and not seated[3 if kind == _WITH_SOURCE else 2] >> seat & 1:
            for other in range(2, len(pattern)):
                pattern[other] &= ~(4 << seat)
                if 0 < pattern[other] < _STRANDED:
                    return DEAD_END
        if seat > 1 and not (seated[2] | seated[3]) >> seat & 1:
            pattern[seat] = 0
    return DEAD_END if _has_orphan(pattern, seated) else outcome
