"""Draws the paper's Figures 4, 5 and 6."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdp_baselines.benchmarking.reports.plots import dot_plot
from cdp_baselines.benchmarking.reports.rows import Row
from cdp_baselines.benchmarking.reports.tables import group
from cdp_cli.paper.plan import KINDS
from cdp_cli.paper.summary import adaptivity_gaps, network_costs


def draw_figures(rows: list[Row]) -> dict[str, Figure]:
    four = Figure(figsize=(10, 10), layout="constrained")
    for axes, kind in zip(four.subplots(len(KINDS)), KINDS, strict=True):
        _costs(axes, rows, kind)
        axes.set(title=f"Figure 4: {kind} networks", yscale="log")
    five = Figure(figsize=(10, 3.8), layout="constrained")
    _costs(five.add_subplot(title="Figure 5: 20-edge subgraphs of Cora"), rows, "small")
    for figure in (four, five):
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside right upper", frameon=False)

    six = Figure(figsize=(10, 3.8), layout="constrained")
    axes = six.add_subplot(title="Figure 6: Greedy's adaptivity gap on each network", yscale="log")
    for place, kind in enumerate(KINDS):
        gaps = list(adaptivity_gaps(rows, kind).values())
        x = [place + 0.6 * ((index + 0.5) / len(gaps) - 0.5) for index in range(len(gaps))]
        axes.errorbar(x, [gap.mean for gap in gaps], [gap.margin for gap in gaps], fmt="ko")
    axes.set(xticks=range(len(KINDS)), xticklabels=KINDS, ylabel="static cost / adaptive cost")
    axes.grid(axis="y", color="0.92")
    return {"figure4": four, "figure5": five, "figure6": six}


def _costs(axes: Axes, rows: list[Row], kind: str) -> None:
    costs = network_costs(rows, kind)
    own = (row for row in rows if row["kind"] == kind and row["policy"] != "greedy-static")
    series = {
        policy: {
            name: (c[policy].mean, c[policy].margin) for name, c in costs.items() if policy in c
        }
        for policy in group(own, "policy")
    }
    dot_plot(axes, series, list(costs), list(series))
    axes.set_ylabel("expected cost")
