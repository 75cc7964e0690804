"""The tables of a benchmark."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

from cdp_baselines.benchmarking.reports.rows import INDEPENDENT, RECORDED, Row, scores_of
from cdp_baselines.scoring.means import extra_cost, mean_cost, mean_gap
from cdp_baselines.scoring.reference import HINDSIGHT, KINDS, PROVED_BOUND, SAMPLED_BOUND
from cdp_baselines.scoring.result import STEERED, is_too_low
from cdp_gym import Estimate
from cdp_gym.support.display import Table, shown_margin

_MOST_GRAPHS_IN_FULL = 3
_FALSE = "; BELOW THE BOUND"
_FAULT = re.compile(r"(?:^|; )((?:FAILED|no gap|BELOW THE BOUND)(?: on \d+)?)")


class Standing(NamedTuple):
    """One policy over the graphs on which it has a result."""

    policy: str
    rows: list[Row]
    failed: int
    cost: Estimate
    gap: Estimate
    seconds: float
    below_bound: bool


def group(rows: Iterable[Row], key: Callable[[Row], Hashable] | str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key] if isinstance(key, str) else key(row), []).append(row)
    return groups


def by_reference(rows: list[Row]) -> list[list[Row]]:
    """The rows apart by what their gaps are measured from, as such gaps must not be averaged."""
    groups = group(rows, "gap_to")
    return [groups[kind] for kind in (*KINDS, None) if kind in groups]


def standings(rows: list[Row]) -> list[Standing]:
    """Best first. A mean that covers fewer graphs comes later, and a false score last."""
    found = []
    for policy, own in group(rows, "policy").items():
        if good := [row for row in own if row["gap"] is not None]:
            cost, gap = mean_cost(scores_of(good)), mean_gap(scores_of(good))
            seconds = statistics.mean(row["seconds_per_decision"] for row in good)
            is_false = any(row["below_bound"] for row in good) or is_too_low(gap, good[0]["gap_to"])
            found.append(Standing(policy, good, len(own) - len(good), cost, gap, seconds, is_false))
    return sorted(found, key=lambda each: (each.below_bound, each.failed, each.gap.mean))


def gap_title(rows: list[Row]) -> str:
    kinds = sorted({row["gap_to"] for row in rows if row["gap_to"]}, reverse=True)
    return "gap to " + (" or ".join(kinds) or "optimum")


def plus_minus(value: float, margin: float | None, style: str = "", sign: str = "") -> str:
    """A figure, with its 95% margin unless it is exact."""
    value = round(value, 10)
    style = style or (".2f" if 0.1 <= abs(value) < 1e9 or value == 0 else ".3g")
    text = f"{value:{sign}{style}}"
    text = text.replace("-", sign, 1) if re.fullmatch(r"-0\.0*%?", text) else text
    if margin is None or not math.isfinite(margin):
        return f"{text} \u00b1 ?"
    return f"{text} \u00b1 {shown_margin(margin, style)}" if margin else text


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.3g} \u00b5s" if seconds < 1e-4 else f"{seconds * 1e6:.0f} \u00b5s"
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.1f} s"


def basis(rows: list[Row]) -> str:
    """What some rows' figures rest on."""
    kinds = Counter("exact" if row["exact"] else f"{row['episodes']} worlds" for row in rows)
    counted = [f"{kind} ({count})" if len(kinds) > 1 else kind for kind, count in kinds.items()]
    methods = list(dict.fromkeys(row["method"] for row in rows if row["method"]))
    if len(methods) > 1:
        methods = list(dict.fromkeys(method.partition(":")[0] for method in methods))
    return "; ".join([", ".join(counted), *([" / ".join(methods)] if methods else [])])


def leaderboards(rows: list[Row]) -> list[Table]:
    """No figure pools two suites, so each has its own."""
    suites = group(rows, lambda row: row.get("suite"))
    return [
        _leaderboard(part, f" of {suite}" if suite and len(suites) > 1 else "")
        for suite, own in suites.items()
        for part in by_reference(own)
    ]


def _leaderboard(rows: list[Row], of_suite: str) -> Table:
    ranked, lines = standings(rows), list[tuple[str, ...]]()
    for each in ranked:
        errors = sum(row["policy"] == each.policy and row["status"] != "ok" for row in rows)
        missing = {"FAILED": errors, "no gap": each.failed - errors}
        failed = "".join(f"; {why} on {count}" for why, count in missing.items() if count)
        paired = _against(each, ranked[0])
        lines.append(
            (
                each.policy,
                plus_minus(each.cost.mean, each.cost.margin),
                plus_minus(each.gap.mean, each.gap.margin, ".2%"),
                _gap(max(each.rows, key=lambda row: row["gap"])),
                plus_minus(paired.mean, paired.margin, sign="+") if paired else "",
                *_stalls(each.rows, rows),
                duration(each.seconds),
                basis(each.rows) + failed + _FALSE * each.below_bound,
            )
        )
    for policy, own in group(rows, "policy").items():
        if policy not in {each.policy for each in ranked}:
            errors = [row["error"] for row in own if row["status"] != "ok"]
            why = f"FAILED on {len(errors)}: {errors[0]}" if errors else "no gap"
            lines.append((policy, *[""] * (5 + len(_stall_title(rows))), why))
    columns = (
        "policy",
        "mean cost",
        gap_title(rows),
        "worst gap",
        "over the best",
        *_stall_title(rows),
        "a decision",
        "rests on",
    )
    count = len(group(rows, "case"))
    title = f"Leaderboard over {count} graph{'s' * (count > 1)}{of_suite}"
    return Table(title, columns, lines, _notes(rows))


def graph_table(rows: list[Row]) -> Table:
    lines = []
    for row in sorted(rows, key=lambda row: (row["below_bound"], row["expected_cost"] or math.inf)):
        if row["status"] != "ok":
            blanks = [""] * (4 + len(_stall_title(rows)))
            lines.append((row["policy"], *blanks, f"FAILED ({row['status']}): {row['error']}"))
            continue
        lines.append(
            (
                row["policy"],
                plus_minus(row["expected_cost"], row["margin"]),
                _gap(row),
                plus_minus(row["difference"], row["difference_margin"], sign="+"),
                *_stalls([row], rows),
                duration(row["seconds_per_decision"]),
                basis([row]) + _FALSE * row["below_bound"],
            )
        )
    first = rows[0]
    columns = (
        "policy",
        "cost",
        gap_title(rows),
        f"over {first['baseline'] or 'the first'}",
        *_stall_title(rows),
        "a decision",
        "rests on",
    )
    reference = f", {first['gap_to']} {plus_minus(first['floor'], 0)}" if first["floor"] else ""
    return Table(f"{first['graph']} ({first['edges']:,} edges{reference})", columns, lines)


def with_basis_in_notes(table: Table) -> Table:
    """For a page: the long last column becomes a note's number. A failure stays in its row."""
    policies: dict[str, list[str]] = {}
    lines = []
    for *cells, last in table.rows:
        policies.setdefault(last, []).append(cells[0])
        marks = _FAULT.findall(last)
        lines.append((*cells, "; ".join([f"[{list(policies).index(last) + 1}]", *marks])))
    notes = [
        f"[{number}] {', '.join(names)}: {text}"
        for number, (text, names) in enumerate(policies.items(), start=1)
    ]
    return Table(table.title, (*table.columns[:-1], "rests on"), lines, [*notes, *table.notes])


def terminal_tables(rows: list[Row]) -> list[Table]:
    graphs = list(group(rows, "case").values())
    if len(graphs) == 1:
        return [graph_table(rows)._replace(notes=_notes(rows))]
    details = graphs if len(graphs) <= _MOST_GRAPHS_IN_FULL else []
    return [*map(graph_table, details), *leaderboards(rows)]


def failures(rows: list[Row]) -> str:
    """One line about the rows that failed, or nothing."""
    failed = [row for row in rows if row["status"] != "ok"]
    if not failed:
        return ""
    first = f"{failed[0]['policy']} on {failed[0]['graph']}: {failed[0]['error']}"
    return f"{len(failed)} of {len(rows)} rows failed; the first is {first}"


def _gap(row: Row) -> str:
    if row["gap"] is None:
        return ""
    return plus_minus(row["gap"], row["gap_margin"], ".2%")


def _stall_title(rows: list[Row]) -> list[str]:
    """The column appears only if some agent stalls."""
    return ["stalls"] if any(row["stall_share"] for row in rows) else []


def _stalls(own: list[Row], rows: list[Row]) -> list[str]:
    """The graphs share worlds, so the mean of their margins is the safe one for their mean."""
    margins = [math.inf if row["stall_margin"] is None else row["stall_margin"] for row in own]
    share, margin = statistics.fmean(row["stall_share"] for row in own), statistics.fmean(margins)
    return [plus_minus(share, margin, ".1%") for _ in _stall_title(rows)]


def _against(standing: Standing, best: Standing) -> Estimate | None:
    """The paired difference in mean cost, if both policies ran on the same graphs."""
    if [row["case"] for row in standing.rows] != [row["case"] for row in best.rows]:
        return None
    return extra_cost(scores_of(standing.rows), scores_of(best.rows))


def _notes(rows: list[Row]) -> list[str]:
    notes = [f"The graphs got {recipe}." for recipe in group(rows, "recipe") if recipe]
    for note, own in group((row for row in rows if row["note"]), "note").items():
        notes.append(f"{', '.join(group(own, 'policy'))}: {note}")
    if any(row["worlds"] == RECORDED for row in rows):
        notes.append(
            "Every policy plays each recorded world once. \u00b1 is a 95% interval that takes them "
            "for a sample of days; differences are paired."
        )
    if any(row["episodes"] and row["worlds"] != RECORDED for row in rows):
        notes.append(
            f"\u00b1 is a 95% interval over the worlds of seed {rows[0]['seed']}, which all "
            "policies share; differences are paired."
        )
    if any(row["past_days"] and row["worlds"] == INDEPENDENT for row in rows):
        notes.append(
            "The worlds are drawn from p, whatever the history shows; --worlds gives others."
        )
    if any(row["gap_to"] == HINDSIGHT for row in rows):
        notes.append(
            "Hindsight is the cost of each world's cheapest certificate, as if one knew the world. "
            "No policy beats it, and the best may be far above it."
        )
    if any(row["control_variate"] for row in rows):
        notes.append("Each world's value serves as a control variate for the sampled costs.")
    if any(row["found_by"] == STEERED for row in rows):
        notes.append(
            "Worlds too rare to be drawn carry much of some costs. Those costs also rest on "
            "episodes that were steered into such worlds."
        )
    if any(row["gap_to"] == SAMPLED_BOUND for row in rows):
        notes.append(
            "A sampled bound is not proved: it lies below the optimum with 95% confidence. A gap "
            "to it is at least the gap to the optimum, with the same confidence."
        )
    if any(row["gap_to"] == PROVED_BOUND for row in rows):
        notes.append("A gap to a lower bound overstates the gap to the optimum, often by far.")
    return notes
