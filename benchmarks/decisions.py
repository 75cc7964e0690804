"""The time of one decision: on large graphs, and through numpy or torch."""

import statistics
import time

import numpy as np
from scipy.sparse import csgraph, csr_array

from benchmarks.timing import timed
from cdp_gym import UncertainGraph, initial_state, make_policy, sample_world, verdict
from cdp_gym.generators import LARGE_FAMILIES, erdos_renyi, family_graph, large_graph
from cdp_gym.network import Network
from cdp_gym.recipe import paper_costs
from cdp_gym.support.display import Table

NODES, ARCS, TERMINAL_ARCS, DECISIONS = 273_751, 993_025, 6, 800


def sparse_digraph(seed: int = 0) -> UncertainGraph:
    """A random digraph from node 0 to node 1, without hubs, so that its episodes are long."""
    rng = np.random.default_rng(seed)
    tails = rng.integers(2, NODES, ARCS)
    heads = 2 + (tails - 2 + rng.integers(1, NODES - 2, ARCS)) % (NODES - 2)
    tails[:TERMINAL_ARCS], heads[-TERMINAL_ARCS:] = 0, 1
    p, cost = rng.uniform(0.05, 0.6, ARCS), paper_costs(ARCS, rng)
    return Network(tuple(range(NODES)), tails, heads, p=p, cost=cost, directed=True).graph(0, 1)


def timed_calls(graph: UncertainGraph, policy, count: int) -> tuple[list[float], int]:
    """The seconds of so many plain calls along seeded episodes, and the longest episode."""
    seconds: list[float] = []
    episode = longest = 0
    while len(seconds) < count:
        world, state, begun = sample_world(graph, 0, episode), initial_state(graph), len(seconds)
        while len(seconds) < count and verdict(graph, state) is None:
            started = time.perf_counter()
            edge = policy(state)
            seconds.append(time.perf_counter() - started)
            state[edge] = world[edge]
        episode, longest = episode + 1, max(longest, len(seconds) - begun)
    return seconds, longest


def long_episodes() -> Table:
    rows = []
    for seed in range(2):
        graph = sparse_digraph(seed)
        matrix = csr_array((np.ones(ARCS), (graph.tails, graph.heads)), (NODES, NODES))
        for name in ("intsort", "weighted"):
            small = erdos_renyi(20_000, 60_000, seed=0)
            timed_calls(small, make_policy(name, small), 20)
            seconds, longest = timed_calls(graph, make_policy(name, graph), DECISIONS)
            whole = statistics.median(
                timed(csgraph.breadth_first_order, matrix, 0)[0] for _ in range(15)
            )
            mean = statistics.fmean(seconds)
            times = f"{1e3 * mean:.2f}", f"{1e3 * whole:.1f}", f"{mean / whole:.3f}"
            rows.append((str(seed), name, str(longest), *times))
    columns = (
        "graph",
        "policy",
        "longest episode",
        "a decision, ms",
        "scipy's search, ms",
        "ratio",
    )
    return Table(f"The mean of {DECISIONS} decisions on a million arcs", columns, rows)


def large_decisions() -> Table:
    rows = []
    for family in LARGE_FAMILIES:
        graph, cells = large_graph(family, 1500, seed=0), []
        for name in ("influence", "gnn", "slack"):
            policy = make_policy(name, graph)
            policy(initial_state(graph))
            seconds = 1e3 * np.array(timed_calls(graph, policy, 300)[0])
            cells.append(f"{seconds.mean():.1f} ({np.quantile(seconds, 0.99):.1f})")
        rows.append((family, *cells))
    title = "One decision at 1,500 edges, in ms: the mean (the 99th percentile)"
    return Table(title, ("family", "influence", "gnn", "slack"), rows)


def gnn_decisions() -> Table:
    graphs = [family_graph("mesh", edges, seed=0) for edges in (12, 20, 28)]
    graphs += [large_graph("lattice", 100, seed=0), erdos_renyi(3000, 10_000, seed=0)]
    rows = []
    for graph in graphs:
        plain, through_torch = make_policy("gnn", graph), make_policy("gnn", graph)
        through_torch.network.eval()  # a policy whose module has been asked for runs through it
        rounds = [
            [statistics.fmean(timed_calls(graph, each, 150)[0]) for each in (plain, through_torch)]
            for _ in range(6)
        ][1:]
        ours, theirs = np.median(rounds, axis=0)
        ratio = statistics.median(slow / fast for fast, slow in rounds)
        rows.append(
            (f"{graph.num_edges:,}", f"{1e3 * ours:.2f}", f"{1e3 * theirs:.2f}", f"{ratio:.1f}")
        )
    return Table("One decision of gnn", ("edges", "numpy, ms", "torch, ms", "ratio"), rows)
