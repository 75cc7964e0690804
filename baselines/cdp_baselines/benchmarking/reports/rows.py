"""Joins a graph's results into the rows that tables and files are made from."""

from collections.abc import Iterable, Mapping
from typing import Any

from cdp_baselines.scoring.means import extra_cost
from cdp_baselines.scoring.reference import Reference
from cdp_baselines.scoring.result import CONTROLLED, CUT_SHORT, Score, finite, too_low_note
from cdp_gym import Instance

Row = dict[str, Any]

# Where a row's worlds come from.
INDEPENDENT, RECORDED, SAMPLER = "independent", "recorded", "sampler"

_MEASURED = (
    "expected_cost", "stderr", "margin", "episodes", "stall_share", "stall_margin",
    "seconds_per_decision", "setup_seconds", "gap", "gap_margin", "difference", "difference_margin",
    "exact",
)  # fmt: skip


def graph_rows(
    case: Instance,
    results: Mapping[str, dict[str, Any]],
    reference: Reference | None,
    seed: int,
    recipe: str = "",
    worlds: str = INDEPENDENT,
) -> list[Row]:
    """One row for each policy, with its `score`. Differences are from the first that has one."""
    graph, rows = case.graph, []
    scores = {
        name: Score.from_record(result).against(reference)
        for name, result in results.items()
        if result["status"] == "ok"
    }
    baseline = next(iter(scores), None)
    for name, result in results.items():
        row: Row = {"graph": graph.name, "policy": name} | dict.fromkeys(_MEASURED)
        row |= {key: getattr(reference, key, None) for key in ("gap_to", "floor")}
        row |= {"baseline": baseline, "method": "", "note": ""}
        row |= {key: result.get(key, "") for key in ("status", "error")}
        row |= {"family": case.family, "edges": graph.num_edges, "seed": seed, "recipe": recipe}
        row |= {"source": _listed(graph.sources), "target": _listed(graph.targets)}
        row |= {key: getattr(reference, key, None) for key in ("lower_bound", "floor_method")}
        row |= {"control_variate": False, "worlds": worlds}
        row |= {"past_days": 0 if graph.history is None else len(graph.history)}
        row |= {"found_by": None, "below_bound": False, "score": scores.get(name)}
        if name in scores and baseline is not None:
            row |= _measured(scores[name], scores[baseline])
            row["setup_seconds"] = result["setup_seconds"]
            scores[name].warn(f"{name} on {graph.name}")
        rows.append(row)
    return rows


def scores_of(rows: Iterable[Row]) -> list[Score]:
    return [row["score"] for row in rows]


def without_samples(rows: list[Row]) -> list[Row]:
    return [{key: row[key] for key in row if key != "score"} for row in rows]


def _measured(score: Score, baseline: Score) -> Row:
    gap, difference, notes = score.gap, extra_cost([score], [baseline]), [score.note]
    if score.cut_short:
        notes.append(f"It has no gap: {CUT_SHORT}.")
    if score.below_bound and score.reference is not None:
        notes.append(too_low_note(score.reference.gap_to))
    return {
        "expected_cost": score.cost,
        "stderr": finite(score.estimate.stderr),
        "margin": finite(score.margin),
        "episodes": score.estimate.episodes,
        "stall_share": score.stall_share,
        "stall_margin": finite(score.stall_margin),
        "seconds_per_decision": score.seconds_per_decision,
        "gap": gap and gap.mean,
        "gap_margin": gap and finite(gap.margin),
        "difference": difference.mean,
        "difference_margin": finite(difference.margin),
        "exact": score.exact,
        "method": score.method,
        "note": " ".join(filter(None, notes)),
        "control_variate": score.found_by == CONTROLLED,
        "found_by": score.found_by,
        "below_bound": score.below_bound,
    }


def _listed(terminals: Iterable[object]) -> str:
    return " or ".join(map(str, terminals))
