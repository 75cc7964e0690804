"""A network as a file or a data set gives it, which may lack p, costs and terminals."""

from collections.abc import Hashable
from dataclasses import dataclass, fields

import numpy as np

from cdp_gym.graph import UncertainGraph, node_position
from cdp_gym.support.arrays import Array

__all__ = ["Network"]


@dataclass(frozen=True, eq=False)
class Network:
    """Edges, with `tails` and `heads` as positions in `nodes`, and whatever else is known."""

    nodes: tuple[Hashable, ...]
    tails: Array
    heads: Array
    p: Array | None = None
    cost: Array | None = None
    directed: bool = True
    name: str = "graph"
    source: Hashable | None = None
    target: Hashable | None = None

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
        return cls(**{field.name: getattr(graph, field.name) for field in fields(cls)})

    @property
    def num_edges(self) -> int:
        return len(self.tails)

    def graph(
        self, source: Hashable | None = None, target: Hashable | None = None
    ) -> UncertainGraph:
        """The uncertain graph between two terminals. `5` and `"5"` find the same node."""
        if self.p is None or self.cost is None:
            raise ValueError(f"{self.name} has no p or no cost; apply_recipe can assign them")
        terminals = (
            self.label(self.source if source is None else source, "source"),
            self.label(self.target if target is None else target, "target"),
        )
        edges = self.tails, self.heads, self.p, self.cost
        return UncertainGraph(self.nodes, *edges, *terminals, self.directed, self.name)

    def label(self, name: Hashable, role: str = "node") -> Hashable:
        """The node with this label, or else with the same text."""
        if name is not None and name not in self.nodes:
            text = str(name).strip()
            name = next((node for node in self.nodes if str(node) == text), name)
        return self.nodes[node_position(self.nodes, name, role)]
