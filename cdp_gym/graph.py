"""The uncertain graph: edges that may exist, what each costs to test, and two terminals."""

from __future__ import annotations

import difflib
import hashlib
import json
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.history import check_days
from cdp_gym.kernels import adjacency as layout
from cdp_gym.kernels.rules import CUT, empty_work, verdict
from cdp_gym.support.arrays import Array

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["UncertainGraph"]

Edge = tuple[Hashable, Hashable, float, float]
Point = tuple[float, float]
_OPTIONAL = ("history", "positions", "shown_names")


class NoPathError(ValueError):
    """The terminals are not connected even with every edge present."""


class UncertainGraph:
    """An immutable graph whose edge e exists with probability `p[e]` and costs `cost[e]` to test.

    Edge i is the i-th edge given. An undirected edge is one variable that can be crossed both ways.
    Each argument becomes an attribute of the same name. `from_edges` is the easier way to make one.

    Args:
        nodes: The nodes' labels, all distinct.
        tails: For each edge, the position in `nodes` of the node that it leaves.
        heads: For each edge, the position of the node that it enters.
        p: Each edge's probability of being present, from 0 to 1.
        cost: What each edge costs to test, positive and finite.
        source: The label of s, where a path must start.
        target: The label of t, where it must end.
        directed: Whether an edge can be crossed only from its tail to its head.
        name: What tables and errors call the graph.
        history: The worlds of past days, as for `with_history`. The attribute is an int8 matrix of
            states, or None if there are no days.
        positions: Where pictures put the nodes: `(x, y)` by label, with y upwards. Some may be
            left out.
        shown_names: The names that people know the nodes by, where the labels are mere ids. Like
            the positions, they play no part in the problem or in its fingerprint.

    Raises:
        ValueError: If a number is out of range, or no path joins the terminals even with every edge
            present.
    """

    nodes: tuple[Hashable, ...]
    tails: Array
    heads: Array
    p: Array
    cost: Array
    source: Hashable
    target: Hashable
    directed: bool
    name: str
    history: Array | None
    positions: Mapping[Hashable, Point] | None
    shown_names: Mapping[Hashable, str] | None
    _flat: layout.Flat

    def __init__(
        self,
        nodes: Iterable[Hashable],
        tails: ArrayLike,
        heads: ArrayLike,
        p: ArrayLike,
        cost: ArrayLike,
        source: Hashable,
        target: Hashable,
        directed: bool = True,
        name: str = "graph",
        history: ArrayLike | None = None,
        positions: Mapping[Hashable, Point] | None = None,
        shown_names: Mapping[Hashable, str] | None = None,
    ) -> None:
        labels = tuple(nodes)
        if len(set(labels)) != len(labels):
            raise ValueError("node labels must be distinct")
        ends = [_positions(array, len(labels)) for array in (tails, heads)]
        numbers = [_numbers("p", p), _numbers("cost", cost)]
        if len({array.shape for array in ends + numbers}) != 1 or ends[0].ndim != 1:
            raise ValueError("tails, heads, p and cost must be flat and of one length")
        if fault := first_bad_number(*numbers):
            edge, cause = fault
            tail, head = labels[ends[0][edge]], labels[ends[1][edge]]
            raise ValueError(f"edge {edge} ({tail!r}, {head!r}): {cause}")
        terminals = node_position(labels, source, "source"), node_position(labels, target, "target")
        if terminals[0] == terminals[1]:
            raise ValueError(f"source and target must differ, but both are {source!r}")
        days = None if history is None else check_days(history, len(ends[0]))
        adjacency = layout.build_adjacency(
            len(labels), ends[0], ends[1], *terminals, bool(directed)
        )
        vars(self).update(
            nodes=labels,
            tails=_frozen(ends[0]),
            heads=_frozen(ends[1]),
            p=_frozen(numbers[0]),
            cost=_frozen(numbers[1]),
            source=labels[terminals[0]],
            target=labels[terminals[1]],
            directed=bool(directed),
            name=name,
            history=_frozen(days) if days is not None and len(days) else None,
            positions=_by_label("positions", positions, labels, as_point),
            shown_names=_by_label("shown_names", shown_names, labels, str),
            _flat=layout.Flat(adjacency, *numbers),
        )
        self._require_path()

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        source: Hashable,
        target: Hashable,
        directed: bool = True,
        name: str = "graph",
    ) -> UncertainGraph:
        """Build a graph from a list of edges.

        Args:
            edges: A row `(tail, head, p, cost)` for each edge, with the nodes' labels.
            source: The label of s.
            target: The label of t.
            directed: Whether an edge can be crossed only from its tail to its head.
            name: What tables and errors call the graph.

        Returns:
            The graph. Its nodes come in the order of their first mention.
        """
        position: dict[Hashable, int] = {}
        tails, heads, p, cost = [], [], [], []
        for index, edge in enumerate(edges):
            try:
                tail, head, probability, price = edge
                tails.append(position.setdefault(tail, len(position)))
                heads.append(position.setdefault(head, len(position)))
            except (TypeError, ValueError):
                raise ValueError(f"edge {index} is {edge!r}, not (tail, head, p, cost)") from None
            p.append(probability)
            cost.append(price)
        return cls(position, tails, heads, p, cost, source, target, directed, name)

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph,
        source: Hashable | None = None,
        target: Hashable | None = None,
        p: str = "p",
        cost: str = "cost",
    ) -> UncertainGraph:
        """Build a graph from any networkx graph, multigraphs included.

        Args:
            graph: The networkx graph.
            source: The label of s. The default is the graph attribute `source`.
            target: The label of t. The default is the graph attribute `target`.
            p: The name of the edge attribute that holds the probability.
            cost: The name of the edge attribute that holds the cost.

        Returns:
            The graph. Edges come in networkx's order, unless an `index` attribute, as `to_networkx`
            writes, numbers them all. A node's attribute `pos` gives its position.
        """
        edges = list(graph.edges(data=True))
        if {data.get("index") for _, _, data in edges} == set(range(len(edges))):
            edges.sort(key=lambda edge: edge[2]["index"])
        for tail, head, data in edges:
            for attribute in (p, cost):
                if attribute not in data:
                    raise ValueError(f"edge ({tail!r}, {head!r}) has no attribute {attribute!r}")
        position = {node: index for index, node in enumerate(graph)}
        return cls(
            position,
            [position[tail] for tail, _, _ in edges],
            [position[head] for _, head, _ in edges],
            [data[p] for _, _, data in edges],
            [data[cost] for _, _, data in edges],
            graph.graph.get("source") if source is None else source,
            graph.graph.get("target") if target is None else target,
            graph.is_directed(),
            graph.name or "graph",
            positions={node: at for node, pos in graph.nodes(data="pos") if (at := as_point(pos))},
        )

    def to_networkx(self) -> nx.MultiGraph:
        """Convert the graph for networkx.

        Returns:
            A multigraph whose edges have `p`, `cost` and `index`. The index is also their key. It
            does not hold the history, the positions or the shown names.
        """
        import networkx as nx

        kind = nx.MultiDiGraph if self.directed else nx.MultiGraph
        graph = kind(name=self.name, source=self.source, target=self.target)
        graph.add_nodes_from(self.nodes)
        for index, (tail, head, p, cost) in enumerate(self.edges):
            graph.add_edge(tail, head, key=index, p=p, cost=cost, index=index)
        return graph

    def replace(self, **changes: Any) -> UncertainGraph:
        """Make a changed copy.

        Args:
            **changes: New values for some of the constructor's arguments, such as `source` or `p`.

        Returns:
            The new graph.
        """
        return UncertainGraph(**(self._arguments() | changes))

    def with_history(self, past: ArrayLike | None) -> UncertainGraph:
        """Make a copy that shows policies the worlds of past days. Its p stays as it is.

        Args:
            past: A row for each day and a column for each edge. It holds bools, or states in which
                `UNTESTED` means "not recorded". It replaces any earlier history; None removes that.

        Returns:
            The new graph.

        Raises:
            ValueError: If the rows have the wrong width, or hold other values.
        """
        return self.replace(history=past)

    @property
    def num_nodes(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def num_edges(self) -> int:
        """The number of edges, which is the length of a state."""
        return len(self.p)

    @property
    def edges(self) -> list[Edge]:
        """Every edge as `(tail, head, p, cost)`."""
        return [self.edge(index) for index in range(self.num_edges)]

    def edge(self, index: int) -> Edge:
        """Look up one edge.

        Args:
            index: The edge's index.

        Returns:
            The tuple `(tail, head, p, cost)`, with the nodes' own labels.
        """
        tail, head = self.nodes[self.tails[index]], self.nodes[self.heads[index]]
        return tail, head, float(self.p[index]), float(self.cost[index])

    def edge_name(self, index: int) -> str:
        """Name an edge for people to read.

        Args:
            index: The edge's index.

        Returns:
            Text such as `a -> b`, or `a -- b` in an undirected graph.
        """
        tail, head, _, _ = self.edge(index)
        return f"{tail} {'->' if self.directed else '--'} {head}"

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the edges, terminals, direction and history; labels count as text."""
        if self.history is None:
            return self._bare_fingerprint
        return hashlib.sha256(self._bare_fingerprint.encode() + self.history.data).hexdigest()

    @cached_property
    def _bare_fingerprint(self) -> str:
        text = np.array([str(node) for node in self.nodes], dtype=object)
        names = [str(self.source), str(self.target), *text[self.tails], *text[self.heads]]
        digest = hashlib.sha256(json.dumps([self.directed, names]).encode())
        digest.update(self.p.astype("<f8").tobytes() + self.cost.astype("<f8").tobytes())
        return digest.hexdigest()

    def _arguments(self) -> dict[str, Any]:
        names = ("nodes", "tails", "heads", "p", "cost", "source", "target", "directed", "name")
        return {name: getattr(self, name) for name in (*names, *_OPTIONAL)}

    def _require_path(self) -> None:
        work = empty_work(self.num_nodes, 0)
        state = np.full(self.num_edges, layout.UNTESTED, np.int8)
        if verdict(self._flat.adjacency, work, state) != CUT:
            return
        message = f"no path leads from {self.source!r} to {self.target!r}"
        message += ", even with every edge present"
        self._flat.adjacency[layout.INFO, layout.DIRECTED] = 0
        if verdict(self._flat.adjacency, work, state) != CUT:
            message += "; there is one if direction is ignored: use --undirected or directed=False"
        raise NoPathError(message)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an UncertainGraph is immutable; use replace()")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an UncertainGraph is immutable; use replace()")

    def __reduce__(self) -> tuple[Any, ...]:
        return UncertainGraph, tuple(self._arguments().values())

    def __deepcopy__(self, memo: object) -> UncertainGraph:
        return self  # it is immutable, and gym.make copies its arguments

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UncertainGraph) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        past = "" if self.history is None else f", with {len(self.history)} past days"
        return (
            f"<UncertainGraph {self.name!r}: {self.num_nodes} nodes, {self.num_edges} {kind} "
            f"edges, from {self.source!r} to {self.target!r}{past}>"
        )


def flat(graph: UncertainGraph) -> layout.Flat:
    """The graph as kernels take it. The arrays are shared, so never write to them."""
    if not isinstance(graph, UncertainGraph):
        raise ValueError(f"expected an UncertainGraph, not {type(graph).__name__}")
    return graph._flat


def bare_fingerprint(graph: UncertainGraph) -> str:
    """The fingerprint without the history, which grows day by day and changes no rule."""
    return graph._bare_fingerprint


def same_problem(one: UncertainGraph, other: UncertainGraph) -> bool:
    """Whether two graphs are equal but for their histories."""
    return one is other or one._bare_fingerprint == other._bare_fingerprint


def from_flat(arrays: layout.Flat, name: str = "graph") -> UncertainGraph:
    """The graph, with nodes 0, 1, ..., that a kernel built; padding is left out."""
    nodes, edges, source, target, directed = arrays.adjacency[layout.INFO, :5].tolist()
    tails, heads = arrays.adjacency[layout.ENDS, : 2 * edges].reshape(-1, 2).T
    p, cost = arrays.p[:edges], arrays.cost[:edges]
    return UncertainGraph(range(nodes), tails, heads, p, cost, source, target, directed, name)


def first_bad_number(p: Array, cost: Array) -> tuple[int, str] | None:
    """The first edge whose p or cost is not allowed, and why."""
    bad_p, bad_cost = ~((p >= 0) & (p <= 1)), ~((cost > 0) & np.isfinite(cost))
    if not (bad_p | bad_cost).any():
        with np.errstate(over="ignore"):
            overflows = np.isinf(np.cumsum(cost))
        if not overflows.any():
            return None
        return int(overflows.argmax()), "the sum of the costs overflows; give them in a larger unit"
    edge = int(np.argmax(bad_p | bad_cost))
    if bad_p[edge]:
        return edge, f"p must be between 0 and 1, not {p[edge]:g}"
    return edge, f"cost must be positive and finite, not {cost[edge]:g}"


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


def _by_label(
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


def _positions(values: ArrayLike, num_nodes: int) -> Array:
    array = np.asarray(values)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= num_nodes):
        raise ValueError(f"tails and heads must be whole numbers from 0 to {num_nodes - 1}")
    return array.astype(np.int32)


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=np.float64) + 0.0  # adding 0 turns -0.0 into 0.0
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"every {name} must be a number: {error}") from None


def _frozen(array: Array) -> Array:
    """A copy that cannot be made writable again, as it rests on immutable bytes."""
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)
