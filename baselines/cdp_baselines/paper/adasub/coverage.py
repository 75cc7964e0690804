"""The paper's utility, over paths and cuts that are few enough to list."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.common.certificates import Listing, unpack
from cdp_baselines.common.kernels.listing import uncovered_shares
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.state import ABSENT, PRESENT, check_state, initial_state, refuse_decided
from cdp_gym.support.arrays import Array

MOST_LISTED = 100_000


@dataclass(frozen=True)
class Coverage:
    """All simple paths and minimal cuts of a graph, and the paper's utility g over them.

    Make one with `Coverage.of`.

    Attributes:
        graph: The graph whose paths and cuts these are.
    """

    graph: UncertainGraph
    _edges: Array
    _paths: Array
    _cuts: Array

    @classmethod
    def of(cls, graph: UncertainGraph) -> "Coverage":
        """List a graph's paths and cuts.

        Args:
            graph: The graph.

        Returns:
            Its coverage.

        Raises:
            ValueError: If there are too many to list.
        """
        refuse_decided(graph, "the paper's coverage")
        listing = Listing(flat(graph).adjacency, initial_state(graph))
        paths = listing.paths(most := min(MOST_LISTED, 10**8 // len(listing.edges)))
        cuts = listing.cuts(most) if len(paths) else paths
        if not len(cuts):
            raise ValueError(
                f"{graph.name} has too many paths or cuts to list; use AdaSub's mode 'sampled'"
            )
        return cls(graph, listing.edges, paths, cuts)

    @property
    def num_paths(self) -> int:
        """The number of simple s-t paths."""
        return len(self._paths)

    @property
    def num_cuts(self) -> int:
        """The number of minimal s-t cuts."""
        return len(self._cuts)

    @property
    def goal(self) -> int:
        """Q, which g reaches exactly in the decided states."""
        return self.num_paths * self.num_cuts

    def utility(self, state: ArrayLike) -> int:
        """Measure how far a state has come toward a verdict.

        Args:
            state: A state of the graph.

        Returns:
            The paper's g: Q - (paths with no absent edge) (cuts with no present edge).
        """
        own = check_state(self.graph, state)[self._edges]
        paths = ~unpack(self._paths, len(own))[:, own == ABSENT].any(axis=1)
        cuts = ~unpack(self._cuts, len(own))[:, own == PRESENT].any(axis=1)
        return self.goal - int(paths.sum()) * int(cuts.sum())


def listed_shares(coverage: Coverage, state: Array) -> tuple[Array, Array, Array]:
    """The listed edges, and their shares of the paths and of the cuts that a valid state leaves."""
    own, shares = state[coverage._edges], []
    for rows, answer in ((coverage._paths, ABSENT), (coverage._cuts, PRESENT)):
        bits = np.zeros(64 * rows.shape[1], bool)
        bits[: len(own)] = own == answer
        covering = np.packbits(bits, bitorder="little").view("<i8")
        shares.append(uncovered_shares(rows, covering, len(own)))
    return coverage._edges, shares[0], shares[1]
