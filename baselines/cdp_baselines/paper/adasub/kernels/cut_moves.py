"""A Markov chain on the minimal cuts of a residual graph, which visits them all equally often.

A cut has two *sides*: 0 is what s reaches without it, and 1 is what reaches t. In a move a node
changes sides, with those that known arcs tie to it and those that depended on it. The move stands
if moving that node again would undo it. A set of nodes is a row of words.
"""

from typing import NamedTuple

from cdp_gym.kernels.adjacency import ARC, FAR, INFO, NODES, slots
from cdp_gym.kernels.bits import lowest_bit, next_key
from cdp_gym.kernels.compile import inline_kernel, lean_kernel
from cdp_gym.support.arrays import Array, as_int


class Neighbourhoods(NamedTuple):
    """A set for each direction, FORWARD or BACKWARD, and each node.

    Attributes:
        beside: The nodes that one arc leads to.
        tied: Those that known arcs lead to, and the node itself.
        beyond: Those that one arc leads to from the nodes that are tied in the same direction.
        behind: The same, from those that are tied in the other direction.
    """

    beside: Array
    tied: Array
    beyond: Array
    behind: Array


@inline_kernel
def _holds(members: Array, node: int) -> int:
    return members[node >> 6] >> (node & 63) & 1


@inline_kernel
def _flip(members: Array, node: int) -> None:
    members[node >> 6] ^= as_int(1) << (node & 63)


@inline_kernel
def _meets(members: Array, others: Array) -> bool:
    common = 0
    for word in range(len(members)):
        common |= members[word] & others[word]
    return common != 0


@lean_kernel
def fill_neighbourhoods(adjacency: Array, known: Array, near: Neighbourhoods) -> None:
    """`near` comes filled with zeros."""
    beside, tied, beyond, behind = near
    nodes, words = adjacency[INFO, NODES], beside.shape[2]
    for side in range(2):
        for node in range(nodes):
            _flip(tied[side, node], node)
            for slot in slots(adjacency, node, side):
                far, bit = adjacency[FAR, slot], as_int(1) << (adjacency[FAR, slot] & 63)
                beside[side, node, far >> 6] |= bit
                tied[side, node, far >> 6] |= bit * known[adjacency[ARC, slot] >> 1]
        for middle in range(nodes):
            for node in range(nodes):
                for word in range(words * _holds(tied[side, node], middle)):
                    tied[side, node, word] |= tied[side, middle, word]
    for side in range(2):
        for node in range(nodes):
            for other in range(nodes):
                for word in range(words * _holds(tied[side, node], other)):
                    beyond[side, node, word] |= beside[side, other, word]
                    behind[1 - side, node, word] |= beside[1 - side, other, word]


@lean_kernel
def _search(beside: Array, start: int, unseen: Array, wanted: Array, waiting: Array) -> bool:
    """Take out of `unseen` what `start` reaches within it. True once no wanted node is left."""
    for word in range(len(waiting)):
        waiting[word] = 0
    unseen[start >> 6] &= ~(as_int(1) << (start & 63))
    node, word = start, start >> 6
    while True:
        missing, any_waiting = 0, 0
        for each in range(len(unseen)):
            found = beside[node, each] & unseen[each]
            unseen[each] ^= found
            waiting[each] |= found
            missing |= unseen[each] & wanted[each]
            any_waiting |= waiting[each]
        if not missing or not any_waiting:
            return not missing
        while not waiting[word]:
            word = word + 1 if word + 1 < len(waiting) else 0
        node = 64 * word + lowest_bit(waiting[word])
        _flip(waiting, node)


@inline_kernel
def _move_undirected(beside: Array, sides: Array, own: int, node: int, work: Array) -> None:
    """Its neighbours on its side must hang together without it, which mostly shows close by."""
    unseen, start, others = work[0], -1, 0
    for word in range(len(unseen)):
        unseen[word] = sides[own, word]
        neighbours = beside[node, word] & unseen[word]
        if neighbours:
            others |= neighbours if start >= 0 else neighbours & (neighbours - 1)
            start = 64 * word + lowest_bit(neighbours)
    _flip(unseen, node)
    if not others or _search(beside, start, unseen, beside[node], work[1]):
        _flip(sides[0], node)
        _flip(sides[1], node)


@inline_kernel
def _move_directed(near: Neighbourhoods, sides: Array, own: int, node: int, work: Array) -> None:
    other, unseen, waiting, lost, gained = 1 - own, work[0], work[1], work[2], work[3]
    for word in range(len(lost)):
        lost[word] = sides[own, word] & near.tied[other, node, word]
        unseen[word], gained[word] = sides[own, word] ^ lost[word], 0
    if not _search(near.beside[own], own, unseen, near.behind[own, node], waiting):
        for word in range(len(lost)):
            lost[word] |= unseen[word]
    # The other side takes what it reaches of the lost nodes and of those on neither side.
    for word in range(len(lost)):
        unseen[word] = gained[word] = lost[word] | ~(sides[0, word] | sides[1, word])
    for word in range(len(lost)):
        members = lost[word]
        while members:
            entry = 64 * word + lowest_bit(members)
            members ^= as_int(1) << (entry & 63)
            if _meets(near.beside[own, entry], sides[other]):
                if not _holds(near.tied[own, node], entry):
                    return  # the move back would leave it behind
                _search(near.beside[other], entry, unseen, unseen, waiting)
    if not _holds(unseen, node):
        for word in range(len(lost)):
            sides[own, word] ^= lost[word]
            sides[other, word] |= gained[word] ^ unseen[word]


@lean_kernel
def move_cut(
    near: Neighbourhoods, directed: bool, sides: Array, found: Array, work: Array, stream: Array
) -> None:
    """Write the target's side into each row of `found`, after a try at about half of the nodes.

    An eighth as many rounds come first. `work` has room for four sets.
    """
    bits = as_int(0)
    for row in range(-len(found) // 8, len(found)):
        for node in range(near.beside.shape[1]):
            bits = bits >> 1 if node & 63 else as_int(next_key(stream))
            own = _holds(sides[1], node)
            is_tried = bits & _holds(sides[own], node) & (node > 1)
            if is_tried and _meets(near.beyond[own, node], sides[1 - own]):
                if directed:
                    _move_directed(near, sides, own, node, work)
                else:
                    _move_undirected(near.beside[0], sides, own, node, work)
        for word in range(found.shape[1]):
            found[max(row, 0), word] = sides[1, word]
