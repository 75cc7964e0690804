"""Time and memory as graphs grow."""

from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.timing import in_new_process, timed
from cdp_baselines import PAPER_HEURISTICS
from cdp_gym import (
    UncertainGraph,
    apply_recipe,
    draw_pairs,
    estimate_cost,
    load_dataset,
    make_policy,
    reliability,
)
from cdp_gym.data.datasets import TWITTER
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.sampled import play_worlds
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.generators import lattice, preferential, strip
from cdp_gym.state import initial_state
from cdp_gym.support.display import Table

SIZES = ((2_757, 10_000), (27_567, 100_000), (273_751, 993_025))
POLICIES = (*PAPER_HEURISTICS, "weighted")


def _episodes(graph: UncertainGraph, name: str, count: int) -> float:
    return timed(lambda: estimate_cost(graph, make_policy(name, graph), count))[0]


def _warm_up() -> None:
    for name in POLICIES:
        _episodes(preferential(300, 3000, seed=0), name, 1)
    _episodes(strip(500, seed=0), "intsort", 1)


def _grow(nodes: int, edges: int, directed: bool) -> list[float]:
    _warm_up()
    seconds, graph = timed(preferential, nodes, edges, directed, 0)
    return [seconds, *(_episodes(graph, name, 20) for name in POLICIES)]


def growth() -> Table:
    rows = []
    for nodes, edges, directed in [*((*size, True) for size in SIZES), (*SIZES[-1], False)]:
        seconds, peak = in_new_process(_grow, nodes, edges, directed)
        label = f"{edges:,}" + ("" if directed else " undirected")
        rows.append((label, *(f"{each:.2f}" for each in seconds), f"{peak:.0f}"))
    note = "Seconds to build a graph with hubs, and to make each policy and play 20 episodes."
    return Table("Large graphs", ("edges", "build", *POLICIES, "peak MB"), rows, [note])


def _chain(edges: int) -> list[float]:
    _warm_up()
    graph = strip(edges + 1, directed=True, seed=0)
    return [_episodes(graph, name, 20) for name in POLICIES]


def chains() -> Table:
    rows = []
    for edges in (10**4, 10**5, 10**6):
        seconds, peak = in_new_process(_chain, edges)
        rows.append((f"{edges:,}", *(f"{each:.3f}" for each in seconds), f"{peak:.0f}"))
    return Table("20 episodes on a chain, in seconds", ("edges", *POLICIES, "peak MB"), rows)


def whole_chains() -> Table:
    """Every p is 1, so every edge must be tested. The slower policies get shorter chains."""
    _warm_up()
    shorter = dict.fromkeys((*POLICIES, "lazysp", "random"), 50_000)
    shorter |= {"adasub": 10_000, "gnn": 2000, "slack[worlds=8]": 2000}
    rows = []
    for name, edges in shorter.items():
        graphs = [
            strip(size + 1, directed=True, seed=0).replace(p=np.ones(size))
            for size in (1100, edges, 4 * edges)
        ]
        _, short, long = (_episodes(graph, name, 1) for graph in graphs)
        rows.append((name, f"{edges:,}", f"{short:.2f}", f"{long:.2f}", f"{long / short:.1f}"))
    columns = ("policy", "edges", "seconds", "with four times the edges", "ratio")
    return Table("An episode that tests a whole chain", columns, rows)


def static_orders() -> Table:
    _episodes(lattice(10, seed=0), "greedy-static", 2)
    graphs = [lattice(side, seed=0) for side in (142, 283, 566)]
    seconds = [_episodes(graph, "greedy-static", 20) for graph in graphs]
    ratios = ["", *(f"{long / short:.1f}" for short, long in pairwise(seconds))]
    rows = [
        (f"{graph.num_edges:,}", f"{each:.2f}", ratio)
        for graph, each, ratio in zip(graphs, seconds, ratios, strict=True)
    ]
    return Table("20 episodes of greedy-static on a lattice", ("edges", "seconds", "ratio"), rows)


def exact_chances() -> Table:
    lines = []
    for rows, columns in ((2, 2), (6, 6), (10, 10), (11, 11), (12, 12), (4, 5000)):
        edges = [(*ends, 0.9, 1) for ends in nx.grid_2d_graph(rows, columns).edges]
        graph = UncertainGraph.from_edges(edges, (0, 0), (rows - 1, columns - 1), directed=False)
        seconds, chance = timed(reliability, graph)
        found = "sampled" if chance.episodes else "exact"
        lines.append((f"{rows} x {columns:,}", f"{len(edges):,}", found, f"{seconds:.2f}"))
    # The first grid only loads the kernels.
    return Table("The reliability of a grid", ("nodes", "edges", "found", "seconds"), lines[1:])


def real_networks(data: Path | None) -> Table:
    _warm_up()
    rows = []
    for name in (TWITTER[-1], "gnutella"):
        network = apply_recipe(load_dataset(name, data), neighbourhood="closed")
        graph = network.graph(*draw_pairs(network, 1, min_hops=2)[0])
        _episodes(graph, "gnn", 1)
        checked = CheckedPolicy(graph, make_policy("gnn", graph))
        checked.batch_size = 1
        list(play_worlds(checked, initial_state(graph), world_keys(0, 30), graph.num_edges))
        cells = (
            f"{_episodes(graph, 'intsort', 1000):.2f}",
            f"{1e3 * checked.seconds / checked.decisions:.1f}",
        )
        rows.append((name, f"{graph.num_edges:,}", *cells))
    columns = ("network", "edges", "1,000 IntSort episodes, s", "one gnn decision, ms")
    return Table("Real networks", columns, rows)
