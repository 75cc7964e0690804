"""What to show of a state, and where each node goes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cdp_gym.graph import UncertainGraph, as_stated
from cdp_gym.kernels.paths import Router
from cdp_gym.network import Network, shown_ends, terminal_nodes
from cdp_gym.rendering.layout import place_nodes
from cdp_gym.state import UNTESTED, certificate, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import printable

# Up to this many edges are each drawn, or listed, with their numbers.
MOST_SHOWN = 32
_MOST_TESTED_SHOWN = 16
_COLUMNS, _ROWS = 9, 9

Positions = dict[int, tuple[float, float]]


class Scene(NamedTuple):
    """`edges` are those that are shown in detail, and `tested` has the later tests last.

    `latest` is the last test, unless several were made since the scene before.
    """

    graph: UncertainGraph
    state: Array
    edges: list[int]
    proof: set[int]
    tested: list[int]
    latest: int | None
    summary: str

    @property
    def caption(self) -> str:
        """The summary, for a view that shows only `edges`."""
        count = self.graph.num_edges
        return self.summary + f" (showing {len(self.edges)} of {count:,} edges)" * (
            len(self.edges) < count
        )


def most_drawn(network: Network | UncertainGraph) -> int:
    """Past this many edges a frame would be slow, and a made-up layout a blot."""
    return 50_000 if network.positions else 5_000


class Stage:
    """Remembers what it has shown of one graph, so that a node never moves in an episode."""

    def __init__(self, graph: UncertainGraph) -> None:
        self.graph = graph
        self._sources, self._targets = terminal_nodes(graph).values()
        self.terminals = self._sources[0], self._targets[0]
        self._tested: list[int] = []
        self._placed: Positions = {}
        self._latest: int | None = None
        self._map: Array | None = None

    def scene(self, state: Array) -> Scene:
        graph, tested = self.graph, np.flatnonzero((state != UNTESTED) * self.graph.cost).tolist()
        if not set(self._tested) <= set(tested):  # a new episode
            self._tested, self._placed, self._latest = [], {}, None
        if new := sorted(set(tested) - set(self._tested)):
            self._tested, self._latest = self._tested + new, None if new[1:] else new[0]
        connected = verdict(graph, state)
        proof = [] if connected is None else np.flatnonzero(certificate(graph, state)).tolist()
        ending = {None: "undecided", True: "connected", False: "not connected"}[connected]
        ends = (printable(end, 24) for end in shown_ends(graph))
        spent = f"{len(tested)} tested, cost {graph.cost[tested].sum():.6g}"
        summary = f"{' to '.join(ends)}: {ending}; {spent}"
        edges = list(range(graph.num_edges))
        if len(edges) > MOST_SHOWN:  # the proof, the latest tests, and a path that may still exist
            router = Router(as_stated(graph).adjacency, np.ones(graph.num_edges, np.int64))
            in_play = (
                proof + self._tested[-_MOST_TESTED_SHOWN:] + router.shortest_path(state).tolist()
            )
            in_play.sort(
                key=lambda edge: not graph.cost[edge]
            )  # known ones get the room that is left
            edges = sorted(list(dict.fromkeys(in_play))[:MOST_SHOWN])
        return Scene(graph, state, edges, set(proof), list(self._tested), self._latest, summary)

    def whole_map(self, width: float, height: float) -> Array:
        """Every node's place, as a complex number in a frame of that size."""
        if self._map is None:
            self._map = place_nodes(
                Network.of(self.graph),
                width,
                height,
                gap=0.26 if self.graph.num_edges > MOST_SHOWN else 0.7,
            )
        return self._map

    def positions(self, scene: Scene) -> Positions:
        """Places in the unit square for the nodes of the scene's `edges`."""
        ends = np.column_stack([self.graph.tails[scene.edges], self.graph.heads[scene.edges]])
        nodes = list(dict.fromkeys([*self.terminals, *ends.ravel().tolist()]))
        if self.graph.num_edges <= MOST_SHOWN:
            return self._whole_layout(nodes)
        for node in nodes:
            if node not in self._placed:
                self._placed[node] = self._free_place(node, nodes)
        return {node: self._placed[node] for node in nodes}

    def _whole_layout(self, nodes: list[int]) -> Positions:
        import networkx as nx

        if not self._placed:  # the source goes left of the target
            shape = nx.Graph(zip(self.graph.tails.tolist(), self.graph.heads.tolist(), strict=True))
            shape.add_nodes_from(nodes)
            strays = [min(part) for part in nx.connected_components(shape) if nodes[0] not in part]
            shape.add_edges_from((nodes[0], stray) for stray in strays)
            start = nx.spring_layout(shape, seed=1)
            layout = nx.kamada_kawai_layout(shape, pos=start)
            points = np.array([complex(*layout[node]) for node in nodes])
            points = (points - points[0]) / (points[1] - points[0])
            axes = [(a - a.min()) / np.ptp(a) if np.ptp(a) > 0.05 else a * 0 + 0.5
                    for a in (points.real, points.imag)]  # fmt: skip
            self._placed = dict(zip(nodes, zip(*axes, strict=True), strict=True))
        return self._placed

    @cached_property
    def _progress(self) -> Array:
        """How far along each node is, from 0 at the source to 1 at the target."""
        from scipy.sparse import coo_matrix, csgraph

        graph = self.graph
        links = np.ones(graph.num_edges), (graph.tails, graph.heads)
        matrix = coo_matrix(links, shape=(graph.num_nodes,) * 2)
        hops = [
            csgraph.dijkstra(matrix, False, ends, unweighted=True, min_only=True)
            for ends in (self._sources, self._targets)
        ]
        near, far = np.minimum(hops, graph.num_nodes)
        return near / (near + far)

    def _free_place(self, node: int, shown: list[int]) -> tuple[float, float]:
        """The free cell of a staggered grid that is nearest to where the node belongs."""
        if node in self.terminals:
            return float(self.terminals.index(node)), 0.5
        taken = [self._placed[other] for other in shown if other in self._placed]
        used = set(self._placed.values())
        cells = [
            (
                (column + 1 + 0.3 * (row % 2)) / (_COLUMNS + 1.3),
                (row + 0.4 * (column % 2)) / (_ROWS - 0.6),
            )
            for column in range(_COLUMNS)
            for row in range(_ROWS)
        ]

        def unfitness(cell: tuple[float, float]) -> float:
            crowding = sum(
                0.004 / (1e-6 + np.hypot(cell[0] - x, cell[1] - y)) ** 2 for x, y in taken
            )
            return abs(cell[0] - self._progress[node]) + crowding + 10 * (cell in used)

        return min(cells, key=unfitness)
