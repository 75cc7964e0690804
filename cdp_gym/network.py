"""A network as a file or a data set gives it, which may lack p, costs and terminals."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from numbers import Number

import numpy as np

from cdp_gym.graph import UncertainGraph, name_edge
from cdp_gym.graph_parts import Point, Sites, Terminals, as_list, node_position, unknown_node
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import notify
from cdp_gym.support.spelling import as_meant, as_seen

__all__ = ["Network"]

# An edge's index, a link's id or its two nodes, or a site's node.
Link = int | Hashable


@dataclass(frozen=True, eq=False)
class Network:
    """A graph without terminals, as a file or a data set gives it. It may lack p and costs too.

    Args:
        nodes: The nodes' labels.
        tails: For each edge, the position in `nodes` of the node that it leaves.
        heads: For each edge, the position of the node that it enters.
        p: Each edge's probability of being present, if that is known.
        cost: What each edge costs to test, if that is known.
        directed: Whether an edge can be crossed only from its tail to its head.
        name: What tables and errors call the network.
        source: The source that its file suggests, if any, or a list of several.
        target: The like for the target.
        history: The worlds of past days, if its file has any.
        positions: `(x, y)` by label, with y upwards, for the nodes that its file places.
        shown_names: The names that people know the nodes by, where the labels are mere ids.
        aliases: Further texts that find a node, each with that node's label: its number in a file
            that names it too, or a spelling that was merged into another.
        sites: The nodes that can fail, each with its `(p, cost)`. They are not among the edges.
        one_way: In an undirected network, the indices of the edges that run only from tail to head.
        link_ids: What its owner calls each edge, with an empty text for one that has no id.
    """

    nodes: tuple[Hashable, ...]
    tails: Array
    heads: Array
    p: Array | None = None
    cost: Array | None = None
    directed: bool = True
    name: str = "graph"
    source: Terminals = None
    target: Terminals = None
    history: Array | None = None
    positions: Mapping[Hashable, Point] | None = None
    shown_names: Mapping[Hashable, str] | None = None
    aliases: Mapping[str, Hashable] | None = None
    sites: Sites | None = None
    one_way: tuple[int, ...] = ()
    link_ids: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.tails) != 1 or np.shape(self.tails) != np.shape(self.heads):
            raise ValueError("tails and heads must be flat and of one length")
        ends = np.concatenate([self.tails, self.heads])
        if not len(ends):
            raise ValueError(f"{self.name} has no edges")
        if ends.dtype.kind not in "iu" or ends.min() < 0 or ends.max() >= len(self.nodes):
            raise ValueError(f"tails and heads must be whole numbers below {len(self.nodes)}")
        if self.link_ids is not None and len(self.link_ids) != self.num_edges:
            # A program that replaces the edges need not know that its file had ids.
            notify(self.name, "its link_ids do not fit the number of its edges, and are dropped")
            object.__setattr__(self, "link_ids", None)

    @classmethod
    def of(cls, graph: UncertainGraph) -> "Network":
        """Take the network out of a graph.

        Args:
            graph: Any uncertain graph.

        Returns:
            Its network, which suggests the same terminals.
        """
        shared = (field.name for field in fields(cls) if field.name != "aliases")
        own = {name: getattr(graph, name) for name in shared}
        own["sites"] = own["sites"] or None
        by_link = ("tails", "heads", "p", "cost")
        return cls(**own | {name: own[name][: graph.num_links] for name in by_link})

    @property
    def num_edges(self) -> int:
        """The number of edges."""
        return len(self.tails)

    def graph(self, source: Terminals = None, target: Terminals = None) -> UncertainGraph:
        """Choose the terminals. `5` and `"5"` find the same node.

        Args:
            source: The label of s, or a list. The default is what the network suggests.
            target: The label of t, or a list, with the like default.

        Returns:
            The uncertain graph between the two.

        Raises:
            ValueError: If the network has no p or no costs. `apply_recipe` can assign them.
        """
        if self.p is None or self.cost is None:
            raise ValueError(f"{self.name} has no p or no cost; apply_recipe can assign them")
        terminals = (
            terminal_labels(self, self.source if source is None else source, "source"),
            terminal_labels(self, self.target if target is None else target, "target"),
        )
        edges = self.tails, self.heads, self.p, self.cost
        return UncertainGraph(
            self.nodes, *edges, *terminals, self.directed, self.name,
            history=self.history, positions=self.positions, shown_names=self.shown_names,
            sites=self.sites, one_way=self.one_way, link_ids=self.link_ids,
        )  # fmt: skip

    def label(self, name: Hashable, role: str = "node") -> Hashable:
        """Find a node by its label, or else by its label's text, its shown name or an alias.

        Args:
            name: The label, or anything that reads the same as text.
            role: What the error calls the node if there is none.

        Returns:
            The label as it stands in `nodes`.

        Raises:
            ValueError: If there is no such node, or several go by that name.
        """
        if name is None:
            return self.nodes[node_position(self.nodes, None, role)]
        text, shown = str(name).strip(), self.shown_names or {}
        seen = as_seen(text)
        named = [node for node in self.nodes if node in shown and as_seen(shown[node]) == seen]
        if name in self.nodes:
            labelled = [self.nodes[self.nodes.index(name)]]
        else:
            labelled = [node for node in self.nodes if str(node) == text][:1]
        if labelled and named and labelled[0] not in named:
            notify(
                self.name,
                f"the {role} {text!r} is taken for an id; the node with that name has the id "
                f"{named[0]!r}",
            )
        found = labelled or named or self._by_other_spelling(seen)
        if len(found) > 1:
            ids = ", ".join(f"{node!r}{self._beside(node)}" for node in found[:10])
            raise ValueError(f"the {role} {text!r} is the name of several nodes; give one of {ids}")
        if not found:
            raise unknown_node((*filter(None, map(shown.get, self.nodes)), *self.nodes), name, role)
        return found[0]

    def _beside(self, node: Hashable) -> str:
        """A neighbour, by which to tell a node from its namesakes."""
        at = self.nodes.index(node)
        others = np.concatenate([self.heads[self.tails == at], self.tails[self.heads == at]])
        return "".join(f" (linked to {shown_name(self, self.nodes[n])})" for n in others[:1])

    def _by_other_spelling(self, seen: str) -> list[Hashable]:
        # pandas and numpy write the node 2 as 2.0, or with more zeros still.
        texts = [as_seen(str(node)) for node in self.nodes]
        found = [
            node
            for node, text in zip(self.nodes, texts, strict=True)
            if text == seen or (seen.isdecimal() and "." in text and as_meant(text) == seen)
        ]
        alias = (self.aliases or {}).get(seen)
        return found or [node for node in self.nodes if alias is not None and node == alias]


def find_labels(network: Network, names: Iterable[Hashable], role: str) -> Iterator[Hashable]:
    """`Network.label` for many names, most of which need no search."""
    labels = {node: node for node in network.nodes}
    labels = {str(node): node for node in reversed(network.nodes)} | labels
    shown = {name for node, name in (network.shown_names or {}).items() if name != str(node)}
    for name in names:
        yield labels[name] if name in labels and name not in shown else network.label(name, role)


def terminal_labels(network: Network, names: Terminals, role: str) -> Terminals:
    """The label of one terminal, or a list of those of several."""
    labels = list(dict.fromkeys(network.label(name, role) for name in as_list(names) or [None]))
    return labels if labels[1:] else labels[0]


def terminal_nodes(graph: UncertainGraph | Network) -> dict[str, list[int]]:
    """The positions of the sources and of the targets, by role, for the roles that are filled."""
    ends = {"source": graph.source, "target": graph.target}
    filled = {role: as_list(given) for role, given in ends.items() if given is not None}
    return {role: list(map(graph.nodes.index, labels)) for role, labels in filled.items()}


def edge_numbers(network: Network) -> tuple[Array, Array]:
    """The p and the cost of the links, and then of the sites. Those that a network lacks are 1."""
    links = [
        np.ones(network.num_edges) if each is None else each for each in (network.p, network.cost)
    ]
    p, cost = np.hstack([links, np.reshape(list((network.sites or {}).values()), (-1, 2)).T])
    return p, cost


def is_one_way(graph: UncertainGraph | Network) -> Array:
    """A bool for each edge."""
    marks = np.full(graph.num_edges, graph.directed)
    marks[list(graph.one_way)] = True
    return marks


def ordered_ends(network: Network) -> Array:
    """A row of tails and one of heads, in which a two-way link starts at its earlier node."""
    ends = np.array([network.tails, network.heads])
    return np.where(is_one_way(network), ends, np.sort(ends, axis=0))


def shown_terminals(graph: UncertainGraph | Network, terminals: Terminals) -> str:
    return " or ".join(shown_name(graph, node) for node in as_list(terminals))


def shown_ends(graph: UncertainGraph) -> tuple[str, str]:
    """What people call the source and the target."""
    return shown_terminals(graph, graph.source), shown_terminals(graph, graph.target)


def shown_name(graph: UncertainGraph | Network, node: Hashable) -> str:
    """What people call the node with this label."""
    return (graph.shown_names or {}).get(node, str(node))


def link_id(graph: UncertainGraph | Network, edge: int) -> str:
    """Empty for a site, and for a link that has none."""
    ids = graph.link_ids or ()
    return ids[edge] if edge < len(ids) else ""


def ids_of(graph: UncertainGraph, edges: Iterable[int]) -> list[str | None]:
    """For JSON, with None where there is no id."""
    return [link_id(graph, edge) or None for edge in edges]


def shown_id(graph: UncertainGraph | Network, edge: int) -> str:
    """`link_id`, in a form that nobody takes for an index."""
    return f"id {text}" if (text := link_id(graph, edge)).isdecimal() else text


def shown_link(graph: UncertainGraph, edge: int) -> str:
    """Any id of the edge, its name, and the names of its nodes if their labels are mere ids."""
    by_ids, by_names = graph.edge_name(edge), name_edge(graph, edge, partial(shown_name, graph))
    ends = by_ids if by_ids == by_names else f"{by_ids} [{by_names}]"
    return f"{shown_id(graph, edge)} ({ends})" if link_id(graph, edge) else ends


def identified_link(graph: UncertainGraph, edge: int) -> str:
    """`shown_link`, with the index where there is no id to tell parallel links apart."""
    return shown_link(graph, edge) + f" (edge {edge})" * (not link_id(graph, edge))


def link_with_id(graph: UncertainGraph, text: str) -> int | None:
    """The link that a text such as `L12` or `id L12` names."""
    ids, text = graph.link_ids or (), text.strip()
    spellings = filter(None, (text, text.removeprefix("id ")))
    return next((ids.index(each) for each in spellings if each in ids), None)


def find_edge(graph: UncertainGraph, link: Link) -> int:
    """The index of an edge that is given by its index, its id, its two nodes, or a site's node."""
    if isinstance(link, str) and (edge := link_with_id(graph, link)) is not None:
        if link in map(str, graph.sites):
            raise ValueError(
                f"{link!r} is both a site and a link's id; write 'site {link}' or 'id {link}'"
            )
        return edge
    if isinstance(link, str) and graph.link_ids and not graph.sites:
        example = next(filter(None, graph.link_ids))
        raise ValueError(f"no link has the id {link!r}; their ids are such as {example!r}")
    if isinstance(link, Number | np.bool_) or not (isinstance(link, tuple | list) or graph.sites):
        if isinstance(link, bool | np.bool_ | float) or link not in range(graph.num_edges):
            raise ValueError(f"edges run from 0 to {graph.num_edges - 1}, not to {link!r}")
        return range(graph.num_edges).index(link)  # type: ignore[arg-type]
    if isinstance(link, str) and link not in graph.nodes:
        link = link.removeprefix("site ")
    network = Network.of(graph)
    if not isinstance(link, tuple | list) or _is_site_and_no_pair(graph, link):
        sites = list(graph.sites)
        if (node := network.label(link, "site")) not in sites:
            raise ValueError(f"the node {node!r} is not a site that can fail")
        return graph.num_links + sites.index(node)
    tail, head = (graph.nodes.index(network.label(node)) for node in link)
    joins = (graph.tails == tail) & (graph.heads == head)
    joins |= (graph.tails == head) & (graph.heads == tail) & ~is_one_way(graph)
    edges = np.flatnonzero(joins).tolist()
    if len(edges) != 1:
        choice = f"several links; give one of the indices {edges}" if edges else "no link"
        if ids := list(filter(None, (link_id(graph, edge) for edge in edges))):
            choice += f", or of the ids {ids}"
        raise ValueError(f"from {link[0]!r} to {link[1]!r} there is {choice}")
    return edges[0]


def _is_site_and_no_pair(graph: UncertainGraph, link: Sequence[Hashable]) -> bool:
    """A lattice's nodes may have tuples for labels."""
    is_pair = len(link) == 2 and all(end in graph.nodes for end in link)
    return not is_pair and link in list(graph.sites)
