"""The solver and the policies on networks with sites, two feeds, and one-way and known links."""

import statistics
from contextlib import suppress

import numpy as np

from benchmarks.timing import timed
from cdp_baselines import solve
from cdp_gym import UncertainGraph, expected_cost, initial_state, make_policy, verdict
from cdp_gym.generators import family_graph
from cdp_gym.support.display import Table

_LINKS, _IN_DOUBT, _NETWORKS = 2000, 20, 10
_POLICIES = ("gnn", "slack", "weighted", "influence", "intsort", "adasub", "greedy")


def _among_known_links(
    mesh: UncertainGraph, rng: np.random.Generator, one_way: float, sites: int
) -> UncertainGraph:
    """Each node of the mesh becomes a ring of known links with chords. Its edges join the rings."""
    ring = -(-_LINKS // (2 * mesh.num_nodes))
    edges = [
        ((node, place), (node, int(far)), 1.0, 0.0)
        for node in mesh.nodes
        for place in range(ring)
        for far in ((place + 1) % ring, rng.integers(ring))
    ]
    for tail, head, p, cost in mesh.edges:
        edges.append(((tail, int(rng.integers(ring))), (head, int(rng.integers(ring))), p, cost))
    failing = {edge[1]: (0.9, 40.0) for edge in edges[len(edges) - sites :]}
    marked = np.flatnonzero(rng.random(len(edges)) < one_way)
    sources, target = [(mesh.source, 0), (mesh.source, 1)], (mesh.target, 0)
    return UncertainGraph.from_edges(edges, sources, target, False, sites=failing, one_way=marked)


def known_links() -> Table:
    rng, rows = np.random.default_rng(20261225), []
    solve(_among_known_links(family_graph("mesh", _IN_DOUBT, seed=rng), rng, 0.1, 1))
    for one_way, sites in ((0.0, 0), (0.0, 4), (0.1, 0), (0.1, 4)):
        proved, seconds, bare_seconds = 0, [], []
        for _ in range(_NETWORKS):
            mesh = family_graph("mesh", _IN_DOUBT - sites, seed=rng)
            taken, solution = timed(solve, _among_known_links(mesh, rng, one_way, sites), 60)
            proved, seconds = proved + solution.optimal, [*seconds, taken]
            bare_seconds.append(timed(solve, family_graph("mesh", _IN_DOUBT, seed=rng))[0])
        median, ratio = statistics.median(seconds), sum(seconds) / sum(bare_seconds)
        times = f"{median:.3f}", f"{max(seconds):.2f}", f"{ratio:.1f}"
        rows.append((f"{one_way:.0%}", str(sites), f"{proved} of {_NETWORKS}", *times))
    columns = ("one-way links", "sites", "proved", "median s", "worst s", "ratio to a bare mesh")
    return Table(f"{_LINKS:,} links, with {_IN_DOUBT} links and sites in doubt", columns, rows)


def _with_all_four(graph: UncertainGraph, rng: np.random.Generator) -> UncertainGraph | None:
    known, one_way = rng.random((2, graph.num_edges)) < [[0.15], [0.2]]
    others = [node for node in graph.nodes if node not in (graph.source, graph.target)]
    feed, *failing = (others[at] for at in rng.permutation(len(others))[:4])
    sites = {node: (rng.uniform(0.7, 0.99), rng.choice(graph.cost)) for node in failing}
    with suppress(ValueError):  # the directions may leave no path
        stated = graph.replace(
            p=np.where(known, 1, graph.p), cost=graph.cost * ~known, source=[graph.source, feed],
            sites=sites, one_way=one_way,
        )  # fmt: skip
        if verdict(stated, initial_state(stated)) is None:
            return stated
    return None


def stated_gaps() -> Table:
    rng, gaps = np.random.default_rng(20261226), list[list[float]]()
    while len(gaps) < 40:
        family, costs = ("mesh", "grid")[len(gaps) % 2], ("paper", "wide")[len(gaps) // 2 % 2]
        if (graph := _with_all_four(family_graph(family, 18, costs, rng), rng)) is not None:
            best = solve(graph).cost
            gaps.append([expected_cost(graph, make_policy(n, graph)) / best - 1 for n in _POLICIES])
    rows = [
        (name, f"{column.mean():.2%}", f"{column.max():.1%}")
        for name, column in zip(_POLICIES, np.transpose(gaps), strict=True)
    ]
    return Table(
        "Exact gaps on 40 networks with all four features", ("policy", "mean", "worst"), rows
    )
