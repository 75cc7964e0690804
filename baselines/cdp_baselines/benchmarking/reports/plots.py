"""The plots of the reports. Markers tell the policies apart without colour."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdp_baselines.benchmarking.reports.rows import Row
from cdp_baselines.benchmarking.reports.tables import gap_title, group, standings
from cdp_gym.support.display import printable

# For each series, its (value, margin) at each label.
Series = Mapping[str, Mapping[str, tuple[float, float]]]

_MARKERS = "osD^vP*X<>"
_MOST_GROUPS = 12


def plain(text: object) -> str:
    """Matplotlib reads text between dollar signs as a formula, and hides a leading underscore."""
    shown = printable(text, 28).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def dot_plot(axes: Axes, series: Series, labels: Sequence[str], order: Sequence[str]) -> None:
    """Each series' values beside one another at each label, with their 95% intervals."""
    for (place, name), marker in zip(enumerate(order), cycle(_MARKERS)):
        points = [
            (x, *series[name][at]) for x, at in enumerate(labels) if at in series.get(name, {})
        ]
        if points:
            x, y, margin = np.array(points).T
            shift = 0.7 * ((place + 0.5) / len(order) - 0.5)
            margin = np.nan_to_num(margin, posinf=0)
            style: dict[str, Any] = {"color": f"C{place % 10}", "markersize": 5, "linewidth": 1}
            axes.errorbar(x + shift, y, margin, fmt=marker, label=plain(name), **style)
    slanted: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 60 else {}
    axes.set_xticks(range(len(labels)), list(map(plain, labels)), **slanted)
    for border in range(1, len(labels)):
        axes.axvline(border - 0.5, color="0.85", linewidth=0.8)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.grid(axis="y", color="0.92")


def gap_by(rows: list[Row], column: str) -> Figure:
    groups = sorted(group(rows, column).items(), key=lambda item: item[0])
    title = f"Gap by {'size' if column == 'edges' else column}"
    if len(groups) > _MOST_GROUPS:
        groups, title = groups[:_MOST_GROUPS], f"{title} (the first {_MOST_GROUPS})"
    series: dict[str, dict[str, tuple[float, float]]] = {}
    for label, own in groups:
        for each in standings(own):
            point = 100 * each.gap.mean, 100 * each.gap.margin
            series.setdefault(each.policy, {})[str(label) or "other"] = point
    figure, axes = _figure(title, rows)
    labels = [str(label) or "other" for label, _ in groups]
    dot_plot(axes, series, labels, [each.policy for each in standings(rows)])
    axes.set_xlabel(column)
    return _finish(figure, axes)


def cost_against_time(rows: list[Row]) -> Figure:
    figure, axes = _figure("Cost against time", rows)
    for each, marker in zip(standings(rows), cycle(_MARKERS)):
        gap, margin = 100 * each.gap.mean, np.nan_to_num(100 * each.gap.margin, posinf=0)
        axes.errorbar(each.seconds, gap, margin, fmt=marker, markersize=7, label=plain(each.policy))
    axes.set(xscale="log", xlabel="seconds a decision")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    left, right = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(left), 10 ** np.ceil(right))
    axes.grid(color="0.92")
    return _finish(figure, axes)


def _figure(title: str, rows: list[Row]) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    return figure, figure.add_subplot(title=title, ylabel=f"mean {gap_title(rows)}, %")


def _finish(figure: Figure, axes: Axes) -> Figure:
    axes.set_yscale("symlog", linthresh=1, linscale=0.6)
    axes.yaxis.set_major_formatter("{x:g}")
    top = max(1.0, axes.dataLim.y1) * 1.5
    bottom = min(-0.08, axes.dataLim.y0)  # a sampled cost can fall below a close bound by chance
    axes.set_ylim(bottom, top)
    ticks = [sign * step * 10**k for sign in (-1, 1) for k in range(7) for step in (1, 3)]
    axes.set_yticks(sorted(tick for tick in (0, *ticks) if bottom <= tick < top))
    figure.legend(loc="outside right upper", frameon=False)
    return figure
