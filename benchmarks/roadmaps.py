"""Recorded worlds: the seven roadmaps, and generated networks with poor histories.

These take long, so they keep their progress under runs/ and go on from it.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cdp_agents import HistoryPpoSettings, train_history_ppo
from cdp_baselines.benchmarking.reports.rows import scores_of
from cdp_baselines.benchmarking.reports.tables import duration, group, plus_minus
from cdp_baselines.benchmarking.run import sweep
from cdp_baselines.heuristics.lazysp import SELECTORS
from cdp_gym import (
    UNTESTED,
    Estimate,
    Network,
    UncertainGraph,
    estimate_cost,
    estimate_p,
    initial_state,
    load_roadmap,
    make_policy,
    verdict,
)
from cdp_gym.data.roadmaps import ROADMAPS, recorded_graph
from cdp_gym.generators import SharedRisks, large_graph, random_roadmap
from cdp_gym.support.display import Table

FOLDER = Path("runs/roadmaps")
LAZY = [f"lazysp[selector={selector}]" for selector in SELECTORS]
WITHOUT_HISTORY = ["intsort", "weighted", "gnn", "auto", *LAZY]
TOLD = "history of connected days"
RIVALS = ["weighted", "lazysp", "auto"]


def _figure(costs: np.ndarray, sign: str = "") -> str:
    found = Estimate.of(costs)
    return plus_minus(found.mean, found.margin, ".1f", sign)


def _share(costs: np.ndarray, base: np.ndarray) -> str:
    """How much dearer than the base, paired world by world."""
    ratio = costs.mean() / base.mean()
    margin = Estimate.of(costs - ratio * base).margin / base.mean()
    return plus_minus(ratio - 1, margin, ".0%", "+")


def _with_mean(costs: list[np.ndarray]) -> list[np.ndarray]:
    return [*costs, np.mean(costs, axis=0)]


def roadmap_tests(data: Path | None) -> Table:
    """Trains a model on each roadmap first, unless its run is finished."""
    rows, minutes = [], []
    for name in ROADMAPS:
        folder = FOLDER / name.partition("/")[2]
        roadmap = load_roadmap(name, data)
        settings = HistoryPpoSettings(cut_weight=0.0)  # as `cdp-gym train` has it for a roadmap
        run = train_history_ppo(roadmap.graph, folder, settings, resume=True)
        minutes.append(f"{run.record['curve'][-1]['seconds'] / 60:.1f}")
        policies = [*WITHOUT_HISTORY, "history", str(folder)]
        options = {"data": data, "timeout": 3600, "out": FOLDER / "scores"}
        *own, learned = sweep(name, policies, jobs=2, **options)
        connected = [day for day in roadmap.graph.history if verdict(roadmap.graph, day)]
        # p comes from the same days, or `history` would hedge against the contradiction.
        only_those = recorded_graph(Network.of(roadmap.graph), np.array(connected))
        (told,) = sweep(only_those, "history", worlds=roadmap.test, **options)
        rows += [*own, told | {"policy": TOLD}, learned | {"policy": "history-ppo"}]
    by_policy = group(rows, "policy")
    scores = {name: scores_of(own) for name, own in by_policy.items()}
    costs = {name: _with_mean([s.estimate.costs for s in own]) for name, own in scores.items()}
    costs["hindsight"] = _with_mean([each.reference.floors for each in scores["history"]])
    lines = [(name, *map(_figure, own)) for name, own in costs.items()]
    best = [min(own, key=np.mean) for own in zip(*(costs[n] for n in WITHOUT_HISTORY), strict=True)]
    best[-1] = np.mean(best[:-1], axis=0)
    lines += [
        ("history against the best above it", *map(_share, costs["history"], best)),
        ("history-ppo against history", *map(_share, costs["history-ppo"], costs["history"])),
        (f"history-ppo against {TOLD}", *map(_share, costs["history-ppo"], costs[TOLD])),
        ("minutes of training", *minutes, ""),
    ]
    names = [name.partition("/")[2] for name in ROADMAPS]
    return Table("Tests on the roadmaps' test worlds", ("policy", *names, "mean"), lines)


def roadmap_times(data: Path | None) -> Table:
    """Every decision is timed, where a benchmark would reuse those that it has seen."""
    lines = []
    make_policy("history", random_roadmap(seed=0).graph)  # loads the kernels and the fallback
    for name in ROADMAPS:
        roadmap, times = load_roadmap(name, data), []
        started = time.perf_counter()
        policy = make_policy("history", roadmap.graph)
        setup = time.perf_counter() - started
        for world in roadmap.test:
            state = initial_state(roadmap.graph)
            while verdict(roadmap.graph, state) is None:
                started = time.perf_counter()
                edge = policy(state)
                times.append(time.perf_counter() - started)
                state[edge] = world[edge]
        figures = map(duration, (setup, np.mean(times), np.quantile(times, 0.99)))
        lines.append((name, f"{roadmap.graph.num_edges:,}", *figures))
    columns = "roadmap", "edges", "setting up", "a decision", "its 99th percentile"
    return Table("The time that history takes", columns, lines)


def generated(seed: int) -> Iterator[tuple[str, UncertainGraph, np.ndarray]]:
    """Each network with its true p, and 700 worlds."""
    rng = np.random.default_rng(seed)
    for name, discs, radius in ("a few large discs", 3, (0.08, 0.2)), ("many small", 25, 0.035):
        roadmap = random_roadmap(120, discs, radius, train=3000, test=700, seed=rng)
        yield name, roadmap.graph.with_history(None), roadmap.test
    graph = large_graph("planar", 150, "wide", rng)
    groups = [rng.choice(graph.num_edges, 25, replace=False) for _ in range(12)]
    risks = SharedRisks(graph, groups, risk=0.3, p=0.95)
    worlds = np.array([risks(rng) for _ in range(3700)])
    yield "shared risks", graph.replace(p=estimate_p(worlds[700:])), worlds[:700]


def poor_histories(seed: int = 3) -> Table:
    """The rivals know the true p, so that the history can add only how edges fail together."""
    names, columns = [], []
    for name, graph, worlds in generated(seed):
        past, later, rng = worlds[:500], worlds[500:], np.random.default_rng(seed)
        kinds = {
            "500 days": past,
            "50 days": past[:50],
            "10 days": past[:10],
            "3 days": past[:3],
            "500 days, 30% recorded": np.where(rng.random(past.shape) < 0.3, past, UNTESTED),
            "500 days, 5% recorded": np.where(rng.random(past.shape) < 0.05, past, UNTESTED),
            "each edge's days shuffled": rng.permuted(past, axis=0),
            "coin tosses": rng.random(past.shape) < 0.5,
            "the edges mixed up": past[:, rng.permutation(graph.num_edges)],
        }
        rivals = {
            n: estimate_cost(graph, make_policy(n, graph), worlds=later).costs for n in RIVALS
        }
        column = {rival: _figure(costs) for rival, costs in rivals.items()}
        for kind, days in kinds.items():
            policy = make_policy("history", graph.with_history(days))
            costs = estimate_cost(graph, policy, worlds=later).costs
            fell_back = " (fell back)" * policy.method.startswith("falls back")
            column[f"history: {kind}"] = _share(costs, rivals["auto"]) + fell_back
        names.append(name), columns.append(column)
    lines = [(key, *(column[key] for column in columns)) for key in columns[0]]
    return Table("Costs, and history's against auto's", ("policy", *names), lines)
