"""What `--out` holds: JSON, CSV and an HTML report."""

import csv
import io
from pathlib import Path
from typing import Any

from cdp_baselines.benchmarking.reports import page, tables
from cdp_baselines.benchmarking.reports.rows import Row, without_samples
from cdp_gym.support.display import Table, to_json
from cdp_gym.support.extras import MissingExtraError, require_extra
from cdp_gym.support.files import write_text
from cdp_gym.support.versions import software_versions

RESULTS_FORMAT, RESULTS_VERSION = "cdp-gym-results", 1


def write_results(out: Path, rows: list[Row], settings: dict[str, Any]) -> None:
    rows, versions = without_samples(rows), software_versions()
    record = {"format": RESULTS_FORMAT, "version": RESULTS_VERSION, "settings": settings}
    write_text(
        out / "results.json", to_json(record | {"versions": versions, "rows": rows}, 1) + "\n"
    )
    stamp = {
        "format_version": RESULTS_VERSION,
        "versions": " ".join(f"{name}={version}" for name, version in versions.items()),
    }
    text, columns = io.StringIO(), [name for name in (*rows[0], *stamp) if name != "costs"]
    writer = csv.DictWriter(text, columns, extrasaction="ignore", quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows({key: _as_text(value) for key, value in (row | stamp).items()} for row in rows)
    write_text(out / "results.csv", text.getvalue())


def settings_table(settings: dict[str, Any]) -> Table:
    facts = settings | software_versions()
    return Table(
        "Settings and versions", ("name", "value"), [(k, str(v)) for k, v in facts.items()]
    )


def write_benchmark(out: Path, rows: list[Row], settings: dict[str, Any]) -> None:
    write_results(out, rows, settings)
    each_graph = map(tables.graph_table, tables.group(rows, "case").values())
    parts = [
        *map(page.html_table, map(tables.with_basis_in_notes, tables.leaderboards(rows))),
        *_figures(rows),
        page.html_details("Every graph", map(tables.with_basis_in_notes, each_graph)),
        page.html_table(settings_table(settings)),
    ]
    write_text(out / "report.html", page.html_page("cdp-gym benchmark", parts))


def _figures(rows: list[Row]) -> list[str]:
    try:
        require_extra("plot", "Drawing the plots")
    except MissingExtraError as error:
        return [page.html_note(f"{error}.")]
    from cdp_baselines.benchmarking.reports import plots

    figures = []
    for own in filter(tables.standings, tables.by_reference(rows)):
        suites = tables.group(own, "suite")
        # No point may pool two suites. Those without a size in common can share the plot by size.
        is_apart = len(tables.group(own, "edges")) == len({(r["edges"], r["suite"]) for r in own})
        if is_apart:
            figures.append(page.html_figure(plots.gap_by(own, "edges"), "Gap by size"))
        for suite, part in suites.items():
            if not tables.standings(part):
                continue
            drawn = {} if is_apart else {"Gap by size": plots.gap_by(part, "edges")}
            drawn["Gap by family"] = plots.gap_by(part, "family")
            drawn["Cost against time"] = plots.cost_against_time(part)
            for title, figure in drawn.items():
                if suite and len(suites) > 1:
                    figure.suptitle(plots.plain(suite))
                figures.append(page.html_figure(figure, title))
    return figures


def _as_text(value: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r", "\n"))
    )
    return "'" + value if risky else value
