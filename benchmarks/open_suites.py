"""The sampled bound, and how close the policies come to it where no optimum is known.

These take long, so they keep their progress under runs/ and go on from it.
"""

import statistics
from pathlib import Path

import numpy as np

from benchmarks.timing import timed
from cdp_baselines import PAPER_HEURISTICS, sampled_bound
from cdp_baselines.benchmarking.cases import list_cases
from cdp_baselines.benchmarking.reports.rows import Row, scores_of
from cdp_baselines.benchmarking.reports.tables import duration, group, plus_minus
from cdp_baselines.benchmarking.run import sweep
from cdp_baselines.bounds.sampled import load_kernels
from cdp_baselines.scoring.means import mean_gap, weighted_cost
from cdp_gym import Estimate, UncertainGraph, load_suite
from cdp_gym.generators import LARGE_FAMILIES, large_graph, lattice, preferential
from cdp_gym.support.display import Table

EPISODES = {"backbones": 1000, "edges100": 400, "edges400": 100}
POLICIES = [*PAPER_HEURISTICS, "weighted", "slack", "gnn-v1", "gnn"]
FOLDER = Path("runs/open-suites")


def play(suite: str, policies: list[str] = POLICIES, jobs: int = 2, **options) -> dict:
    """Each policy's rows. `adasub` is slow and far off, so it plays a fifth of the worlds."""
    rows, options = [], options | {"timeout": 3600, "jobs": jobs}
    if "adasub" in policies:
        rows += sweep(suite, "adasub", episodes=EPISODES[suite] // 5, out=FOLDER / suite, **options)
    if others := [name for name in policies if name != "adasub"]:
        rows += sweep(suite, others, episodes=EPISODES[suite], out=FOLDER / suite, **options)
    return group(rows, "policy")


def _gap(rows: list[Row]) -> str:
    gap = mean_gap(scores_of(rows))
    return plus_minus(gap.mean, gap.margin, ".1%")


def _extra_cost(rows: list[Row], base: list[Row]) -> str:
    """The mean over the graphs of how much dearer the rows are, paired world by world."""
    weights = [1 / len(base) / row["expected_cost"] for row in base]
    extra = weighted_cost(scores_of(rows + base), weights + [-weight for weight in weights])
    return plus_minus(extra.mean, extra.margin, ".2%", "+")


def _seconds(rows: list[Row]) -> list[float]:
    return [row["seconds_per_decision"] for row in rows]


def open_gaps() -> Table:
    suites = [play(suite) for suite in EPISODES]
    lines = [(name, *(_gap(rows[name]) for rows in suites)) for name in POLICIES]
    for name in ("slack", "gnn"):
        extras = (_extra_cost(rows[name], rows["gnn-v1"]) for rows in suites)
        lines.append((f"{name} against gnn-v1", *extras))
    shares = ([row["floor"] / row["expected_cost"] for row in rows["gnn-v1"]] for rows in suites)
    lines.append(("the bound over gnn-v1's cost", *(f"{np.mean(each):.3f}" for each in shares)))
    times = (_seconds(rows["gnn"]) for rows in suites)
    cells = (f"{duration(np.mean(each))} ({duration(max(each))})" for each in times)
    lines.append(("a gnn decision (slowest graph)", *cells))
    return Table("Gaps to the sampled bound", ("policy", *EPISODES), lines)


def worlds_saved() -> Table:
    cells: dict[str, list[str]] = {name: [] for name in ("intsort", "weighted", "gnn")}
    for suite in EPISODES:
        plain, corrected = play(suite, control_variate=False), play(suite)
        for name, line in cells.items():
            pairs = zip(plain[name], corrected[name], strict=True)
            ratios = Estimate.of([(one["stderr"] / other["stderr"]) ** 2 for one, other in pairs])
            line.append(plus_minus(ratios.mean, ratios.margin, ".1f"))
    rows = [(name, *line) for name, line in cells.items()]
    return Table("Plain worlds that one corrected world is worth", ("policy", *EPISODES), rows)


def fresh_sizes() -> Table:
    rng, names, lines = np.random.default_rng(20261223), ["gnn", "slack", "weighted"], []

    def draw(edges: int, families: tuple[str, ...], each: int) -> list:
        kinds = [(family, costs) for family in families for costs in ("paper", "wide")] * each
        return [large_graph(family, edges, costs, rng) for family, costs in kinds]

    sets = {
        "40 edges": (draw(40, LARGE_FAMILIES, 2), 100),
        "200 edges": (draw(200, LARGE_FAMILIES, 1), 40),
        "1,500 edges, lattice or planar": (draw(1500, ("lattice", "planar"), 1), 20),
        "3,000 edges, sparse": (draw(3000, ("sparse",), 2), 24),
    }
    for title, (graphs, episodes) in sets.items():
        options = {"episodes": episodes, "jobs": 2, "out": FOLDER / "fresh", "timeout": 3600}
        rows = group(sweep(graphs, names, **options), "policy")
        extras = (_extra_cost(rows[name], rows["gnn"]) for name in names[1:])
        lines.append((title, f"{len(graphs)} x {episodes}", *extras))
    return Table("Cost above gnn's on fresh graphs", ("size", "graphs x worlds", *names[1:]), lines)


def _gnutella(data: Path | None, neighbourhood: str) -> UncertainGraph:
    return list_cases("gnutella", 0, 1, 2, data=data, neighbourhood=neighbourhood)[0][0].graph


def bound_quality(data: Path | None) -> Table:
    load_kernels()
    shares = [
        sampled_bound(each.graph, 2, seed).value / each.expected_cost["optimal"]
        for seed, each in enumerate(load_suite("edges20"))
    ]
    above = sum(share > 1 for share in shares)
    about = f"{statistics.fmean(shares):.3f} of the optimum ({min(shares):.3f} at worst)"
    lines = [("edges20", "2 s a graph", "", f"{about}; above it on {above} of {len(shares)}")]
    large = {
        "gnutella": (_gnutella(data, "open"), 10),
        "gnutella, closed neighbourhoods": (_gnutella(data, "closed"), 10),
        "1,000,000 edges, with hubs": (preferential(275_000, 1_000_000, seed=0), 50),
        "1,001,113 edges, a lattice": (lattice(708, seed=0), 50),
    }
    for name, (graph, limit) in large.items():
        seconds, bound = timed(sampled_bound, graph, limit)
        about = (
            f"{bound.value / bound.proved:.2f} times the proved bound; standard error "
            f"{bound.stderr / bound.mean:.2%} on {bound.samples:,} worlds"
        )
        lines.append((name, f"{limit} s", f"{seconds:.1f} s", about))
    return Table("The sampled bound", ("graph", "limit", "time taken", "result"), lines)
