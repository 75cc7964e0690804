"""One node under two spellings, and one link in both directions."""

import re
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from cdp_gym.network import Network, is_one_way
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import notify
from cdp_gym.support.spelling import as_meant, as_seen


def settle_spellings(subject: object, network: Network, choice: str | None) -> Network:
    """Names that look the same are one node. Names that are merely alike need the user's word."""
    joined = "\n".join(map(str, network.nodes))
    only_plain_numbers = not re.search(r"[^0-9\n]|\n0[0-9]|^0[0-9]", joined)
    if choice == "keep" or only_plain_numbers or not _groups(network, as_meant):
        return network
    if choice == "merge":
        return _merged(network, _groups(network, as_meant))
    if same := _groups(network, as_seen):
        doubt = "differ only in spaces or invisible marks, so they are read as one node"
        notify(subject, f"{_examples(same)} {doubt}; --spellings keep keeps them apart")
        network = _merged(network, same)
    if alike := _groups(network, as_meant):
        doubt = "are read as different nodes, but may be one under two spellings"
        advice = "settle it with --spellings merge or --spellings keep"
        notify(subject, f"{_examples(alike)} {doubt}; {advice}")
    return network


def settle_reverses(
    subject: object, network: Network, choice: str | None, may_merge: bool = True
) -> Network:
    """In an undirected network, a link and its reverse may be one link, or two parallel ones."""
    if network.directed:
        if choice == "merge":
            raise ValueError(f"{subject}: --both-directions merge needs --undirected")
        return network
    first, second = reverse_pairs(network)
    if choice == "keep" or not len(first):
        return network
    differ = _differing(network, first, second)
    ends = (network.nodes[end[first[differ.argmax()]]] for end in (network.tails, network.heads))
    link = f"the link between {' and '.join(map(repr, ends))}"
    if choice == "merge" and differ.any():
        cause = "has another p, cost or history in each direction, so the two cannot be merged"
        raise ValueError(f"{subject}: {link} {cause}")
    if choice is None and not (may_merge and not differ.any() and _are_all(network, first)):
        notify(
            subject,
            f"{link} is listed in both directions, and counts as two independent links "
            f"({len(first):,} such pairs in all); settle it with --both-directions merge or "
            "--both-directions keep",
        )
        return network
    if choice is None:
        reading = "every link is listed in both directions, so each such pair is read as one link"
        notify(subject, f"{reading}; --both-directions keep makes it two")
    return _without(network, second)


def with_direction(network: Network, directed: bool | None, choice: str | None) -> Network:
    """A network that was not read from a user's file. Its edges change only if that is asked."""
    choice = ReadOptions(both_directions=choice).both_directions
    if directed in (None, network.directed) and choice is None:
        return network
    if directed and network.one_way:
        notify(network.name, "--directed is given, so its two-way links are read as one-way too")
        network = replace(network, one_way=())
    network = replace(network, directed=network.directed if directed is None else bool(directed))
    return settle_reverses(network.name, network, choice, may_merge=False)


def lists_all_both_ways(network: Network) -> bool:
    if not np.array_equal(np.bincount(network.tails), np.bincount(network.heads)):
        return False  # which spares most networks the sorting
    first = reverse_pairs(network)[0]
    return len(first) > 0 and _are_all(network, first)


def reverse_pairs(network: Network) -> tuple[Array, Array]:
    """The earlier and the later edge of each pair that join two nodes in opposite directions.

    Among parallel edges, those with equal numbers pair up if all of them can. Links that are marked
    as one-way are links of their own.
    """
    tails, heads = (np.asarray(ends, np.int64) for ends in (network.tails, network.heads))
    between = np.minimum(tails, heads) * len(network.nodes) + np.maximum(tails, heads)
    between[list(network.one_way)] = -1 - np.arange(len(network.one_way))
    forward = tails < heads
    both_ways = np.intersect1d(between[forward], between[tails > heads])
    edges = np.flatnonzero(np.isin(between, both_ways))
    numbers = [values[edges] for values in (network.cost, network.p) if values is not None]
    edges = edges[np.lexsort([*numbers, forward[edges], between[edges]])]
    # Each pair of nodes now has a run of backward edges, and then one of forward edges.
    runs = 2 * between[edges] + forward[edges]
    _, starts, sizes = np.unique(runs, return_index=True, return_counts=True)
    counts = np.minimum(sizes[0::2], sizes[1::2])
    rank = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    one, other = (edges[np.repeat(starts[side::2], counts) + rank] for side in range(2))
    return np.minimum(one, other), np.maximum(one, other)


def _are_all(network: Network, first: Array) -> bool:
    two_way = np.delete(network.tails != network.heads, [*network.one_way])
    return 2 * len(first) == int(two_way.sum())


def _differing(network: Network, first: Array, second: Array) -> Array:
    differ = np.zeros(len(first), bool)
    for values in (network.p, network.cost, network.history):
        if values is not None:
            differ |= np.atleast_2d(values[..., first] != values[..., second]).any(axis=0)
    return differ


def _without(network: Network, edges: Array) -> Network:
    by_edge = {name: getattr(network, name) for name in ("tails", "heads", "p", "cost", "history")}
    kept = {name: np.delete(old, edges, -1) for name, old in by_edge.items() if old is not None}
    one_way = np.flatnonzero(np.delete(is_one_way(network), edges))
    if network.link_ids:
        kept["link_ids"] = tuple(np.delete(np.array(network.link_ids, object), edges))
    return replace(network, one_way=tuple(one_way.tolist()), **kept)


def _groups(network: Network, key: Callable[[str], str]) -> list[list[Hashable]]:
    keys = [key(str(node)) for node in network.nodes]
    if len(set(keys)) == len(keys):
        return []
    groups: dict[str, list[Hashable]] = {}
    for text, node in zip(keys, network.nodes, strict=True):
        groups.setdefault(text, []).append(node)
    return [group for group in groups.values() if len(group) > 1]


def _examples(groups: list[list[Hashable]]) -> str:
    shown = "; ".join(" and ".join(map(repr, group[:3])) for group in groups[:3])
    return shown + (f" (and {len(groups) - 3:,} more)" if len(groups) > 3 else "")


def _merged(network: Network, groups: list[list[Hashable]]) -> Network:
    """Each group takes its shortest plain spelling, or of several the first."""
    label: dict[Hashable, Hashable] = {}
    for group in groups:
        best = min(group, key=lambda node: (as_seen(str(node)) != str(node), len(str(node))))
        label |= dict.fromkeys(group, best)
    position: dict[Hashable, int] = {}
    number = np.array([position.setdefault(label.get(n, n), len(position)) for n in network.nodes])
    aliases = {text: label.get(node, node) for text, node in (network.aliases or {}).items()}
    aliases |= {as_seen(str(node)): best for node, best in label.items() if node != best}
    tails, heads = number[network.tails], number[network.heads]
    return replace(network, nodes=tuple(position), tails=tails, heads=heads, aliases=aliases)
