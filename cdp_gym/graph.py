"""The uncertain graph: edges that may exist, what each costs to test, and its terminals."""

from __future__ import annotations

import hashlib
import json
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym import graph_parts as parts
from cdp_gym.graph_parts import Point, Sites, Terminals
from cdp_gym.history import check_days
from cdp_gym.kernels import adjacency as layout
from cdp_gym.kernels.rules import CUT, verdict, work_for
from cdp_gym.networkx_graphs import as_networkx, networkx_arguments
from cdp_gym.reduction import Reduction, Stated
from cdp_gym.support.arrays import Array

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["UncertainGraph"]

Edge = tuple[Hashable, Hashable, float, float]
_OPTIONAL = ("history", "positions", "shown_names", "sites", "one_way", "link_ids")


class NoPathError(ValueError):
    """The terminals are not connected even with every edge present."""


class UncertainGraph:
    """An immutable graph whose edge e exists with probability `p[e]` and costs `cost[e]` to test.

    Edge i is the i-th edge given. An undirected edge is one variable that can be crossed both ways.
    Each argument becomes an attribute of the same name. `from_edges` is the easier way to make one.

    A failing site is tested as an edge is, so it counts as one: the sites follow the links in every
    state, and in the attributes `tails`, `heads`, `p` and `cost`, with their node at both ends.

    Args:
        nodes: The nodes' labels, all distinct.
        tails: For each edge, the position in `nodes` of the node that it leaves.
        heads: For each edge, the position of the node that it enters.
        p: Each edge's probability of being present, from 0 to 1.
        cost: What each edge costs to test, positive and finite. An edge of cost 0 is known, and
            is never tested: it works if its p is 1, and is down if its p is 0.
        source: The label of s, where a path must start, or a list of labels, any of which will do.
        target: The label of t, where it must end, or a list of labels.
        directed: Whether an edge can be crossed only from its tail to its head.
        name: What tables and errors call the graph.
        history: The worlds of past days, as for `with_history`. The attribute is an int8 matrix of
            states, or None if there are no days.
        positions: Where pictures put the nodes: `(x, y)` by label, with y upwards. Some may be
            left out.
        shown_names: The names that people know the nodes by, where the labels are mere ids. Like
            the positions, they play no part in the problem or in its fingerprint.
        sites: The nodes that can fail, each with its `(p, cost)`. A path needs every node on it to
            work, its terminals too.
        one_way: In an undirected graph, the indices of the links that run only from tail to head.
        link_ids: What the network's owner calls each link, or None for one without an id. No two
            are the same. They are kept as text, and play no part in the fingerprint.

    Attributes:
        sources: The labels of the sources as a tuple, even if there is only one.
        targets: Those of the targets.
        num_links: The number of edges that are links. The rest are sites.

    Raises:
        ValueError: If a number is out of range, or no path joins the terminals even with every edge
            present.
    """

    nodes: tuple[Hashable, ...]
    tails: Array
    heads: Array
    p: Array
    cost: Array
    sources: tuple[Hashable, ...]
    targets: tuple[Hashable, ...]
    num_links: int
    one_way: tuple[int, ...]
    directed: bool
    name: str
    history: Array | None
    positions: Mapping[Hashable, Point] | None
    shown_names: Mapping[Hashable, str] | None
    link_ids: tuple[str, ...] | None
    _plain: layout.Flat | Reduction

    def __init__(
        self,
        nodes: Iterable[Hashable],
        tails: ArrayLike,
        heads: ArrayLike,
        p: ArrayLike,
        cost: ArrayLike,
        source: Terminals,
        target: Terminals,
        directed: bool = True,
        name: str = "graph",
        history: ArrayLike | None = None,
        positions: Mapping[Hashable, Point] | None = None,
        shown_names: Mapping[Hashable, str] | None = None,
        sites: Sites | None = None,
        one_way: Iterable[int] | None = None,
        link_ids: Iterable[object] | None = None,
    ) -> None:
        labels = tuple(nodes)
        if len(set(labels)) != len(labels):
            raise ValueError("node labels must be distinct")
        columns = [parts.node_numbers(array, len(labels)) for array in (tails, heads)]
        columns += [parts.as_numbers("p", p), parts.as_numbers("cost", cost)]
        if len({array.shape for array in columns}) != 1 or columns[0].ndim != 1:
            raise ValueError("tails, heads, p and cost must be flat and of one length")
        links = len(columns[0])
        if sites is not None:
            at, *numbers = parts.site_columns(labels, sites)
            columns = list(map(np.append, columns, [at, at, *numbers]))
        tails, heads, p, cost = columns
        if fault := parts.first_bad_number(p, cost):
            edge, cause = fault
            ends = labels[tails[edge]], labels[heads[edge]]
            subject = f"edge {edge} {ends}" if edge < links else f"the site {ends[0]!r}"
            raise ValueError(f"{subject}: {cause}")
        sources, targets = parts.find_terminals(labels, source, target)
        marked = _one_way_links(one_way, links, bool(directed))
        days = None if history is None else check_days(history, len(p))
        plain: layout.Flat | Reduction
        if marked or len(p) > links or len(sources) + len(targets) > 2 or not cost.all():
            two_way = ~np.isin(np.arange(links), marked) & (not directed)
            plain = Reduction(Stated(len(labels), tails, heads, p, cost, two_way, sources, targets))
        else:
            rest = int(sources[0]), int(targets[0]), bool(directed)
            plain = layout.Flat(layout.build_adjacency(len(labels), tails, heads, *rest), p, cost)
        vars(self).update(
            nodes=labels,
            tails=parts.frozen(tails),
            heads=parts.frozen(heads),
            p=parts.frozen(p),
            cost=parts.frozen(cost),
            sources=tuple(labels[at] for at in sources),
            targets=tuple(labels[at] for at in targets),
            num_links=links,
            one_way=marked,
            directed=bool(directed),
            name=name,
            history=parts.frozen(days) if days is not None and len(days) else None,
            positions=parts.by_label("positions", positions, labels, parts.as_point),
            shown_names=parts.by_label("shown_names", shown_names, labels, str),
            link_ids=parts.checked_ids(link_ids, links),
            _plain=plain,
        )
        self._require_path()

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        source: Terminals,
        target: Terminals,
        directed: bool = True,
        name: str = "graph",
        *,
        sites: Sites | None = None,
        one_way: Iterable[int] | None = None,
        link_ids: Iterable[object] | None = None,
    ) -> UncertainGraph:
        """Build a graph from a list of edges.

        Args:
            edges: A row `(tail, head, p, cost)` for each edge, with the nodes' labels. With p = 1
                at cost 0, the link is known to work.
            source: The label of s, or a list of labels.
            target: The label of t, or a list of labels. Any source may reach any target.
            directed: Whether an edge can be crossed only from its tail to its head.
            name: What tables and errors call the graph.
            sites: The nodes that can fail, each with its `(p, cost)`.
            one_way: With `directed=False`, the indices of edges that run only from tail to head.
            link_ids: What the network's owner calls each edge.

        Returns:
            The graph. Its nodes come in the order of their first mention. Its actions are the edges
            in their order, and then the sites in theirs.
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
        return cls(
            position, tails, heads, p, cost, source, target, directed, name,
            sites=sites, one_way=one_way, link_ids=link_ids,
        )  # fmt: skip

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph,
        source: Terminals = None,
        target: Terminals = None,
        p: str = "p",
        cost: str = "cost",
        *,
        sites: Sites | bool | None = None,
        one_way: Iterable[int | tuple[Hashable, Hashable]] | None = None,
        directed: bool | None = None,
    ) -> UncertainGraph:
        """Build a graph from any networkx graph, multigraphs included.

        Args:
            graph: The networkx graph.
            source: The label of s, or a list. The default is the graph attribute `source`.
            target: The label of t, or a list. The default is the graph attribute `target`.
            p: The name of the edge attribute that holds the probability.
            cost: The name of the edge attribute that holds the cost.
            sites: The nodes that can fail, each with its `(p, cost)`. True takes them from the
                nodes' attributes of the same two names, and False ignores those without a warning.
            one_way: The links that run one way only, as pairs `(tail, head)` or by index. An index
                means the way in which networkx lists the edge, which in an undirected graph need
                not be the way in which it was added.
            directed: Whether all links are one-way. The default follows the kind of the graph.

        Returns:
            The graph. Edges come in networkx's order, unless an `index` attribute, as `to_networkx`
            writes, numbers them all. A node's attribute `pos` gives its position.
        """
        return cls(
            source=graph.graph.get("source") if source is None else source,
            target=graph.graph.get("target") if target is None else target,
            directed=graph.is_directed() if directed is None else directed,
            **networkx_arguments(graph, p, cost, sites, one_way),
        )

    def to_networkx(self) -> nx.MultiGraph:
        """Convert the graph for networkx.

        Returns:
            A multigraph whose edges have `p`, `cost` and `index`. The index is also their key. A
            one-way link among two-way ones has `one_way_from`, and any sites are in the graph
            attribute `failing_sites`. It does not hold the history, positions, shown names or ids.
        """
        return as_networkx(self)

    def replace(self, **changes: Any) -> UncertainGraph:
        """Make a changed copy.

        Args:
            **changes: New values for some of the constructor's arguments, such as `source` or `p`.
                As in the attributes, `p` and `cost` may go on with a number for each site. New
                `tails` or `heads` make other links, which do not inherit the `link_ids`.

        Returns:
            The new graph.
        """
        arguments, links = self._arguments() | changes, self.num_links
        if changes.keys() & {"tails", "heads"}:
            arguments["link_ids"] = changes.get("link_ids")
        if links < self.num_edges and not changes.keys() & {"tails", "heads", "sites"}:
            of_sites = {"p": self.p[links:], "cost": self.cost[links:]}
            for name in of_sites:
                if np.shape(arguments[name]) == self.p.shape:
                    arguments[name], of_sites[name] = np.split(np.asarray(arguments[name]), [links])
            numbers = zip(*of_sites.values(), strict=True)
            arguments["sites"] = dict(zip(self.sites, numbers, strict=True))
        return UncertainGraph(**arguments)

    def with_known(self, state: ArrayLike) -> UncertainGraph:
        """Make a copy in which some links and sites are known, so that they are free.

        Args:
            state: `PRESENT` or `ABSENT` for each edge that is known today, whatever the graph says
                of it, and `UNTESTED` for the others. `load_known` reads one from a file.

        Returns:
            The new graph. Those edges have the cost 0, and the p 1 or 0.
        """
        if np.shape(state) != self.p.shape:
            raise ValueError(
                f"a state of this graph has shape {self.p.shape}, not {np.shape(state)}"
            )
        (known,) = check_days(np.asarray(state)[None], self.num_edges, "the state")
        is_open = known == layout.UNTESTED
        return self.replace(p=np.where(is_open, self.p, known), cost=self.cost * is_open)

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
    def source(self) -> Terminals:
        """The label of s, or a list of the labels if there are several."""
        return list(self.sources) if self.sources[1:] else self.sources[0]

    @property
    def target(self) -> Terminals:
        """The label of t, or a list of the labels if there are several."""
        return list(self.targets) if self.targets[1:] else self.targets[0]

    @property
    def sites(self) -> dict[Hashable, tuple[float, float]]:
        """The nodes that can fail, in the order of their actions, each with its `(p, cost)`."""
        sites = map(self.edge, range(self.num_links, self.num_edges))
        return {node: (p, cost) for node, _, p, cost in sites}

    @property
    def num_nodes(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def num_edges(self) -> int:
        """The number of links and sites, which is the length of a state."""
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
            The tuple `(tail, head, p, cost)`, with the nodes' own labels. A site has its node at
            both ends.
        """
        tail, head = self.nodes[self.tails[index]], self.nodes[self.heads[index]]
        return tail, head, float(self.p[index]), float(self.cost[index])

    def edge_name(self, index: int) -> str:
        """Name an edge for people to read.

        Args:
            index: The edge's index.

        Returns:
            Text such as `a -> b` for a one-way link, `a -- b` for a two-way one, or `site b`.
        """
        return name_edge(self, index, str)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the edges, terminals, direction and history; labels count as text."""
        if self.history is None:
            return self._bare_fingerprint
        return hashlib.sha256(self._bare_fingerprint.encode() + self.history.data).hexdigest()

    @cached_property
    def _bare_fingerprint(self) -> str:
        text = np.array([str(node) for node in self.nodes], dtype=object)
        ends: list[Any] = [sorted(map(str, each)) for each in (self.sources, self.targets)]
        facts: list[Any] = [
            self.directed,
            [ends[0][0], ends[1][0], *text[self.tails], *text[self.heads]],
        ]
        if reduction_of(self) is not None:
            facts += [*ends, self.num_links, self.one_way]
        digest = hashlib.sha256(json.dumps(facts).encode())
        digest.update(self.p.astype("<f8").tobytes() + self.cost.astype("<f8").tobytes())
        return digest.hexdigest()

    def _arguments(self) -> dict[str, Any]:
        by_link = ("tails", "heads", "p", "cost")
        names = ("nodes", *by_link, "source", "target", "directed", "name", *_OPTIONAL)
        arguments = {name: getattr(self, name) for name in names}
        return arguments | {name: arguments[name][: self.num_links] for name in by_link}

    def _require_path(self) -> None:
        adjacency = as_stated(self).adjacency
        work, state = work_for(adjacency), np.full(len(as_stated(self).p), layout.UNTESTED, np.int8)
        if verdict(adjacency, work, state) != CUT:
            return
        message = f"no path leads from {self.source!r} to {self.target!r}"
        message += ", even with every edge present"
        adjacency[layout.INFO, layout.DIRECTED] = 0
        if verdict(adjacency, work, state) != CUT:
            advice = (
                "see the one-way links" if self.one_way else "use --undirected or directed=False"
            )
            message += f"; there is one if direction is ignored: {advice}"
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
        more = f" ({len(self.one_way)} one-way)" * bool(self.one_way)
        more += f", {len(self.sites)} sites" * bool(self.sites)
        return (
            f"<UncertainGraph {self.name!r}: {self.num_nodes} nodes, {self.num_links} {kind} "
            f"edges{more}, from {self.source!r} to {self.target!r}{past}>"
        )


def reduction_of(graph: UncertainGraph) -> Reduction | None:
    """None for a plain graph: one with no site, no known edge, one direction and two terminals."""
    if not isinstance(graph, UncertainGraph):
        raise ValueError(f"expected an UncertainGraph, not {type(graph).__name__}")
    return graph._plain if isinstance(graph._plain, Reduction) else None


def flat(graph: UncertainGraph) -> layout.Flat:
    """The graph as kernels take it. The arrays are shared, so never write to them.

    They may go on with helper edges, so give a kernel its state through `with_helpers`.
    """
    reduction = reduction_of(graph)
    return as_stated(graph) if reduction is None else reduction.core


def as_stated(graph: UncertainGraph) -> layout.Flat:
    """Like `flat`, but with the known links in their places, for certificates and environments."""
    return graph._plain.whole if isinstance(graph._plain, Reduction) else graph._plain


def problem_size(graph: UncertainGraph) -> int:
    """How many edges a search of `flat` has to deal with. Known links do not count."""
    reduction = reduction_of(graph)
    return graph.num_edges if reduction is None else reduction.size


def positive_costs(graph: UncertainGraph) -> Array:
    """Each edge's cost, with the mean of the others for one that is known."""
    return flat(graph).cost[: graph.num_edges]


def special_features(graph: UncertainGraph) -> list[str]:
    """What makes a graph more than plain, in the words of a refusal."""
    found = {
        "failing sites": graph.num_links < graph.num_edges,
        "several sources or targets": len(graph.sources + graph.targets) > 2,
        "one-way links among two-way ones": graph.one_way,
        "known links or sites": not graph.cost.all(),
    }
    return [name for name, is_there in found.items() if is_there]


def name_edge(graph: UncertainGraph, index: int, name: Callable[[Hashable], str]) -> str:
    """`edge_name`, with each node called what `name` gives."""
    edge = range(graph.num_edges)[index]
    tail, head = map(name, graph.edge(edge)[:2])
    if edge >= graph.num_links:
        return f"site {tail}"
    is_marked = bisect_left(graph.one_way, edge) < bisect_right(graph.one_way, edge)
    return f"{tail} {'->' if graph.directed or is_marked else '--'} {head}"


def bare_fingerprint(graph: UncertainGraph) -> str:
    """The fingerprint without the history, which grows day by day and changes no rule."""
    return graph._bare_fingerprint


def same_problem(one: UncertainGraph, other: UncertainGraph) -> bool:
    """Whether two graphs are equal but for their histories."""
    return one is other or one._bare_fingerprint == other._bare_fingerprint


def from_flat(arrays: layout.Flat, name: str = "graph") -> UncertainGraph:
    """The graph, with nodes 0, 1, ..., that a kernel built; padding is left out."""
    nodes, edges, source, target, directed = arrays.adjacency[layout.INFO, :5].tolist()
    tails, heads = layout.ends_of(arrays.adjacency)
    p, cost = arrays.p[:edges], arrays.cost[:edges]
    return UncertainGraph(range(nodes), tails, heads, p, cost, source, target, directed, name)


def _one_way_links(one_way: Iterable[int] | None, links: int, directed: bool) -> tuple[int, ...]:
    if one_way is None:
        return ()
    mask = parts.one_way_mask(one_way, links)
    if directed and mask.any() and not mask.all():
        warnings.warn(
            "the graph is directed, so every link is one-way, and not only those in one_way; give "
            "directed=False to make the others two-way",
            stacklevel=3,
        )
    return () if directed else tuple(np.flatnonzero(mask).tolist())
