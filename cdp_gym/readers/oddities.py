"""What is allowed in a network, but often points to a mistake in its file."""

from collections.abc import Iterator

import numpy as np

from cdp_gym.network import Network, ordered_ends, shown_name
from cdp_gym.readers.common.values import are_times
from cdp_gym.readers.doubles import reverse_pairs
from cdp_gym.support.arrays import Array

_NO_NAMES = {"nan", "none", "null", "n/a", "#n/a", "#ref!", "total", "?"}
_COST_SPREAD = 1e6


def list_oddities(network: Network) -> list[str]:
    return [*_of_links(network), *_of_nodes(network), *_of_numbers(network)]


def _some(network: Network, edges: Array, what: str) -> Iterator[str]:
    if len(edges):
        tail, head = (network.nodes[ends[edges[0]]] for ends in (network.tails, network.heads))
        first = f"{shown_name(network, tail)!r} to {shown_name(network, head)!r}"
        yield f"links that {what}: {len(edges):,}, such as edge {edges[0]}, {first}"


def _of_links(network: Network) -> Iterator[str]:
    tails, heads = ordered_ends(network).astype(np.int64)
    yield from _some(network, np.flatnonzero(tails == heads), "join a node to itself")
    firsts = np.unique(tails * len(network.nodes) + heads, return_index=True)[1]
    repeats = np.setdiff1d(np.arange(len(tails)), firsts)
    yield from _some(network, repeats, "run beside an earlier one, and fail independently of it")
    if network.directed and 4 * len(later := np.sort(reverse_pairs(network)[1])) > len(tails):
        yield from _some(network, later, "are an earlier one's reverse, as if it were undirected")


def _of_nodes(network: Network) -> Iterator[str]:
    from scipy.sparse import coo_matrix, csgraph

    size = len(network.nodes)
    links = coo_matrix((np.ones(network.num_edges), (network.tails, network.heads)), (size, size))
    part = csgraph.connected_components(links, directed=False)[1]
    alone = np.setdiff1d(np.arange(size), np.concatenate([network.tails, network.heads]))
    if len(alone):
        example = shown_name(network, network.nodes[alone[0]])
        yield f"nodes without a link: {len(alone):,}, such as {example!r}"
    sizes = np.bincount(np.delete(part, alone))
    if (parts := np.count_nonzero(sizes)) > 1:
        smallest = np.where(sizes > 0, sizes, size + 1).argmin()
        example = shown_name(network, network.nodes[(part == smallest).argmax()])
        yield f"the links fall into {parts:,} separate parts; the smallest holds {example!r}"
    if odd := [node for node in network.nodes if str(node).casefold() in _NO_NAMES]:
        yield f"a node has the name {odd[0]!r}, which may stand for an empty cell or a sum"


def _of_numbers(network: Network) -> Iterator[str]:
    p, cost = network.p, network.cost
    if p is None or cost is None:
        return
    never = np.flatnonzero((p == 0) & (cost > 0))
    yield from _some(network, never, "have p = 0, and so are never present")
    p, cost = p[cost > 0], cost[cost > 0]
    if not len(p):
        return
    if (p == 1).all():
        yield "every p is 1, so no link ever fails"
    elif 0 < p.max() <= 0.1:
        yield f"no p is above {p.max():g}; p is the chance that a link works, not that it fails"
    if are_times(cost):
        yield "the costs look like timestamps or years"
    elif cost.max() > _COST_SPREAD * cost.min():
        yield f"the costs run from {cost.min():g} to {cost.max():g}, as if in different units"
