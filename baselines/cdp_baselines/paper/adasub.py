"""The policy `adasub`: the paper's Algorithm 2."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.certificates import EFFORT, unpack
from cdp_baselines.kernels import sampling
from cdp_baselines.kernels.listing import list_cuts, list_paths, uncovered_shares
from cdp_baselines.region import RegionFinder
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.adjacency import INFO, NODES
from cdp_gym.kernels.relevance import residual
from cdp_gym.policy import ScoringPolicy
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, check_state, initial_state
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
        adjacency, edges = residual(flat(graph).adjacency, initial_state(graph))
        most = min(MOST_LISTED, 10**8 // len(edges))
        paths = list_paths(adjacency, most, EFFORT)
        cuts = list_cuts(adjacency, most, EFFORT) if len(paths) else paths
        if not len(cuts):
            raise ValueError(
                f"{graph.name} has too many paths or cuts to list; use AdaSub's mode 'sampled'"
            )
        return cls(graph, edges, paths, cuts)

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
        self._adjacency, self._edges = residual(flat(graph).adjacency, initial_state(graph))
        self._whole = self._adjacency[INFO, NODES] <= sampling.MOST_NODES
        default_samples = 512 if self._whole else 64
        self._samples = check_count("samples", default_samples if samples is None else samples)
        self._regions = RegionFinder(flat(graph), REGION_EDGES, sampling.MOST_NODES)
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
        edges, on_paths, on_cuts = (
            self._sample(state) if self.coverage is None else self.coverage._shares(state)
        )
        p, scores = self.graph.p[edges], np.zeros(len(state))
        scores[edges] = (p * on_cuts + (1 - p) * on_paths) / self.graph.cost[edges]
        scores[state != UNTESTED] = -np.inf
        return scores

    def _sample(self, state: Array) -> tuple[Array, Array, Array]:
        adjacency, edges, own = self._adjacency, self._edges, state[self._edges]
        if not self._whole:
            adjacency, edges, untested = self._regions.region(state)
            own = np.where(untested, UNTESTED, PRESENT).astype(np.int8)
        stream = np.array([(self._seed << 32 | zlib.crc32(state.data)) % 2**64], np.uint64)
        on_paths = sampling.path_shares(adjacency, own, self._samples, stream)
        return edges, on_paths, sampling.cut_shares(adjacency, own, self._samples, stream)
