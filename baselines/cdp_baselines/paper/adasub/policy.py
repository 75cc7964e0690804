"""The policy `adasub`: the paper's Algorithm 2."""

import math
import zlib
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from cdp_baselines.common.certificates import MOST_EDGES_TO_SURVEY
from cdp_baselines.common.chain import StateChecksum, only_path
from cdp_baselines.common.region import Region, RegionFinder, residual_region
from cdp_baselines.paper.adasub.blocks import TooWideError, effective_samples
from cdp_baselines.paper.adasub.coverage import Coverage, listed_shares
from cdp_baselines.paper.adasub.kernels.one_word import MOST_NODES, cut_shares, path_shares
from cdp_baselines.paper.adasub.whole import WholeGraph, default_samples
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.kernels.adjacency import INFO, NODES, with_helpers
from cdp_gym.policy import ScoringPolicy, first_best
from cdp_gym.state import PRESENT, UNTESTED, initial_state, refuse_decided
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

MODES = ("auto", "exact", "sampled", "whole", "region")
REGION_EDGES = 96
# Sizes count the nodes that can matter. Past the first, the default is a region. The second
# bounds the tables of nodes by nodes that the whole graph's samplers keep.
WHOLE_NODES, _MOST_WHOLE_NODES = 512, 4096
# With fewer effective samples, a share of a third is uncertain by about a third of itself.
TRUSTED_SAMPLES = 20


class AdaSub(ScoringPolicy):
    """The paper's Algorithm 2, which tests the greatest expected gain in `Coverage` for its cost.

    That is the highest (p C_e / C + (1 - p) P_e / P) / c. P and C count the graph's simple paths
    and minimal cuts that no answer has ruled out yet, and P_e and C_e those through e.

    Its `method` says whether the shares were exact, sampled or regional in the decisions so far,
    and warns once a decision has rested on fewer than 20 effective samples.

    Args:
        graph: The graph to test.
        mode: `auto` lists the paths and cuts if they are few, and else is `sampled`. That samples
            them one by one up to 63 nodes, is `whole` up to 512, and is `region` beyond. `whole`
            counts each block of the graph that is narrow enough, and samples the others. `region`
            samples only 96 edges. `exact` lists or counts, and refuses a graph that is too wide.
        samples: How many paths, and as many cuts, a sampled decision draws. The default is 512 one
            by one, 64 in a region, and from 2,048 down to 256 as a whole graph grows.
        seed: With the state, it fixes the samples, so that one state always gets one edge.

    Attributes:
        coverage: The listed paths and cuts, or None.
        effective_samples: How many independent samples would be as precise, in the worst decision
            so far. It is an estimate, and infinite while nothing was sampled.
    """

    def __init__(
        self, graph: UncertainGraph, mode: str = "auto", samples: int | None = None, seed: int = 0
    ) -> None:
        super().__init__(graph)
        if mode not in MODES:
            raise ValueError(f"mode must be one of {', '.join(map(repr, MODES))}, not {mode!r}")
        self._seed = check_count("seed", seed, least=0)
        samples = None if samples is None else check_count("samples", samples)
        start = initial_state(graph)
        self._adjacency, self._edges, _ = residual_region(flat(graph).adjacency, start)
        self.coverage: Coverage | None = None
        self._whole: list[WholeGraph] = []
        self._regions: RegionFinder | None = None
        self.effective_samples, nodes = math.inf, int(self._adjacency[INFO, NODES])
        if mode in ("auto", "exact"):
            with suppress(ValueError):
                self.coverage = found = Coverage.of(graph)
                self.method = f"exact counts: {found.num_paths} paths, {found.num_cuts} cuts"
                return
        if mode == "exact":
            refuse_decided(graph, "the paper's coverage")
            self._use_whole_graph(None)
        elif mode == "region" or (mode != "whole" and nodes > WHOLE_NODES):
            self._samples = samples or 64
            self._regions = RegionFinder(flat(graph), REGION_EDGES, MOST_NODES)
            self._kind, self._scope = "regional", f" sampled in a region of {REGION_EDGES} edges"
            self._report()
        elif len(self._edges) and (mode == "whole" or nodes > MOST_NODES):
            self._samples = samples or default_samples(self._adjacency)
            self._kind, self._scope = "sampled", " over the whole graph"
            self._use_whole_graph(self._samples)
        else:
            self._samples, self._kind, self._scope = samples or 512, "sampled", ""
            self._report()

    def _use_whole_graph(self, samples: int | None) -> None:
        if (nodes := self._adjacency[INFO, NODES]) > _MOST_WHOLE_NODES:
            raise ValueError(
                f"{self.graph.name} has {nodes:,} nodes that can matter, too many to count or "
                f"sample as a whole (at most {_MOST_WHOLE_NODES:,}); use AdaSub's mode 'sampled'"
            )
        self._whole = [
            WholeGraph(self._adjacency, each, samples, self._seed) for each in (False, True)
        ]
        self.method = "exact counts: block by block"
        self._gains(initial_state(self.graph))  # so that `method` is true before the first decision

    def _report(self, effective_samples: float = math.inf) -> None:
        """Say that shares were sampled. Tables that pool graphs keep what precedes the colon."""
        self.effective_samples = least = min(self.effective_samples, effective_samples)
        method = f"{self._kind}: {self._samples} paths and cuts{self._scope}"
        if least < TRUSTED_SAMPLES:
            method = method.replace(":", ", with too few effective samples to trust:")
            method += f", worth only {int(least)} at worst"
        self.method = method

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
        elif self._regions is not None:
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
            edges, *shares = listed_shares(self.coverage, state)
            return edges, self._gain(edges, *shares)
        if self._regions is not None:
            adjacency, edges, untested = self._regions.region(state)
            own = np.where(untested, UNTESTED, PRESENT).astype(np.int8)
        else:
            adjacency, edges = self._adjacency, self._edges
            own = with_helpers(flat(self.graph).adjacency, state)[edges]
        if self._whole:
            gains = self._gain(edges, *self._over_whole_graph(own))
        else:
            gains = self._gain(edges, *self._sample(adjacency, own, zlib.crc32(state.data)))
        return edges[is_stated := edges < len(state)], gains[is_stated]

    def _gain(self, edges: Array, on_paths: Array | float, on_cuts: Array | float) -> Array:
        _, p, cost = flat(self.graph)
        return (p[edges] * on_cuts + (1 - p[edges]) * on_paths) / cost[edges]

    def _sample(self, adjacency: Array, own: Array, checksum: int) -> tuple[Array, Array]:
        stream = np.array([(self._seed << 32 | checksum) % 2**64], np.uint64)
        on_paths, effective_paths = path_shares(adjacency, own, self._samples, stream)
        on_cuts, effective_cuts = cut_shares(adjacency, own, self._samples, stream)
        self._report(min(effective_paths, effective_cuts))
        return on_paths, on_cuts

    def _over_whole_graph(self, own: Array) -> tuple[Array, Array]:
        try:
            paths, cuts = (each.shares(own) for each in self._whole)
        except TooWideError:
            raise ValueError(
                f"{self.graph.name} has too many paths or cuts to list, and is too wide to count "
                "them; use AdaSub's mode 'sampled'"
            ) from None
        if not (paths.is_exact and cuts.is_exact):
            both = np.concatenate([paths.shares, cuts.shares])
            self._report(effective_samples(both, paths.noise + cuts.noise))
        return paths.shares, cuts.shares
