"""Each way to count or sample, alone, against the paths and cuts that networkx lists."""

import math

import numpy as np
import pytest

from cdp_baselines.paper.adasub import blocks
from cdp_baselines.paper.adasub.kernels.structure import acyclic_path_shares, series_blocks
from cdp_baselines.paper.adasub.sampling import Block, CutSampler, PathSampler
from cdp_gym import ABSENT, PRESENT, UNTESTED, UncertainGraph, initial_state
from cdp_gym.generators import family_graph
from cdp_gym.graph import flat
from cdp_gym.kernels.relevance import residual
from reference import messy_graph, minimal_cuts, open_states, simple_paths


def stream(seed=0):
    return np.array([seed], np.uint64)


def block_of(graph, state, of_cuts):
    state = np.where(state == (PRESENT if of_cuts else ABSENT), state, UNTESTED).astype(np.int8)
    adjacency, edges = residual(flat(graph).adjacency, state)
    return Block(adjacency, state[edges] == PRESENT, of_cuts), edges


def shares_of(certificates, edges):
    return np.array([np.mean([edge in each for each in certificates]) for edge in edges])


def listed_blocks(graph, of_cuts):
    """In some states: the block, the number of its paths or cuts, and their shares."""
    certificates = minimal_cuts(graph) if of_cuts else simple_paths(graph)
    for state in open_states(graph, 6):
        ruled_out = set(np.flatnonzero(state == (PRESENT if of_cuts else ABSENT)))
        left = [each for each in certificates if not each & ruled_out]
        block, edges = block_of(graph, state, of_cuts)
        yield block, len(left), shares_of(left, edges)


def small_graph(seed):
    if seed < 8:
        return messy_graph(seed, nodes=6, edges=12)
    return family_graph(("digraph", "mesh", "dag", "digraph")[seed % 4], 12, seed=seed)


@pytest.mark.parametrize("of_cuts", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_every_method_finds_the_listed_shares(seed, of_cuts):
    for block, count, shares in listed_blocks(small_graph(seed), of_cuts):
        exact = blocks._swept(block, None, stream())[0]
        assert exact.is_exact
        assert math.exp(exact.log_count) == pytest.approx(count)
        assert exact.shares == pytest.approx(shares, abs=1e-12)
        sampler = (CutSampler if of_cuts else PathSampler)(block, stream(seed))
        grown = sampler.grow(100)
        assert math.exp(grown.log_count) == pytest.approx(count, rel=0.06)
        assert grown.shares == pytest.approx(shares, abs=0.03)
        assert sampler.move(grown.starts[:1], 20_000) == pytest.approx(shares, abs=0.04)


@pytest.mark.parametrize("of_cuts", [False, True])
@pytest.mark.parametrize("family", ["digraph", "mesh"])
def test_resampled_patterns_are_right_on_average_and_give_true_starts(family, of_cuts, monkeypatch):
    monkeypatch.setattr(blocks, "_SPARE_SEATS", dict.fromkeys(blocks._SPARE_SEATS, (-99, 99)))
    graph = family_graph(family, 40, seed=1)
    block, _ = block_of(graph, initial_state(graph), of_cuts)
    exact = blocks._swept(block, None, stream())[0]
    runs = [blocks._swept(block, blocks.Effort(1, 600), stream(seed)) for seed in range(1000)]
    runs = [each for each in runs if each]  # one whose patterns all die estimates a count of 0
    assert not any(found.is_exact for found, _ in runs)
    counts = np.array([math.exp(found.log_count - exact.log_count) for found, _ in runs])
    assert counts.sum() / 1000 == pytest.approx(1, abs=0.06)
    pooled = np.average([found.shares for found, _ in runs], axis=0, weights=counts)
    assert pooled == pytest.approx(exact.shares, abs=0.03)
    drawn = [np.concatenate(starts).mean(axis=0) for _, starts in runs]
    assert np.average(drawn, axis=0, weights=counts) == pytest.approx(exact.shares, abs=0.06)
    variance = np.mean([found.count_noise for found, _ in runs])
    assert 1 < variance / counts.var() < 6


def test_the_frontier_gives_the_published_number_of_paths_across_a_grid():
    """Sequence A007764 of the OEIS."""
    ends = [((x, y), (x + 1, y)) for x in range(7) for y in range(8)]
    ends += [(tail[::-1], head[::-1]) for tail, head in ends]
    graph = UncertainGraph.from_edges([(*e, 0.5, 1) for e in ends], (0, 0), (7, 7), directed=False)
    found = blocks.block_shares(block_of(graph, initial_state(graph), False)[0], None, stream())
    assert math.exp(found.log_count) == pytest.approx(789_360_053_252, rel=1e-12)


def test_paths_without_cycles_are_counted_as_walks():
    for block, _, shares in listed_blocks(family_graph("dag", 12, seed=0), False):
        assert acyclic_path_shares(block.adjacency) == pytest.approx(shares)
    arcs = ["sa", "sb", "ab", "ba", "at", "bt"]
    graph = UncertainGraph.from_edges([(*arc, 0.5, 1) for arc in arcs], "s", "t")
    assert not len(acyclic_path_shares(block_of(graph, initial_state(graph), False)[0].adjacency))


def test_an_arc_back_over_a_joint_is_in_no_block():
    arcs = ["sa", "sj", "aj", "jb", "jt", "bt", "ba"]
    graph = UncertainGraph.from_edges([(*arc, 0.5, 1) for arc in arcs], "s", "t")
    joints, found = series_blocks(block_of(graph, initial_state(graph), False)[0].adjacency)
    assert (len(joints), found.tolist()) == (3, [0, 0, 0, 1, 1, 1, -1])
