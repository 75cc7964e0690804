"""One round of the tilt bound: many worlds under p and under each tilt, and a few of them priced.

Row 0 of `chances` is p. `space` holds each verdict's prices, at the costs that its tilts leave.
"""

from typing import NamedTuple

import numpy as np

from cdp_baselines.bounds.kernels.pivots import ON_PATH, Workspace, price_in, world_value
from cdp_baselines.common.kernels.influence import (
    WORDS,
    WORLDS,
    Worlds,
    blocked,
    blocking_shares,
    connected_share,
)
from cdp_baselines.common.kernels.many_worlds import draw_exactly, flood
from cdp_gym.kernels.adjacency import ARC, DIRECTED, ENDS, FAR, INFO, NODES, all_slots
from cdp_gym.kernels.bits import lowest_bit
from cdp_gym.kernels.compile import inline_kernel, kernel
from cdp_gym.support.arrays import Array, as_int

# Pricing a world takes far longer than searching it, so only one in so many is priced.
PRICED_EVERY = 32
PRICED = WORLDS // PRICED_EVERY


class Round(NamedTuple):
    """What a round draws from, and its scratch space."""

    worlds: Worlds
    space: Workspace
    chances: Array
    present: Array  # by row of `chances`


class Terms(NamedTuple):
    """What a world adds to the bound, apart from its value."""

    by_verdict: Array  # for each row of `chances`, if that row's world is cut or connected
    if_blocking: Array  # for each edge, if it blocks the true world
    usual_value: Array  # by verdict: a priced world stands for the others only in how it differs


@kernel
def _row(batch: Round, row: int) -> Worlds:
    adjacency, _, reached, queue = batch.worlds
    return Worlds(adjacency, batch.present[row], reached, queue)


@inline_kernel
def _verdict(worlds: Worlds, world: int) -> int:
    return worlds.reached[0, 1, world >> 6] >> (world & 63) & 1


@inline_kernel
def _value(worlds: Worlds, space: Workspace, world: int, savings: bool) -> float:
    for edge in range(len(space.present)):
        space.present[edge] = worlds.present[edge, world >> 6] >> (world & 63) & 1
    return world_value(space, savings)[0]


@kernel
def _add_cut(space: Workspace, paid: Array) -> None:
    """Add the prices of the minimum cut that lies nearest to the source, after its flow."""
    part, room = space.part, space.room[0]
    inside, queue = np.zeros(part[INFO, NODES], np.bool_), np.zeros(part[INFO, NODES], np.int64)
    inside[0], done, size = True, 0, 1
    while done < size:
        for slot in all_slots(part, queue[done]):
            if room[part[ARC, slot]] > 0 and not inside[part[FAR, slot]]:
                inside[part[FAR, slot]], queue[size] = True, part[FAR, slot]
                size += 1
        done += 1
    for edge in range(len(paid)):
        link, crosses = space.links[edge], space.pivotal[edge] != 0
        if link >= 0:
            tail, head = inside[part[ENDS, 2 * link]], inside[part[ENDS, 2 * link + 1]]
            crosses = tail != head and (tail or not part[INFO, DIRECTED])
        paid[edge] += crosses * price_in(space, edge, as_int(0))


@kernel
def measure_round(
    batch: Round, key: np.uint64, shares: Array, blocking: Array, paid: Array
) -> None:
    """Add each row's connected share and blocking shares, and what certificates pay each edge."""
    draw_exactly(key, batch.chances, batch.present)
    for row in range(len(shares) - 1, -1, -1):
        shares[row] += connected_share(_row(batch, row))
        found = blocking_shares(_row(batch, row))
        for edge in range(len(found)):
            blocking[row, edge] += found[edge]
    worlds = _row(batch, 0)
    for world in range(0, WORLDS, PRICED_EVERY):
        verdict = _verdict(worlds, world)
        space = batch.space
        _value(worlds, space, world, verdict == ON_PATH)
        if verdict != ON_PATH:
            _add_cut(space, paid[verdict])
            continue
        for edge in range(paid.shape[1]):
            price = price_in(space, edge, verdict)
            paid[verdict, edge] += price * (space.saving[edge] * space.unit == price)


@kernel
def price_round(batch: Round, terms: Terms, key: np.uint64) -> Array:
    """A number for each world. They are independent, and their mean is unbiased for the bound."""
    draw_exactly(key, batch.chances, batch.present)
    values = np.zeros(WORLDS)
    for row in range(len(batch.chances) - 1, -1, -1):
        worlds = _row(batch, row)
        connected_share(worlds)
        for world in range(WORLDS):
            values[world] += terms.by_verdict[row, _verdict(worlds, world)]
    flood(worlds.adjacency, worlds.present, as_int(1), worlds.reached, worlds.queue)
    for edge, term in enumerate(terms.if_blocking):
        for word in range(WORDS):
            bits = blocked(worlds, edge, word)
            while bits:
                values[64 * word + lowest_bit(bits)] += term
                bits ^= bits & -bits
    for world in range(WORLDS):
        verdict = _verdict(worlds, world)
        values[world] += terms.usual_value[verdict]
        if world % PRICED_EVERY == 0:
            value = _value(worlds, batch.space, world, False)
            values[world] += PRICED_EVERY * (value - terms.usual_value[verdict])
    return values
