"""Runs the experiments and writes their report."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from cdp_baselines import PAPER_HEURISTICS
from cdp_baselines.benchmarking.measure import Task
from cdp_baselines.benchmarking.reports import page
from cdp_baselines.benchmarking.reports.files import settings_table, write_results
from cdp_baselines.benchmarking.reports.rows import Row, graph_rows
from cdp_baselines.benchmarking.reports.tables import failures
from cdp_baselines.benchmarking.store import Progress, run_tasks
from cdp_baselines.scoring.reference import OPTIMUM, Reference
from cdp_cli.paper import summary
from cdp_cli.paper.plan import KINDS, Plan, large_cases, small_cases
from cdp_gym.recipe import recipe_note
from cdp_gym.support.display import Table
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import replacing, write_text

_TITLE = "The paper's experiments, rerun"
_CORA = "Cora stands in for the paper's citation data, the Microsoft Academic Graph."


def reproduce(
    plan: Plan,
    out: Path,
    data: Path | None,
    neighbourhood: str,
    seed: int,
    jobs: int,
    ray: str | None,
    progress: Progress | None,
) -> tuple[list[Row], list[Table]]:
    require_extra("plot", "reproduce")
    own = ["weighted", "gnn", "auto"]
    large = [*PAPER_HEURISTICS, *own, "greedy-static"]
    small = [*PAPER_HEURISTICS, *own, "optimal", "rollout"]
    cases = [("small", case, small) for case in small_cases(data, neighbourhood, seed)]
    cases += [(kind, case, large) for kind, case in large_cases(plan, data, neighbourhood, seed)]
    tasks = [
        Task(
            case.graph, name, plan.worlds_of(name, kind), seed,
            try_exact=kind == "small", timeout=3600,
        )
        for kind, case, names in cases
        for name in names
    ]  # fmt: skip
    results = iter(run_tasks(tasks, out, jobs, ray, progress))
    rows, recipe = [], recipe_note(seed, neighbourhood)
    for number, (kind, case, names) in enumerate(cases):
        found = {name: next(results) for name in names}
        best = found.get("optimal", {}).get("expected_cost")
        reference = Reference(best, OPTIMUM, best, "solved") if best else None
        extra = {"case": number, "kind": kind}
        rows += [row | extra for row in graph_rows(case, found, reference, seed, recipe)]
    tables = _tables(rows, plan, recipe)
    _write(out, rows, tables, asdict(plan) | {"seed": seed, "neighbourhood": neighbourhood})
    return rows, tables


def _tables(rows: list[Row], plan: Plan, recipe: str) -> list[Table]:
    method = f"Means over {plan.pairs} pairs, with 95% intervals over the worlds; {recipe}."
    tables = [
        summary.cost_table(
            f"Figure 4: {kind} networks", rows, kind, [method, *([_CORA] * (kind == KINDS[0]))]
        )
        for kind in KINDS
    ]
    tables.append(summary.cost_table("Figure 5: against the optimum", rows, "small", [_CORA]))
    tables.append(summary.adaptivity_table(rows))
    # A verdict on part of the results would mislead.
    if failures(rows):
        return tables
    return [
        summary.claims_table(rows),
        summary.rivals_table(rows),
        summary.overall_table(rows),
        *tables,
    ]


def _write(out: Path, rows: list[Row], tables: list[Table], settings: dict[str, Any]) -> None:
    from cdp_cli.paper.figures import draw_figures

    write_results(out, rows, settings)
    write_text(out / "report.md", "\n".join([f"# {_TITLE}\n", *map(page.markdown_table, tables)]))
    parts = list(map(page.html_table, tables))
    for name, figure in draw_figures(rows).items():
        with replacing(out / f"{name}.png") as scratch:
            figure.savefig(scratch, dpi=100)
        parts.append(page.html_figure(figure, name))
    parts.append(page.html_table(settings_table(settings)))
    write_text(out / "report.html", page.html_page(_TITLE, parts))
