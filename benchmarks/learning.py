"""What each way of training reaches. Runs are kept in runs/, and resume from there."""

import statistics
from pathlib import Path

from cdp_agents import (
    PpoSettings,
    train_gnn_ppo,
    train_imitation,
    train_ppo,
)
from cdp_agents.training.run import Run
from cdp_baselines import PAPER_HEURISTICS, benchmark
from cdp_gym import builtin_graph
from cdp_gym.generators import FAMILIES, family_graph
from cdp_gym.support.display import Table

RUNS = Path("runs")


def _minutes(run: Run) -> float:
    return run.record["curve"][-1]["seconds"] / 60


def ppo_seeds() -> Table:
    rows = []
    for seed in range(3):
        run = train_ppo(
            builtin_graph(), RUNS / f"ppo-seed{seed}", PpoSettings(seed=seed), resume=True
        )
        rival = min(run.record["heuristics"][name] for name in PAPER_HEURISTICS)
        rows.append(
            (str(seed), *(f"{gap:.2%}" for gap in (run.record["curve"][-1]["gap"], run.gap, rival)))
        )
    columns = (
        "seed",
        "gap at the end",
        "gap of the saved checkpoint",
        "the paper's best heuristic",
    )
    return Table("PPO on the built-in graph", columns, rows)


def methods() -> Table:
    """A perceptron must train on the graph that it plays, so it gets fresh graphs and no suite."""
    fresh = [family_graph(family, 16, seed=16) for family in FAMILIES]
    own = [train_ppo(graph, RUNS / f"ppo-{graph.name}", resume=True) for graph in fresh]
    minutes, gap = statistics.mean(map(_minutes, own)), statistics.mean(run.gap for run in own)
    rows = [("MLP-PPO", f"{minutes:.1f} a graph", f"{gap:.2%}", "", "")]
    runs = {
        "GNN-PPO": train_gnn_ppo(RUNS / "gnn-ppo", resume=True),
        "imitation": train_imitation(RUNS / "imitation", resume=True),
    }
    for name, run in runs.items():
        few, suite = (
            [row["gap"] for row in benchmark(g, [run.folder])] for g in (fresh, "edges16")
        )
        gaps = statistics.mean(few), statistics.mean(suite), max(suite)
        rows.append((name, f"{_minutes(run):.0f}", *(f"{gap:.2%}" for gap in gaps)))
    columns = ("method", "minutes", "four fresh 16-edge graphs", "edges16, mean", "edges16, worst")
    return Table("Ways to train: gaps to the optimum", columns, rows)
