"""What the reader of a graph format collects."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from cdp_gym.readers.common.direction import Direction, of_edges
from cdp_gym.readers.common.parsed import Request
from cdp_gym.readers.common.text import check_edge_count


class Draft:
    """Nodes are known by their ids in the file."""

    def __init__(self, request: Request, format_name: str, has_lone_weight: bool = False) -> None:
        self.request, self.format = request, format_name
        # Whether the format's one column, `weight`, may be either p or the cost.
        self.has_lone_weight = has_lone_weight
        self.nodes: dict[Hashable, Mapping[str, Any]] = {}  # with each one's attributes
        self.node_defaults: dict[str, Any] = {}
        self.tails, self.heads = list[Hashable](), list[Hashable]()
        self.columns: dict[str, list[Any]] = {}  # with None for the edges that lack an attribute
        self.lines: list[int | None] = []
        self.kinds: list[bool] = []  # whether each edge is directed, where edges say so
        self.direction = Direction()
        self.terminals: dict[str, Any] = {}  # the source and the target that the file suggests
        self.label_key: str | None = None  # the attribute that labels nodes in place of their ids
        self.y_runs_down = False  # as on a screen
        self.ends_in_node_order = False  # whether an undirected edge starts at its earlier node
        self.usual_mark: str | None = "."  # of a number that could be read either way
        self.starts, self.ends = list[str](), list[str]()  # of the lifetimes in a dynamic graph

    def add_edge(self, tail: Hashable, head: Hashable, attributes: Mapping[Any, Any]) -> None:
        for name, value in attributes.items():
            cells = self.columns.setdefault(str(name), [])
            cells += [None] * (len(self.tails) - len(cells))
            cells[len(self.tails) :] = [value]
        self.tails.append(tail)
        self.heads.append(head)
        self.lines.append(self.request.line)
        check_edge_count(self.request.path, len(self.tails))

    def direct(self, directed: bool | None, why: str) -> None:
        """The direction of the whole, or with None that of the edges' own `kinds`."""
        self.direction = of_edges(self.kinds, why) if directed is None else Direction(directed, why)

    def add_numbered_nodes(self, count: int) -> None:
        """Nodes 1 to `count`. A count that is far beyond the edges' needs takes no memory."""
        used = {*self.tails, *self.heads, *self.nodes}
        numbers: Iterable[Any] = range(1, count + 1)
        if count > len(used) + 100_000:
            numbers = sorted(number for number in used if number in range(1, count + 1))
        self.nodes = {number: self.nodes.get(number, {}) for number in numbers}
