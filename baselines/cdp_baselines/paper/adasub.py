"""The policy `adasub`: the paper's Algorithm 2."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.common.certificates import MOST_EDGES_TO_SURVEY, Listing, unpack
from cdp_baselines.common.chain import StateChecksum, only_path
from cdp_baselines.common.kernels.listing import uncovered_shares
from cdp_baselines.common.region import Region, RegionFinder, residual_region
from cdp_baselines.paper.adasub_kernels import MOST_NODES, cut_shares, path_shares
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.adjacency import INFO, NODES, with_helpers
from cdp_gym.policy import ScoringPolicy, first_best
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, check_state, initial_state, refuse_decided
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

MOST_LISTED = 100_000
REGION_EDGES = 96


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

    def _shares(self, state: Array) -> tuple[Array, Array, Array]:
        own, shares = state[self._edges], []
        for rows, answer in ((self._paths, ABSENT), (self._cuts, PRESENT)):
            bits = np.zeros(64 * rows.shape[1], bool)
            bits[: len(own)] = own == answer
            covering = np.packbits(bits, bitorder="little").view("<i8")
            shares.append(uncovered_shares(rows, covering, len(own)))
        return self._edges, shares[0], shares[1]


class AdaSub(ScoringPolicy):
    """The paper's Algorithm 2, which tests the greatest expected gain in `Coverage` for its cost.

    That is the highest (p C_e / C + (1 - p) P_e / P) / c. P and C count the graph's simple paths
    and minimal cuts that no answer has ruled out yet, and P_e and C_e those through e.

    Args:
        graph: The graph to test.
        mode: `exact` counts, `sampled` estimates the shares, and `auto` counts where it can.
        samples: How many paths, and as many cuts, a sampled decision draws. The default is 512, or
            64 where only a region of the graph can be sampled.
        seed: With the state, it fixes the samples, so that one state always gets one edge.
    """

    def __init__(
        self, graph: UncertainGraph, mode: str = "auto", samples: int | None = None, seed: int = 0
    ) -> None:
        super().__init__(graph)
        if mode not in ("auto", "exact", "sampled"):
            raise ValueError(f"mode must be 'auto', 'exact' or 'sampled', not {mode!r}")
        self._seed = check_count("seed", seed, least=0)
        self._adjacency, self._edges, _ = residual_region(
            flat(graph).adjacency, initial_state(graph)
        )
        self._whole = self._adjacency[INFO, NODES] <= MOST_NODES
        default_samples = 512 if self._whole else 64
        self._samples = check_count("samples", default_samples if samples is None else samples)
        self._regions = RegionFinder(flat(graph), REGION_EDGES, MOST_NODES)
        self.coverage: Coverage | None = None
        self.method = f"sampled: {self._samples} paths and cuts"
        self.method += "" if self._whole else f" in a region of {REGION_EDGES} edges"
        try:
            if mode != "sampled":
                self.coverage = found = Coverage.of(graph)
                self.method = f"exact counts: {found.num_paths} paths, {found.num_cuts} cuts"
        except ValueError:
            if mode == "exact":
                raise

    def score(self, state: Array) -> Array:
        edges, gains = self._gains(state)
        scores = np.zeros(len(state))
        scores[edges] = gains
        scores[state != UNTESTED] = -np.inf
        return scores

    def choose(self, state: Array) -> int:
        if type(self) is AdaSub and len(state) > MOST_EDGES_TO_SURVEY:
            edges, gains = self._gains(state)  # a score for each edge would take longer
            if (gains := np.where(state[edges] == UNTESTED, gains, 0)).max() > 0:
                return int(edges[first_best(gains)])
        return super().choose(state)

    def while_present(self, state: Array) -> Iterator[int]:
        if self.coverage is not None:
            if self.coverage.num_paths == 1:
                yield from self._along_the_only_path(state)
        elif not self._whole:
            checksum = StateChecksum(state)

            def choose(region: Region) -> int:
                own = np.full(len(region.edges), UNTESTED, np.int8)
                shares = self._sample(region.adjacency, own, checksum.value)
                gains = self._gain(region.edges, *shares)
                return int(region.edges[first_best(gains)]) if gains.max() > 0 else -1

            for edge in self._regions.along_chain(state, choose):
                yield edge
                checksum.mark_present(edge)

    def _along_the_only_path(self, state: Array) -> Iterator[int]:
        """Each untested edge is on the one path, and is one of the cuts."""
        edges = only_path(flat(self.graph).adjacency, state)
        while edges is not None and len(edges):
            best = first_best(self._gain(edges, 1.0, 1 / len(edges)))
            yield int(edges[best])
            edges = np.delete(edges, best)

    def _gains(self, state: Array) -> tuple[Array, Array]:
        """Some edges in rising order, and their scores. All others score 0."""
        if self.coverage is not None:
            edges, *shares = self.coverage._shares(state)
            return edges, self._gain(edges, *shares)
        if self._whole:
            adjacency, edges = self._adjacency, self._edges
            own = with_helpers(flat(self.graph).adjacency, state)[edges]
        else:
            adjacency, edges, untested = self._regions.region(state)
            own = np.where(untested, UNTESTED, PRESENT).astype(np.int8)
        gains = self._gain(edges, *self._sample(adjacency, own, zlib.crc32(state.data)))
        return edges[is_stated := edges < len(state)], gains[is_stated]

    def _gain(self, edges: Array, on_paths: Array | float, on_cuts: Array | float) -> Array:
        _, p, cost = flat(self.graph)
        return (p[edges] * on_cuts + (1 - p[edges]) * on_paths) / cost[edges]

    def _sample(self, adjacency: Array, own: Array, checksum: int) -> tuple[Array, Array]:
        stream = np.array([(self._seed << 32 | checksum) % 2**64], np.uint64)
        on_paths = path_shares(adjacency, own, self._samples, stream)
        return on_paths, cut_shares(adjacency, own, self._samples, stream)
