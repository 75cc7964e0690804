"""The sampled bound, and how close the policies come to it where no optimum is known.

These take long, so they keep their progress under runs/ and go on from it.
"""

import statistics
from pathlib import Path

import numpy as np

from benchmarks.timing import timed
from cdp_baselines import PAPER_HEURISTICS, sampled_bound, shipped_entries
from cdp_baselines.benchmarking.cases import list_cases
from cdp_baselines.benchmarking.protocol import entries
from cdp_baselines.benchmarking.reports.rows import Row, scores_of
from cdp_baselines.benchmarking.reports.tables import group, plus_minus
from cdp_baselines.benchmarking.run import sweep
from cdp_baselines.bounds.sampled import load_kernels
from cdp_baselines.scoring.means import mean_gap, weighted_cost
from cdp_baselines.scoring.result import Score
from cdp_gym import Estimate, UncertainGraph, estimate_cost, load_suite, make_policy
from cdp_gym.envs.tasks import TASKS
from cdp_gym.generators import LARGE_FAMILIES, large_graph, lattice, preferential
from cdp_gym.generators.families import COSTS
from cdp_gym.support.display import Table
from cdp_gym.support.workers import Workers

EPISODES = {"backbones": 1000, "edges100": 400, "edges400": 100, "edges1500": 100}
POLICIES = [*PAPER_HEURISTICS, "weighted", "slack", "influence", "gnn"]
FOLDER = Path("runs/open-suites")


def play(suite: str, name: str, **options) -> list[Row]:
    """A policy that is slow and not among the best plays only a fifth or a tenth of the worlds."""
    is_slow = name.startswith("adasub") or (suite == "edges1500" and name in ("slack", "gnn-v2"))
    episodes = EPISODES[suite] // ((10 if suite == "edges1500" else 5) if is_slow else 1)
    options |= {"episodes": episodes, "out": FOLDER / suite, "timeout": 3600, "jobs": 2}
    return sweep(suite, name, **options)


def _scores(suite: str, name: str) -> list[Score]:
    """The protocol ships the costs of most policies on the same worlds, so those are not played."""
    for task in TASKS:
        if TASKS[task] == suite and name in (shipped := shipped_entries(task)):
            return entries.scores_of(shipped[name])[0]
    return scores_of(play(suite, name))


def _gap(scores: list[Score]) -> str:
    gap, regional = mean_gap(scores), sum(each.method.startswith("regional") for each in scores)
    cell = plus_minus(gap.mean, gap.margin, ".1%")
    return f"{cell}, {regional} of {len(scores)} in a region" if regional else cell


def _extra_cost(scores: list[Score], base: list[Score]) -> str:
    """The mean over the graphs of how much dearer the scores are, paired world by world."""
    weights = [1 / len(base) / each.cost for each in base]
    extra = weighted_cost(scores + base, weights + [-weight for weight in weights])
    return plus_minus(extra.mean, extra.margin, ".2%", "+")


def open_gaps() -> Table:
    found = {name: [_scores(suite, name) for suite in EPISODES] for name in POLICIES}
    lines = [(name, *map(_gap, found[name])) for name in POLICIES]
    whole = [_gap(_scores(suite, "adasub[mode=whole]")) for suite in ("backbones", "edges100")]
    lines.append(("adasub[mode=whole]", *whole, "as adasub", "not run"))
    lines.append(("gnn-v2", *["as gnn"] * 3, _gap(_scores("edges1500", "gnn-v2"))))
    lines.append(("influence against gnn", *map(_extra_cost, found["influence"], found["gnn"])))
    return Table("Gaps to the sampled bound", ("policy", *EPISODES), lines)


def worlds_saved() -> Table:
    cells: dict[str, list[str]] = {name: [] for name in ("intsort", "weighted", "gnn")}
    suites = list(EPISODES)[:3]
    for suite in suites:
        for name, line in cells.items():
            pairs = zip(play(suite, name, control_variate=False), play(suite, name), strict=True)
            ratios = Estimate.of([(one["stderr"] / other["stderr"]) ** 2 for one, other in pairs])
            line.append(plus_minus(ratios.mean, ratios.margin, ".1f"))
    rows = [(name, *line) for name, line in cells.items()]
    return Table("Plain worlds that one corrected world is worth", ("policy", *suites), rows)


def fresh_sizes() -> Table:
    rng, lines = np.random.default_rng(20261223), []
    names = ["gnn", "influence", "weighted"]

    def draw(edges: int, families: tuple[str, ...], each: int) -> list:
        kinds = [(family, costs) for family in families for costs in ("paper", "wide")] * each
        return [large_graph(family, edges, costs, rng) for family, costs in kinds]

    sets = {
        "40 edges": (draw(40, LARGE_FAMILIES, 2), 100),
        "200 edges": (draw(200, LARGE_FAMILIES, 1), 40),
        "800 edges": (draw(800, LARGE_FAMILIES, 1), 12),
        "3,000 edges, sparse": (draw(3000, ("sparse",), 2), 24),
    }
    for title, (graphs, episodes) in sets.items():
        options = {"episodes": episodes, "jobs": 2, "out": FOLDER / "fresh", "timeout": 3600}
        rows = group(sweep(graphs, names, **options), "policy")
        extras = (_extra_cost(scores_of(rows[name]), scores_of(rows["gnn"])) for name in names[1:])
        lines.append((title, f"{len(graphs)} x {episodes}", *extras))
    return Table("Cost above gnn's on fresh graphs", ("size", "graphs x worlds", *names[1:]), lines)


def _both_costs(graph: UncertainGraph) -> list[np.ndarray]:
    policies = (make_policy(name, graph) for name in ("gnn", "influence"))
    return [estimate_cost(graph, policy, 20).costs for policy in policies]


def large_families() -> Table:
    """The interval is over the graphs, so it holds for the family and not only for those."""
    rng, lines, every = np.random.default_rng(20261225), [], []
    with Workers(jobs=2) as workers:
        for family, count in {"lattice": 16, "layered": 32, "planar": 16, "sparse": 64}.items():
            graphs = [large_graph(family, 1500, COSTS[each % 2], rng) for each in range(count)]
            ours, theirs = np.mean(workers.map(_both_costs, graphs), axis=2).T
            usual = np.resize([theirs[kind::2].mean() for kind in range(2)], count)
            every.append(extra := Estimate.of((ours - theirs) / usual))
            lines.append(
                (family, f"{count} x 20", plus_minus(extra.mean, extra.margin, ".1%", "+"))
            )
    mean, margin = np.mean([e.mean for e in every]), np.linalg.norm([e.margin for e in every]) / 4
    lines.append(("all four", "", plus_minus(mean, margin, ".1%", "+")))
    columns = "family", "graphs x worlds", "gnn against influence"
    return Table("Fresh graphs of 1,500 edges", columns, lines)


def _gain(graph: UncertainGraph) -> float:
    new, old = (sampled_bound(graph, 15, seed=1, tilt=each).value for each in (True, False))
    return new / old


def tilt_gain() -> Table:
    suite = load_suite("edges1500")
    gains = {
        family: [f"{_gain(each.graph):.2f}" for each in suite if each.family == family]
        for family in LARGE_FAMILIES
    }
    lines = [(family, *each) for family, each in gains.items()]
    return Table("The bound on edges1500, over that without tilts", ("family", *COSTS), lines)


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
