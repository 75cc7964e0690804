"""How close the policies come to the optimum, and how they do where none is known."""

import numpy as np

from cdp_baselines import PAPER_HEURISTICS, AdaSub
from cdp_baselines.benchmarking.reports.rows import Row
from cdp_baselines.benchmarking.reports.tables import group, plus_minus
from cdp_baselines.benchmarking.run import sweep
from cdp_gym import Estimate, UncertainGraph, expected_cost, load_suite
from cdp_gym.generators import FAMILIES, family_graph
from cdp_gym.support.display import Table

OWN = ("weighted", "rollout", "slack", "influence", "gnn", "auto")


def _gap_table(title: str, columns: dict[str, list[Row]], over_graphs: bool, note: str) -> Table:
    cells: dict[str, list[str]] = {}
    for rows in columns.values():
        for policy, own in group(rows, "policy").items():
            assert all(row["exact"] and row["gap_to"] == "optimum" for row in own)
            gaps = Estimate.of([row["gap"] for row in own])
            mean = plus_minus(gaps.mean, gaps.margin if over_graphs else 0, ".2%")
            cells.setdefault(policy, []).append(
                f"{mean} ({plus_minus(gaps.costs.max(), 0, '.1%')})"
            )
    return Table(title, ("policy", *columns), [(name, *row) for name, row in cells.items()], [note])


def suite_gaps() -> Table:
    columns = {
        name: sweep(name, [*PAPER_HEURISTICS, *OWN], jobs=2)
        for name in ("edges12", "edges16", "edges20")
    }
    return _gap_table("Gaps on the suites", columns, False, "Mean (worst); every cost is exact.")


def fresh_gaps() -> Table:
    rng = np.random.default_rng(20261221)

    def draw(edges: int, each: int) -> list[UncertainGraph]:
        kinds = [(family, costs) for family in FAMILIES for costs in ("paper", "wide")] * each
        return [family_graph(family, edges, costs, rng) for family, costs in kinds]

    sets = {
        "16 edges": draw(16, 16),
        "20 edges": draw(20, 8),
        "p near 0.99": [g.replace(p=rng.uniform(0.98, 0.999, 16)) for g in draw(16, 4)],
        "p near 0.05": [g.replace(p=rng.uniform(0.02, 0.08, 16)) for g in draw(16, 4)],
        "p = 0.5, unit costs": [g.replace(p=[0.5] * 16, cost=[1] * 16) for g in draw(16, 4)],
    }
    names = ["intsort", "adasub", "weighted", "gnn"]
    columns = {
        f"{name} ({len(graphs)})": sweep(graphs, names, jobs=2) for name, graphs in sets.items()
    }
    note = "Mean with its 95% interval over the graphs (worst). The last three have 16 edges."
    return _gap_table("Gaps on fresh graphs", columns, True, note)


def sampled_adasub() -> Table:
    graphs = [instance.graph for instance in load_suite("edges16")]
    exact = np.mean([expected_cost(graph, AdaSub(graph, "exact")) for graph in graphs])
    sampled = Estimate.of(
        [
            np.mean([expected_cost(graph, AdaSub(graph, "sampled", seed=seed)) for graph in graphs])
            for seed in range(3)
        ]
    )
    change = plus_minus(sampled.mean / exact - 1, sampled.margin / exact, ".2%", "+")
    row = (f"{exact:.2f}", plus_minus(sampled.mean, sampled.margin), change)
    return Table("Sampled AdaSub on edges16", ("exact", "sampled, 3 seeds", "difference"), [row])


def search_gaps() -> Table:
    """On fresh graphs, and with a number of worlds, so that the costs can be exact."""
    kinds = [(family, costs) for family in FAMILIES for costs in ("paper", "wide")] * 3
    rng = np.random.default_rng(20261223)
    graphs = [family_graph(family, 14, costs, rng) for family, costs in kinds]
    rows = sweep(graphs, ["slack", "search[samples=20000]"], jobs=2)
    note = "Mean with its 95% interval over the graphs (worst)."
    return _gap_table("Lookahead as a policy", {f"14 edges ({len(graphs)})": rows}, True, note)
