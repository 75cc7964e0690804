"""The exact search of the problem without a limit on tests."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cdp_baselines.common.certificates import Certificates, list_certificates
from cdp_baselines.common.kernels.lists import MOST_EDGES
from cdp_baselines.exact.diagram import NO_DIAGRAM, build_diagram
from cdp_baselines.exact.engine import DEFAULT_MEMORY_LIMIT, Engine, TooLargeError
from cdp_baselines.exact.kernels.edge_tables import byte_tables, describe_edges
from cdp_baselines.exact.kernels.pivot_bound import Node, Problem, Scratch, empty_scratch
from cdp_baselines.exact.kernels.search import finished_edge, search
from cdp_baselines.exact.kernels.table import DECIDED
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

MOST_CERTIFICATES = 10_000
# With fewer paths times cuts than this, a search ends too soon for a diagram to pay.
_LEAST_FOR_A_DIAGRAM = 10_000


class FullEngine(Engine):
    """Searches every state that follows the one whose certificates it is given."""

    keys_per_state = 2

    def __init__(
        self, graph: UncertainGraph, root: Certificates, memory_limit: float = DEFAULT_MEMORY_LIMIT
    ) -> None:
        super().__init__(graph, memory_limit)
        self.root = root
        size, p, cost = len(root.edges), graph.p[root.edges], graph.cost[root.edges]
        # A power of two rescales without rounding, and keeps squared costs in range.
        self._unit = 2.0 ** np.round(np.log2(cost.max() if size else 1.0))
        self._edges = describe_edges(p, cost / self._unit)
        self._stack = np.empty((len(root.paths) + len(root.cuts) + 1) * (size + 3), np.int64)

    @cached_property
    def _arrays(self) -> tuple[Problem, Scratch]:
        """Made on first use, so that the deadline holds for the diagram too."""
        size, lengths = len(self.root.edges), (len(self.root.paths), len(self.root.cuts))
        diagram = NO_DIAGRAM
        if lengths[0] * lengths[1] >= _LEAST_FOR_A_DIAGRAM:
            diagram = build_diagram(self.graph, self.root, self.deadline)
        problem = Problem(self._edges, byte_tables(self._edges), diagram)
        return problem, empty_scratch(size, max(lengths), len(diagram))

    @classmethod
    def of(
        cls, graph: UncertainGraph, state: Array, memory_limit: float = DEFAULT_MEMORY_LIMIT
    ) -> "FullEngine":
        """The engine for an open state, or `TooLargeError`."""
        root = list_certificates(flat(graph).adjacency, state, MOST_CERTIFICATES, prune=True)
        if root is None:
            raise TooLargeError(
                f"{graph.name} is too large for the exact search, which takes {MOST_EDGES} "
                f"relevant edges and {MOST_CERTIFICATES:,} paths or cuts at most; use the policy "
                "'auto', or solve() for a bound and a heuristic"
            )
        return cls(graph, root, memory_limit)

    def searcher(self, state: Array) -> Callable[[float], float]:
        lists = self.root.after(state)
        paths, cuts = len(lists.paths), len(lists.cuts)
        self._stack[:paths], self._stack[paths : paths + cuts] = lists.paths, lists.cuts
        node, unit = Node(self._stack, paths, cuts, *self.root.answers(state)), self._unit
        if not (paths and cuts):
            return lambda budget: DECIDED
        return lambda budget: (
            unit * search(node, budget / unit, 0, *self._arrays, self.table.arrays)
        )

    def candidates(self, state: Array) -> Array:
        return self.root.edges[self.root.after(state).live()]

    @exclusive
    def finished_edge(self, state: Array) -> int | None:
        lists = self.root.after(state)
        both = np.concatenate([lists.paths, lists.cuts])
        place = finished_edge(both, len(lists.paths), self._edges, self.table.arrays)
        return None if place < 0 else int(self.root.edges[place])

    def q_values(self, state: Array) -> Array:
        live, untested = self.candidates(state), state == UNTESTED
        values = np.where(untested, self.graph.cost + self.value(state), np.inf)
        values[live] = [self.q_value(state, edge) for edge in live]
        return values
