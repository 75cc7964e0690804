"""The leaderboard's tables and learning curves, from result files."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cdp_baselines.benchmarking.protocol import rules
from cdp_baselines.benchmarking.protocol.entries import (
    Entry,
    scores_of,
    shipped_entries,
    why_unranked,
)
from cdp_baselines.benchmarking.reports.tables import plus_minus
from cdp_baselines.benchmarking.seeds import SEED_NOTES, RunStatistics, summarise
from cdp_baselines.scoring.means import mean_gap
from cdp_gym import Estimate
from cdp_gym.envs.tasks import TASKS
from cdp_gym.evaluation.estimate import plain_estimate, student_margin
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import Table

NOTES = (
    "Gaps are to the sampled bound, which is not proved: it lies below the optimum with 95% "
    "confidence. IQM is the interquartile mean of the gap.",
    *SEED_NOTES,
    "A cost against the baseline is paired world by world, and its 95% margin covers both the "
    "worlds and the seeds. A reference policy's gap has the 95% margin of the worlds.",
)


def leaderboard(
    entries: Sequence[Entry], tasks: Sequence[str], baseline: str = "gnn"
) -> list[Table]:
    """A table for each task, track and budget among the entries, and each task's references."""
    tables = []
    for task in tasks:
        known = [*shipped_entries(task).values(), *(each for each in entries if each.task == task)]
        if len(rivals := [each for each in known if each.name == baseline]) != 1:
            names = ", ".join(each.name for each in known)
            raise ValueError(f"the baseline must name just one of {names}, not {baseline!r}")
        groups: dict[tuple[Any, ...], list[Entry]] = {}
        for each in sorted(known, key=lambda each: each.gaps.mean()):
            key = (
                each.budget is None,
                bool(why_unranked(each)),
                each.budget,
                each.track != "rewards-only",
            )
            groups.setdefault(key, []).append(each)
        for key in sorted(groups):
            kind = _references if key[0] else _learners
            tables.append(kind(TASKS[task], groups[key], rivals[0]))
    return tables


def extra_share(entry: Entry, baseline: Entry) -> tuple[float, float]:
    """The mean over the graphs of its cost over the baseline's, less 1, and the 95% margin."""
    own, other = _samples(entry), _samples(baseline)
    rival = other.mean(axis=(0, 2))
    ratios = own.mean(axis=(0, 2)) / rival
    # By the delta method. The graphs share their worlds' seeds, so each world is one sample.
    misfit = (own.mean(axis=0) - ratios[:, None] * other.mean(axis=0)) / rival[:, None]
    margins = [Estimate.of(misfit.mean(axis=0)).margin if misfit.any() else 0.0]
    for samples, scale in ((own, 1 / rival), (other, ratios / rival)):
        if len(samples) > 1:
            margins.append(
                student_margin(plain_estimate((samples.mean(axis=2) * scale).mean(axis=1)))
            )
    return float(ratios.mean() - 1), math.hypot(*margins)


def draw_curves(entries: Sequence[Entry]) -> Any:
    """A figure with a panel for each task, and a line for each run."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, PercentFormatter

    from cdp_baselines.benchmarking.reports.plots import plain

    learners = [each for each in entries if any(run.curve for run in each.runs)]
    if not (tasks := sorted({each.task for each in learners})):
        raise ValueError("none of these files holds a learning curve")
    figure = Figure(figsize=(7, 4 * len(tasks)), layout="constrained")
    for task, axes in zip(tasks, figure.subplots(len(tasks), squeeze=False)[:, 0], strict=True):
        lines, names = [], []
        for number, entry in enumerate(each for each in learners if each.task == task):
            for run in (run for run in entry.runs if run.curve):
                (line,) = axes.plot(*np.transpose(run.curve), ".-", color=f"C{number}", linewidth=1)
            lines.append(line)
            names.append(plain(entry.name))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel="environment steps", ylabel="validation gap to the sampled bound")
        axes.set(title=task, xlim=(0, None), ylim=(0, 1.15 * axes.get_ylim()[1]))
        axes.grid(alpha=0.3)
        axes.legend(lines, names, title="a line for each seed")
    return figure


def _learners(suite: str, entries: list[Entry], baseline: Entry) -> Table:
    rows, notes = [], []
    for entry in entries:
        found = _statistics(entry, baseline)
        *gaps, improvement = found.cells()
        paired = _against(entry, baseline)
        rows.append((entry.name, str(entry.inputs), str(found.runs), *gaps, paired, improvement))
        remarks = [entry.notes, (why := why_unranked(entry)) and f"It is not ranked: {why}."]
        if any(run.declared_steps for run in entry.runs):
            remarks.append("Some of its steps were declared, and not counted.")
        notes += [f"{entry.name}: {' '.join(filter(None, remarks))}"] * any(remarks)
    first = entries[0]
    title = f"{suite}, {first.track}, {first.budget:,} steps" + ", not ranked" * bool(
        why_unranked(first)
    )
    columns = "method", "inputs", "seeds", "mean gap", "over seeds", "IQM", *_versus(baseline)
    return Table(title, columns, rows, notes)


def _references(suite: str, entries: list[Entry], baseline: Entry) -> Table:
    rows = []
    for entry in entries:
        found = _statistics(entry, baseline)
        gap, (*_, iqm, improvement) = mean_gap(scores_of(entry)[0]), found.cells()
        shown = plus_minus(gap.mean, gap.margin, ".1%")
        rows.append((entry.name, shown, iqm, _against(entry, baseline), improvement))
    title = f"{suite}, reference policies, {rules.WORLDS[suite]} worlds a graph"
    notes = [f"{entry.name}: {entry.notes}" for entry in entries if entry.notes]
    return Table(title, ("policy", "mean gap", "IQM", *_versus(baseline)), rows, notes)


def _statistics(entry: Entry, baseline: Entry) -> RunStatistics:
    rival = None if entry is baseline else baseline.gaps
    return summarise(entry.name, TASKS[entry.task], entry.gaps, rival)


def _versus(baseline: Entry) -> tuple[str, str]:
    return f"cost against {baseline.name}", "probability of improvement"


def _against(entry: Entry, baseline: Entry) -> str:
    return "" if entry is baseline else plus_minus(*extra_share(entry, baseline), ".1%", "+")


def _samples(entry: Entry) -> Array:
    """By run, graph and world."""
    return np.array([[each.estimate.samples for each in run] for run in scores_of(entry)])
