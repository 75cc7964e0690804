"""Checks of the parts that a graph is made from: numbers, nodes, terminals and sites."""

import difflib
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.support.arrays import Array

Point = tuple[float, float]
Terminals = Hashable | list[Any]
Sites = Mapping[Any, tuple[float, float]]


def first_bad_number(p: Array, cost: Array) -> tuple[int, str] | None:
    """The first edge whose p or cost is not allowed, and why."""
    is_known = (cost == 0) & ((p == 0) | (p == 1))
    bad_p, bad_cost = ~((p >= 0) & (p <= 1)), ~((cost > 0) & np.isfinite(cost) | is_known)
    if not (bad_p | bad_cost).any():
        with np.errstate(over="ignore"):
            overflows = np.isinf(np.cumsum(cost))
        if not overflows.any():
            return None
        return int(overflows.argmax()), "the sum of the costs overflows; give them in a larger unit"
    edge = int(np.argmax(bad_p | bad_cost))
    if bad_p[edge]:
        return edge, f"p must be between 0 and 1, not {p[edge]:g}"
    hint = "; only what is known costs 0, and then p is 1 or 0" * bool(cost[edge] == 0)
    return edge, f"cost must be positive and finite, not {cost[edge]:g}{hint}"


def node_position(nodes: Sequence[Hashable], label: Hashable, role: str) -> int:
    """Where `label` is among the nodes; an unknown one is refused with the nearest names."""
    if label in nodes:
        return nodes.index(label)
    if label is None:
        raise ValueError(f"no {role} was given: use --{role} or {role}=")
    raise unknown_node(nodes, label, role)


def unknown_node(nodes: Sequence[Hashable], label: Hashable, role: str) -> ValueError:
    wanted = str(label).casefold()
    # Comparing with millions of names would take minutes; most typing errors spare one end.
    ends = (wanted[:2], wanted[-2:])
    names = {str(node).casefold(): node for node in nodes}
    if len(names) > 20_000:
        names = {n: node for n, node in names.items() if n[:2] == ends[0] or n[-2:] == ends[1]}
    nearest = difflib.get_close_matches(wanted, list(names)[:50_000], n=3, cutoff=0.3)
    if nearest:
        hint = "the nearest names are " + ", ".join(repr(names[name]) for name in nearest)
    else:
        hint = "its nodes include " + (", ".join(map(repr, nodes[:5])) or "none")
    return ValueError(f"the {role} {label!r} is not a node of the graph; {hint}")


def as_point(value: Any) -> Point | None:
    """A pair of finite numbers, or None if the value is anything else."""
    try:
        x, y = map(float, () if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None


def by_label(
    name: str, given: Any, labels: Sequence[Hashable], convert: Callable[[Any], Any]
) -> dict[Hashable, Any] | None:
    """Entries for other nodes are dropped, so that a part of a graph can take the whole's."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a dict by node, not {type(given).__name__}")
    kept = {label: convert(given[label]) for label in labels if label in given}
    for label, value in kept.items():
        if value is None:
            raise ValueError(f"{name} has {given[label]!r} for {label!r}, not two finite numbers")
    return kept or None


def node_numbers(values: ArrayLike, num_nodes: int) -> Array:
    array = np.asarray(values)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= num_nodes):
        raise ValueError(f"tails and heads must be whole numbers from 0 to {num_nodes - 1}")
    return array.astype(np.int32)


def as_numbers(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=np.float64) + 0.0  # adding 0 turns -0.0 into 0.0
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"every {name} must be a number: {error}") from None


def frozen(array: Array) -> Array:
    """A copy that cannot be made writable again, as it rests on immutable bytes."""
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)


def as_list(terminals: Any) -> list[Hashable]:
    """Several terminals come as something that cannot be a label, so a tuple is one node."""
    if isinstance(terminals, np.ndarray):
        terminals = terminals.tolist()
    is_several = isinstance(terminals, Iterable) and not isinstance(terminals, Hashable)
    return list(terminals) if is_several else [terminals]


def find_terminals(nodes: Sequence[Hashable], source: Any, target: Any) -> tuple[Array, Array]:
    """The positions of the sources and of the targets, each once."""
    sources, targets = (
        np.array([*{node_position(nodes, label, role): 0 for label in as_list(given) or [None]}])
        for role, given in (("source", source), ("target", target))
    )
    if len(both := np.intersect1d(sources, targets)):
        raise ValueError(f"source and target must differ, but both are {nodes[both[0]]!r}")
    return sources, targets


def site_columns(nodes: Sequence[Hashable], sites: Any) -> tuple[Array, Array, Array]:
    """The position of each site's node, its p and its cost."""
    if not isinstance(sites, Mapping):
        raise ValueError(f"sites must be a dict of (p, cost) by node, not {type(sites).__name__}")
    position = {node: at for at, node in enumerate(nodes)} if sites else {}
    for node, numbers in sites.items():
        if node not in position:
            raise unknown_node(nodes, node, "site")
        if not isinstance(numbers, tuple | list | np.ndarray) or np.shape(numbers) != (2,):
            raise ValueError(f"the site {node!r} has {numbers!r}, not (p, cost)")
    p, cost = (
        as_numbers(name, [numbers[at] for numbers in sites.values()])
        for at, name in enumerate(("p", "cost"))
    )
    return np.array([position[node] for node in sites], np.int32), p, cost


def one_way_mask(one_way: Any, links: int) -> Array:
    """From the links' indices, or from a bool for each link."""
    is_listed = isinstance(one_way, Iterable) and not isinstance(one_way, str | Mapping)
    given = np.asarray(list(one_way) if is_listed else None)
    if given.dtype == bool and given.shape == (links,):
        return given
    are_indices = given.dtype.kind in "iu" and ((given >= 0) & (given < links)).all()
    if given.ndim != 1 or (given.size and not are_indices):
        raise ValueError(
            f"one_way must list the indices of links, from 0 to {links - 1}, not {one_way!r:.60}"
        )
    return np.isin(np.arange(links), given)


def checked_ids(ids: Any, links: int) -> tuple[str, ...] | None:
    """A text for each link, which is empty if it has no id. None if no link has one."""
    if ids is None:
        return None
    if not isinstance(ids, Iterable) or isinstance(ids, str | Mapping):
        raise ValueError(f"link_ids must be a list with an id for each link, not {ids!r:.60}")
    texts = tuple("" if each is None else str(each).strip() for each in ids)
    if len(texts) != links:
        raise ValueError(f"link_ids has {len(texts):,} entries, but there are {links:,} links")
    if repeat := first_repeat(texts):
        raise ValueError(f"edges {repeat[0]} and {repeat[1]} share the id {texts[repeat[0]]!r}")
    return texts if any(texts) else None


def first_repeat(ids: Sequence[str]) -> tuple[int, int] | None:
    """Two links that have the same id."""
    first: dict[str, int] = {}
    pairs = ((first.setdefault(text, link), link) for link, text in enumerate(ids) if text)
    return next((pair for pair in pairs if pair[0] != pair[1]), None)
