"""How close AdaSub's sampled scores come to the exact ones, and how long its decisions take."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.timing import timed
from cdp_baselines import AdaSub
from cdp_gym import (
    UNTESTED,
    UncertainGraph,
    apply_recipe,
    draw_pairs,
    initial_state,
    load_dataset,
    sample_world,
    verdict,
)
from cdp_gym.data.datasets import TWITTER
from cdp_gym.generators import LARGE_FAMILIES, large_graph
from cdp_gym.support.display import Table

_GRAPHS, _STATES = 4, 5


def _with_numbers(ends: list, target: object, directed: bool, seed: int) -> UncertainGraph:
    rng = np.random.default_rng(seed)
    edges = [(*each, rng.uniform(0.1, 0.9), max(1, rng.normal(50, 10))) for each in ends]
    return UncertainGraph.from_edges(edges, (0, 0), target, directed=directed)


def _grid(rows: int, columns: int, directed: bool, seed: int) -> UncertainGraph:
    """A directed one has every arc toward t, and four in five of those back."""
    ends, rng = list(nx.grid_2d_graph(rows, columns).edges), np.random.default_rng(seed)
    ends += [each[::-1] for each in ends if directed and rng.random() < 0.8]
    return _with_numbers(ends, (rows - 1, columns - 1), directed, seed)


def _blocks(directed: bool, seed: int) -> UncertainGraph:
    """Seven rings of 13 nodes with chords, each of which shares one node with the next."""
    rng, ends = np.random.default_rng(seed), []
    for number in range(7):
        names = [(number, node) for node in range(12)] + [(number + 1, 0)]
        pairs = [(node, (node + 1) % 13) for node in range(13)]
        pairs += [rng.choice(13, 2, replace=False) for _ in range(32)]
        ends += [(names[tail], names[head]) for tail, head in pairs]
    return _with_numbers(ends, (7, 0), directed, seed)


def _episode(policy: AdaSub, most: int = 10**6) -> tuple[list[np.ndarray], list[float]]:
    """Its states, and the seconds of each decision."""
    graph, states, seconds = policy.graph, [], []
    state, world = initial_state(graph), sample_world(graph)
    while len(states) < most and verdict(graph, state) is None:
        states.append(state.copy())
        taken, edge = timed(policy, state)
        seconds.append(taken)
        state[edge] = world[edge]
    return states, seconds


def _errors(graph: UncertainGraph) -> np.ndarray:
    """By state and mode: the scores' error, and the chosen edge's share of the best gain."""
    policies, exact = (AdaSub(graph), AdaSub(graph, "region")), AdaSub(graph, "exact")
    states, found = _episode(policies[0])[0], np.empty((_STATES, 2, 2))
    for number in range(_STATES):
        state = states[number * len(states) // _STATES]
        truth = exact.scores(state)[state == UNTESTED]
        for row, policy in zip(found[number], policies, strict=True):
            scores = policy.scores(state)[state == UNTESTED]
            row[:] = abs(scores - truth).sum() / truth.sum(), truth[scores.argmax()] / truth.max()
    return found


def adasub_scores() -> Table:
    kinds: dict[str, Callable[..., UncertainGraph]] = {
        "blocks in series": partial(_blocks, False),
        "blocks in series, directed": partial(_blocks, True),
        "grid, 4 x 50": partial(_grid, 4, 50, False),
        "grid, 7 x 28": partial(_grid, 7, 28, False),
        "grid, 9 x 9": partial(_grid, 9, 9, False),
        "grid, 5 x 30, directed": partial(_grid, 5, 30, True),
        "grid, 6 x 12, directed": partial(_grid, 6, 12, True),
        "lattice": partial(large_graph, "lattice", 150),
        "planar": partial(large_graph, "planar", 190),
        "layered, directed": partial(large_graph, "layered", 200),
    }
    lines = []
    for name, make in kinds.items():
        graphs = [make(seed=20261225 + number) for number in range(_GRAPHS)]
        cells = [f"{np.mean([graph.num_nodes for graph in graphs]):.0f}"]
        for errors, gains in np.concatenate(list(map(_errors, graphs))).transpose(1, 2, 0):
            cells.append(f"{errors.mean():.1%} ({errors.max():.1%})")
            cells.append(f"{np.sum(gains >= 0.9)} ({gains.min():.2f})")
        lines.append((name, *cells))
    columns = "graphs", "nodes", "error", "good choices", "error, region", "good choices, region"
    note = f"Mean (worst) error, and good choices (worst), in {_GRAPHS * _STATES} states a row."
    return Table("AdaSub's scores against exact ones", columns, lines, [note])


def adasub_decisions(data: Path | None) -> Table:
    graphs = [large_graph(family, 400, seed=0) for family in LARGE_FAMILIES]
    graphs.append(large_graph("sparse", 1500, seed=0))
    network = apply_recipe(load_dataset(TWITTER[-1], data))
    graphs.append(network.graph(*draw_pairs(network, 1, min_hops=2)[0]))
    lines = []
    for graph in graphs:
        AdaSub(graph, "sampled")  # loads the kernels
        first, policy = timed(AdaSub, graph, "sampled")
        seconds = _episode(policy, 101)[1][1:]
        cells = (f"{1e3 * each:.0f}" for each in (first, np.mean(seconds), max(seconds)))
        name = graph.name.partition(":")[0].partition("-")[0]
        lines.append((name, str(graph.num_nodes), f"{graph.num_edges:,}", *cells))
    columns = "graph", "nodes", "edges", "from nothing, ms", "mean, ms", "slowest, ms"
    return Table("AdaSub's decisions on the whole graph", columns, lines)
