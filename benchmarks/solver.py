"""How far the exact solver gets, and how well it keeps its limits."""

import statistics
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import in_new_process, timed
from cdp_baselines import Algorithm1, Solution, sampled_bound, solve
from cdp_baselines.benchmarking.reports.tables import plus_minus
from cdp_gym import apply_recipe, builtin_graph, draw_pairs, load_dataset, load_suite
from cdp_gym.data.datasets import TWITTER
from cdp_gym.generators import FAMILIES, erdos_renyi, family_graph, lattice
from cdp_gym.support.display import Table

REACH_SECONDS, REACH_GRAPHS = 100, 3


def _solve_suite(name: str) -> list[tuple[float, bool, bool]]:
    solve(builtin_graph())
    results = []
    for instance in load_suite(name):
        solution = solve(instance.graph, 120)
        reference = instance.expected_cost.get("optimal")
        agrees = reference is not None and abs(solution.cost / reference - 1) < 1e-6
        results.append((solution.seconds, solution.optimal, agrees))
    return results


def suites() -> Table:
    rows = []
    for name in ("edges16", "edges20", "edges24"):
        results, peak = in_new_process(_solve_suite, name)
        seconds, proved, agreeing = zip(*results, strict=True)
        known = sum("optimal" in instance.expected_cost for instance in load_suite(name))
        counts = f"{sum(proved)} of {len(proved)}", f"{sum(agreeing)} of {known}"
        times = f"{statistics.median(seconds):.3f}", f"{max(seconds):.2f}"
        rows.append((name, *counts, *times, f"{peak:.0f}"))
    columns = ("suite", "proved", "equal to the reference", "median s", "worst s", "peak MB")
    return Table("The solver on the suites", columns, rows)


def reach() -> Table:
    rng, rows = np.random.default_rng(20261224), []
    for edges in (28, 32):
        for costs in ("paper", "wide"):
            cells = []
            for family in FAMILIES:
                graphs = [family_graph(family, edges, costs, rng) for _ in range(REACH_GRAPHS)]
                cells.append(", ".join(_outcome(solve(graph, REACH_SECONDS)) for graph in graphs))
            proved = REACH_GRAPHS * len(FAMILIES) - "".join(cells).count("apart")
            rows.append((str(edges), costs, *cells, f"{proved} of {REACH_GRAPHS * len(FAMILIES)}"))
    note = f"The seconds to a proof, or how far apart the bounds are after {REACH_SECONDS} s."
    return Table("Past 24 edges", ("edges", "costs", *FAMILIES, "proved"), rows, [note])


def _outcome(solution: Solution) -> str:
    if solution.optimal:
        return f"{solution.seconds:.1f}"
    margin = solution.estimate.margin if solution.estimate else 0
    gap = solution.cost / solution.lower_bound - 1
    return f"{plus_minus(gap, margin / solution.lower_bound, '.1%')} apart"


def against_algorithm1() -> Table:
    rows = []
    for edges in (8, 10, 12):
        graph = family_graph("mesh", edges, seed=0)
        slow, reference = timed(Algorithm1, graph)
        fast, solution = min((timed(solve, graph) for _ in range(5)), key=lambda pair: pair[0])
        assert abs(solution.cost / reference.cost - 1) < 1e-9
        rows.append((str(edges), f"{slow:.2f}", f"{fast:.4f}", f"{slow / fast:,.0f}"))
    return Table("Against Algorithm 1", ("edges", "Algorithm 1, s", "solve, s", "ratio"), rows)


def limits() -> Table:
    graphs = {
        "40-edge mesh": family_graph("mesh", 40, "wide", seed=0),
        "90-edge grid": family_graph("grid", 90, seed=0),
        "40,045-edge lattice": (wide := lattice(142, seed=0)),
        "1,000,000 edges": erdos_renyi(275_000, 1_000_000, seed=0),
    }
    jobs = {name: partial(solve, graph) for name, graph in graphs.items()} | {
        "the lattice, max_tests=500": partial(solve, wide, max_tests=500),
        "the lattice, sampled_bound": partial(sampled_bound, wide),
        "the same with a fifth of each p": partial(sampled_bound, wide.replace(p=wide.p / 5)),
    }
    solve(graphs["90-edge grid"], 1)
    rows = [
        (name, *(f"{timed(job, limit)[0]:.2f}" for limit in (0.2, 2, 5)))
        for name, job in jobs.items()
    ]
    return Table("Seconds taken under a time limit", ("graph", "0.2 s", "2 s", "5 s"), rows)


def query_limited(data: Path | None) -> Table:
    solve(builtin_graph(), max_tests=3)
    rows = []
    for name in ("cora", TWITTER[-1], "gnutella"):
        network = apply_recipe(load_dataset(name, data), neighbourhood="closed")
        graphs = [network.graph(*pair) for pair in draw_pairs(network, 3)]
        for costs in ("paper", "unit"):
            if costs == "unit":
                graphs = [graph.replace(cost=np.ones(graph.num_edges)) for graph in graphs]
            cells = []
            for tests, limit in ((5, 100), (8, 5)):
                found = [solve(graph, limit, max_tests=tests) for graph in graphs]
                times = [each.seconds for each in found if each.optimal]
                cells.append(f"{len(times)} of 3" + (f", {max(times):.2f} s" if times else ""))
            rows.append((name, f"{network.num_edges:,}", costs, *cells))
    note = "Pairs proved within 100 s and within 5 s, and the slowest."
    return Table("With max_tests", ("network", "edges", "costs", "B = 5", "B = 8"), rows, [note])
