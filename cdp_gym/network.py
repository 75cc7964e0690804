"""A network as a file or a data set gives it, which may lack p, costs and terminals."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields

import numpy as np

from cdp_gym.graph import Point, UncertainGraph, node_position, unknown_node
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import notify
from cdp_gym.support.spelling import as_meant, as_seen

__all__ = ["Network"]

Link = int | tuple[Hashable, Hashable]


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
        source: The source that its file suggests, if any.
        target: The target that its file suggests, if any.
        history: The worlds of past days, if its file has any.
        positions: `(x, y)` by label, with y upwards, for the nodes that its file places.
        shown_names: The names that people know the nodes by, where the labels are mere ids.
        aliases: Further texts that find a node, each with that node's label: its number in a file
            that names it too, or a spelling that was merged into another.
    """

    nodes: tuple[Hashable, ...]
    tails: Array
    heads: Array
    p: Array | None = None
    cost: Array | None = None
    directed: bool = True
    name: str = "graph"
    source: Hashable | None = None
    target: Hashable | None = None
    history: Array | None = None
    positions: Mapping[Hashable, Point] | None = None
    shown_names: Mapping[Hashable, str] | None = None
    aliases: Mapping[str, Hashable] | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.tails) != 1 or np.shape(self.tails) != np.shape(self.heads):
            raise ValueError("tails and heads must be flat and of one length")
        ends = np.concatenate([self.tails, self.heads])
        if not len(ends):
            raise ValueError(f"{self.name} has no edges")
        if ends.dtype.kind not in "iu" or ends.min() < 0 or ends.max() >= len(self.nodes):
            raise ValueError(f"tails and heads must be whole numbers below {len(self.nodes)}")

    @classmethod
    def of(cls, graph: UncertainGraph) -> "Network":
        """Take the network out of a graph.

        Args:
            graph: Any uncertain graph.

        Returns:
            Its network, which suggests the same terminals.
        """
        shared = (field.name for field in fields(cls) if field.name != "aliases")
        return cls(**{name: getattr(graph, name) for name in shared})

    @property
    def num_edges(self) -> int:
        """The number of edges."""
        return len(self.tails)

    def graph(
        self, source: Hashable | None = None, target: Hashable | None = None
    ) -> UncertainGraph:
        """Choose the terminals. `5` and `"5"` find the same node.

        Args:
            source: The label of s. The default is the one that the network suggests.
            target: The label of t, with the like default.

        Returns:
            The uncertain graph between the two.

        Raises:
            ValueError: If the network has no p or no costs. `apply_recipe` can assign them.
        """
        if self.p is None or self.cost is None:
            raise ValueError(f"{self.name} has no p or no cost; apply_recipe can assign them")
        terminals = (
            self.label(self.source if source is None else source, "source"),
            self.label(self.target if target is None else target, "target"),
        )
        edges = self.tails, self.heads, self.p, self.cost
        return UncertainGraph(
            self.nodes, *edges, *terminals, self.directed, self.name,
            history=self.history, positions=self.positions, shown_names=self.shown_names,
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


def shown_name(graph: UncertainGraph | Network, node: Hashable) -> str:
    """What people call the node with this label."""
    return (graph.shown_names or {}).get(node, str(node))


def shown_link(graph: UncertainGraph, edge: int) -> str:
    """The edge's name, and after it the names of its nodes if their labels are mere ids."""
    tail, head = (shown_name(graph, end) for end in graph.edge(edge)[:2])
    by_ids, by_names = graph.edge_name(edge), f"{tail} {'->' if graph.directed else '--'} {head}"
    return by_ids if by_ids == by_names else f"{by_ids} [{by_names}]"


def find_edge(graph: UncertainGraph, link: Link) -> int:
    """The index of a link that is given by its index or by its two nodes."""
    if not isinstance(link, tuple | list):
        if isinstance(link, bool | np.bool_ | float) or link not in range(graph.num_edges):
            raise ValueError(f"edges run from 0 to {graph.num_edges - 1}, not to {link!r}")
        return int(link)
    network = Network.of(graph)
    tail, head = (graph.nodes.index(network.label(node)) for node in link)
    joins = (graph.tails == tail) & (graph.heads == head)
    if not graph.directed:
        joins |= (graph.tails == head) & (graph.heads == tail)
    edges = np.flatnonzero(joins).tolist()
    if len(edges) != 1:
        choice = f"several links; give one of the indices {edges}" if edges else "no link"
        raise ValueError(f"from {link[0]!r} to {link[1]!r} there is {choice}")
    return edges[0]
