"""Each edge's share of one block's paths or cuts: counted if that is quick, and else sampled."""

import math
from typing import NamedTuple

import numpy as np

from cdp_baselines.paper.adasub.kernels.frontier import RISK, Steps, sweep, trace_back
from cdp_baselines.paper.adasub.kernels.patterns import MOST_SEATS
from cdp_baselines.paper.adasub.kernels.structure import acyclic_path_shares
from cdp_baselines.paper.adasub.sampling import (
    MOST_CHAINS,
    Block,
    CutSampler,
    PathSampler,
    chains_for,
)
from cdp_gym.kernels.adjacency import DIRECTED, INFO, NODES
from cdp_gym.kernels.frontier import PATTERNS_PER_SEAT, narrowest_order, seat_edges
from cdp_gym.support.arrays import Array

# Where a count must be exact, it may keep so many patterns at once and so many steps in all.
_MOST_PATTERNS, _MOST_STEPS = 500_000, 40_000_000
# How many seats wider a frontier may be than one that the patterns could fill. Up to the first
# number the patterns do best alone, and get the chains' time. Up to the second they beat grown
# particles. Many patterns of a cut can never be finished, most of all if it is undirected.
_SPARE_SEATS = {"paths": (5.0, 9.5), "directed cuts": (5.0, 5.0), "undirected cuts": (1.0, 2.5)}
_PATTERNS_ALONE = 2.2
# With fewer effective samples than this share of those asked for, chains must help after all.
_ENOUGH = 1 / 8
# Particles times the square of the nodes, for each pattern. Growing takes time in proportion.
_GROWTH_PER_PATTERN = 20


class TooWideError(Exception):
    """Exact counts were asked for, and the frontier method cannot give them."""


class Effort(NamedTuple):
    """What a block may take: samples, and patterns of the frontier method over all its edges."""

    samples: int
    patterns: int


class Shares(NamedTuple):
    """Each edge's share of some paths or cuts.

    Attributes:
        shares: One for each edge.
        log_count: The logarithm of their number, which only cuts need.
        noise: The variances of the shares, summed over the edges.
        count_noise: The variance of `log_count`.
        is_exact: Whether nothing was sampled.
    """

    shares: Array
    log_count: float = 0.0
    noise: float = 0.0
    count_noise: float = 0.0
    is_exact: bool = True


def effective_samples(shares: Array, noise: float) -> float:
    """How many independent samples would give these shares with that noise."""
    return _one_samples_noise(shares) / noise if noise > 1e-12 else math.inf


def block_shares(block: Block, effort: Effort | None, stream: Array) -> Shares:
    """With no limit on the effort they are exact, or else it raises `TooWideError`."""
    if not block.of_cuts and len(shares := acyclic_path_shares(block.adjacency)):
        return Shares(shares)
    swept = _swept(block, effort, stream)
    if swept and (effort is None or swept[0].is_exact):
        return swept[0]
    if effort is None:
        raise TooWideError
    sampler = (CutSampler if block.of_cuts else PathSampler)(block, stream)
    rough, starts = swept or _grown(sampler, effort)
    if swept and effective_samples(rough.shares, rough.noise) >= _ENOUGH * effort.samples:
        return rough
    moved, noise = _mean_of_halves([sampler.move(each, -(-effort.samples // 2)) for each in starts])
    # The more precise estimate counts more. The chains inherit some error, so none cancels.
    weight = noise / (noise + rough.noise) if noise else 0.0
    shares = weight * rough.shares + (1 - weight) * moved
    return rough._replace(shares=shares, noise=min(noise, rough.noise))


def _swept(block: Block, effort: Effort | None, stream: Array) -> tuple[Shares, list[Array]] | None:
    """By the frontier method, with two sets of starts for chains. None if it is too wide."""
    adjacency, edges = block.adjacency, len(block.known)
    if edges > MOST_SEATS * adjacency[INFO, NODES]:
        return None
    order, widths = narrowest_order(adjacency)
    if not len(order) or widths.max() > MOST_SEATS:
        return None
    most, room = _MOST_PATTERNS, _MOST_STEPS
    if effort is not None:
        kind = "directed cuts" if adjacency[INFO, DIRECTED] else "undirected cuts"
        kind = kind if block.of_cuts else "paths"
        most = 8 + effort.patterns // edges
        alone, widest = math.log(most, PATTERNS_PER_SEAT) + np.array(_SPARE_SEATS[kind])
        if widths.mean() > widest:
            return None
        most = int(most * _PATTERNS_ALONE) if widths.mean() <= alone else most
        room = 4 * most * (edges + 3)
    steps = Steps(np.empty((room, 3), np.int32), np.empty((room, 2)), np.zeros(edges + 1, np.int64))
    log_count = sweep(
        adjacency, seat_edges(adjacency, order), block.known[order], block.of_cuts, widths.max(),
        most, effort is not None, steps, stream,
    )  # fmt: skip
    if math.isnan(log_count):
        return None
    is_exact, places = not steps.odds[: steps.firsts[-1], RISK].any(), np.argsort(order)
    draws = np.zeros((0 if is_exact else 2 * MOST_CHAINS, edges), bool)
    shares, variance = trace_back(steps, draws, stream)
    # Along a long graph the count's errors add up, but a path's share feels only those nearby.
    nearby = 1.0 if block.of_cuts else min(1.0, 1.3 * widths.mean() ** 2 / edges)
    noise = variance * nearby * _one_samples_noise(shares)
    starts = np.split(draws[: 2 * chains_for(effective_samples(shares, noise) / 2), places], 2)
    return Shares(shares[places], log_count, noise, variance, is_exact), starts


def _grown(sampler: CutSampler | PathSampler, effort: Effort) -> tuple[Shares, list[Array]]:
    """By two populations of particles, with the starts for chains from each."""
    particles = min(4 * effort.samples, _GROWTH_PER_PATTERN * effort.patterns / sampler.nodes**2)
    one, other = (sampler.grow(math.ceil(particles / 64)) for _ in range(2))
    shares, noise = _mean_of_halves([one.shares, other.shares])
    log_count = np.logaddexp(one.log_count, other.log_count) - math.log(2)
    count_noise = (one.log_count - other.log_count) ** 2 / 4
    return Shares(shares, log_count, noise, count_noise, False), [one.starts, other.starts]


def _mean_of_halves(halves: list[Array]) -> tuple[Array, float]:
    """The mean of two independent estimates, and its noise, which their difference shows."""
    return (halves[0] + halves[1]) / 2, float(np.square(halves[0] - halves[1]).sum()) / 4


def _one_samples_noise(shares: Array) -> float:
    return max(0.0, float((shares * (1 - shares)).sum()))
