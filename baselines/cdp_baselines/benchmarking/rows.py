"""Joins a graph's results into the rows that tables and files are made from."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cdp_baselines.benchmarking.pricing import Result, with_controls
from cdp_gym import Estimate, Instance

Row = dict[str, Any]

CUT_SHORT = (
    "its environment ends some episodes undecided, which flatters its cost; remove the time limit, "
    "or score it with the same max_tests as its environment"
)

_MEASURED = (
    "expected_cost",
    "stderr",
    "margin",
    "episodes",
    "stall_share",
    "stall_margin",
    "seconds_per_decision",
    "setup_seconds",
)


def graph_rows(
    case: Instance, results: Mapping[str, Result], reference: Result, seed: int, recipe: str = ""
) -> list[Row]:
    """One row for each policy. Differences are from the first policy that has a result.

    `reference` holds the fields of a `Reference`, and may hold the worlds' `controls`.
    """
    graph, rows, controls = case.graph, [], reference.get("controls")
    results = {name: with_controls(result, controls) for name, result in results.items()}
    baseline = next((name for name, result in results.items() if result["status"] == "ok"), None)
    for name, result in results.items():
        row: Row = {"graph": graph.name, "policy": name} | {
            key: result.get(key) for key in _MEASURED
        }
        row |= dict.fromkeys(("gap", "difference", "difference_margin", "exact"))
        if result["status"] == "ok" and baseline is not None:
            row["exact"] = not result["episodes"]
            row["difference"], row["difference_margin"] = difference(result, results[baseline])
            if result.get("cut_short"):
                result = result | {"note": f"{result['note']} It has no gap: {CUT_SHORT}.".strip()}
            elif reference.get("floor"):
                row["gap"] = result["expected_cost"] / reference["floor"] - 1
        rows.append(
            row
            | {
                "gap_to": reference.get("gap_to"),
                "floor": reference.get("floor"),
                "baseline": baseline,
            }
            | {key: result.get(key, "") for key in ("method", "note", "status", "error")}
            | {"family": case.family, "edges": graph.num_edges, "seed": seed, "recipe": recipe}
            | {
                "source": str(graph.source),
                "target": str(graph.target),
                "lower_bound": reference.get("lower_bound"),
                "floor_method": reference.get("floor_method"),
                "control_variate": result.get("control_variate", False),
                "costs": result.get("costs"),
            }
        )
    return rows


def difference(result: Result, baseline: Result) -> tuple[float, float | None]:
    """The difference in cost and its 95% margin, world by world where both are sampled."""
    if result is baseline:
        return 0.0, 0.0
    if result.get("costs") and baseline.get("costs"):
        shared = min(len(result["costs"]), len(baseline["costs"]))
        paired = Estimate.of(np.subtract(result["costs"][:shared], baseline["costs"][:shared]))
        return paired.mean, paired.margin if math.isfinite(paired.margin) else None
    margin = result["margin"] if result.get("costs") else baseline["margin"]
    return result["expected_cost"] - baseline["expected_cost"], margin


def mean_over(rows: list[Row], scales: list[float] | None = None) -> Estimate:
    """The mean of some rows' (scaled) costs. They share worlds, so it is taken world by world."""
    worlds = min((len(row["costs"]) for row in rows if row["costs"]), default=0)
    matrix = np.array(
        [
            row["costs"][:worlds] if row["costs"] else [row["expected_cost"]] * (worlds or 2)
            for row in rows
        ]
    )
    return Estimate.of((matrix / np.array(scales or [1.0])[:, None]).mean(axis=0))


def without_samples(rows: list[Row]) -> list[Row]:
    return [{key: value for key, value in row.items() if key != "costs"} for row in rows]
