"""Each edge's share of the paths and of the cuts that a state leaves, over the whole graph."""

import math
import zlib
from itertools import pairwise

import numpy as np

from cdp_baselines.paper.adasub.blocks import Effort, Shares, block_shares
from cdp_baselines.paper.adasub.kernels.structure import series_blocks
from cdp_baselines.paper.adasub.sampling import Block
from cdp_gym.kernels.adjacency import (
    ABSENT,
    DIRECTED,
    EDGES,
    INFO,
    NODES,
    PRESENT,
    UNTESTED,
    build_adjacency,
    ends_of,
)
from cdp_gym.kernels.relevance import residual
from cdp_gym.support.arrays import Array

# A sample takes time in proportion to the nodes. So many edges take as long as one node.
_EDGES_PER_NODE = 60
_WORK, _LEAST_SAMPLES, _MOST_SAMPLES = 110_000, 256, 2048
_PATTERNS_PER_NODE_AND_SAMPLE, _MOST_PATTERNS = 1.5, 4_000_000


def default_samples(adjacency: Array) -> int:
    """About as many as take the same time on any graph."""
    size = adjacency[INFO, NODES] + adjacency[INFO, EDGES] / _EDGES_PER_NODE
    return int(np.clip(32 * round(_WORK / size / 32), _LEAST_SAMPLES, _MOST_SAMPLES))


class WholeGraph:
    """Splits what a state leaves into blocks in series, and combines their shares.

    A path takes one path from every block, so its shares are those within the blocks. A minimal
    cut lies within one block, so each block's shares count in proportion to its number of cuts.

    Args:
        adjacency: A residual graph's.
        of_cuts: Whether it is for the minimal cuts, or for the simple paths.
        samples: How many a block may draw. None asks for exact counts.
        seed: With a block, it fixes the samples.
    """

    def __init__(self, adjacency: Array, of_cuts: bool, samples: int | None, seed: int) -> None:
        self._adjacency, self._of_cuts, self._seed = adjacency, of_cuts, seed
        self._effort = None
        if samples is not None:
            patterns = _PATTERNS_PER_NODE_AND_SAMPLE * int(adjacency[INFO, NODES]) * samples
            self._effort = Effort(samples, min(math.ceil(patterns), _MOST_PATTERNS))
        # An answer changes either the paths or the cuts, and only those of one block.
        self._last: tuple[bytes, Shares] | None = None
        self._last_blocks: dict[bytes, Shares] = {}

    def shares(self, state: Array) -> Shares:
        """In an open state of the residual graph."""
        # No answer that an edge is absent rules out a cut, and none that it is present a path.
        ruling_out = PRESENT if self._of_cuts else ABSENT
        state = np.where(state == ruling_out, state, UNTESTED).astype(np.int8)
        if (last := self._last) is None or last[0] != state.tobytes():
            self._last = last = state.tobytes(), self._combine(self._by_block(state), len(state))
        return last[1]

    def _by_block(self, state: Array) -> list[tuple[Array, Shares]]:
        """Each block's edges and their shares."""
        small, edges = residual(self._adjacency, state)
        joints, blocks = series_blocks(small)
        nodes, directed = small[INFO, NODES], bool(small[INFO, DIRECTED])
        tails, heads = ends_of(small)
        found, before = [], self._last_blocks
        now: dict[bytes, Shares] = {}
        for number, (first, last) in enumerate(pairwise(joints)):
            own = np.flatnonzero(blocks == number)
            whole = build_adjacency(nodes, tails[own], heads[own], first, last, directed)
            adjacency, kept = residual(whole, state[edges[own]])
            if not len(kept):  # present edges cross it, so it has no cut
                continue
            own = edges[own[kept]]
            block = Block(adjacency, state[own] == PRESENT, self._of_cuts)
            key = ends_of(adjacency).tobytes() + block.known.tobytes()
            now[key] = now.get(key) or before.get(key) or self._count(block, zlib.crc32(key))
            found.append((own, now[key]))
        self._last_blocks = now
        return found

    def _count(self, block: Block, checksum: int) -> Shares:
        stream = np.array([(self._seed << 32 | checksum) % 2**64], np.uint64)
        return block_shares(block, self._effort, stream)

    def _combine(self, blocks: list[tuple[Array, Shares]], edges: int) -> Shares:
        weights, weight_noise = np.ones(len(blocks)), np.zeros(len(blocks))
        if self._of_cuts:
            counts, noises = np.array([(each.log_count, each.count_noise) for _, each in blocks]).T
            weights = np.exp(counts - np.logaddexp.reduce(counts))
            # The relative variance of a weight, to first order.
            weight_noise = (1 - 2 * weights) * noises + weights**2 @ noises
        shares, noise = np.zeros(edges), 0.0
        for (own, each), weight, extra in zip(blocks, weights, weight_noise, strict=True):
            shares[own] = weight * each.shares
            noise += weight**2 * (each.noise + extra * (each.shares @ each.shares))
        return Shares(shares, noise=noise, is_exact=all(each.is_exact for _, each in blocks))
