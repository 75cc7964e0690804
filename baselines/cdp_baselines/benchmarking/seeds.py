"""Statistics over the runs of one method, after Agarwal and others (2021) and their rliable.

They take a matrix of gaps, with a row for each run and a column for each graph of one suite.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.data.builtin import home_suite
from cdp_gym.evaluation.estimate import plain_estimate, student_margin
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import Table

_RESAMPLES = 2000
SEED_NOTES = (
    "Brackets are 95% stratified bootstrap intervals, which resample the runs graph by graph. They "
    'are too narrow where a seed is good or bad on every graph at once, so "over seeds" gives '
    "Student's 95% margin for the mean gap too. Neither covers the luck of the worlds.",
    "The probability of improvement is the chance that a run costs less than a run of the baseline "
    "on a graph drawn at random.",
)


class Interval(NamedTuple):
    """A figure, with the ends of its 95% stratified bootstrap interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class RunStatistics:
    """One method's gaps on one suite, over its runs. With a single run, intervals have no width.

    Attributes:
        method: The method's name.
        suite: The suite, or nothing for graphs that belong to none.
        runs: The number of runs.
        mean: The mean gap.
        iqm: The interquartile mean: that of the middle half of all the runs' gaps on all graphs.
        seed_margin: Half of Student's 95% interval for the mean gap, from the runs' own means.
        improvement: The probability of a lower gap than the baseline's, if there is a baseline.
    """

    method: str
    suite: str
    runs: int
    mean: Interval
    iqm: Interval
    seed_margin: float
    improvement: Interval | None

    def cells(self) -> tuple[str, ...]:
        """Give its figures as text.

        Returns:
            The mean, the margin over seeds, the interquartile mean, and the improvement.
        """

        def shown(found: Interval | None, style: str) -> str:
            if found is None or self.runs == 1:
                return "" if found is None else f"{found.value:{style}}"
            return "{:{s}} ({:{s}} to {:{s}})".format(*found, s=style)

        spread = f"\u00b1 {self.seed_margin:.1%}" * (self.runs > 1)
        return (
            shown(self.mean, ".1%"),
            spread,
            shown(self.iqm, ".1%"),
            shown(self.improvement, ".2f"),
        )


def summarise(method: str, suite: str, gaps: Array, baseline: Array | None) -> RunStatistics:
    mean, iqm = _bootstrap(_mean, gaps), _bootstrap(_interquartile_mean, gaps)
    improvement = None if baseline is None else _bootstrap(_improvement, gaps, baseline)
    margin = student_margin(plain_estimate(gaps.mean(axis=1)))
    return RunStatistics(method, suite, len(gaps), mean, iqm, margin, improvement)


def compare_runs(
    rows: Sequence[Mapping[str, Any]],
    methods: Mapping[str, Sequence[Any]],
    baseline: str | None = None,
) -> list[RunStatistics]:
    """Group a benchmark's rows by method, and give statistics over each method's runs.

    Args:
        rows: What `benchmark` returned, or the `rows` of its `results.json`.
        methods: For each method's name, the policies that are its runs, as the rows name them.
        baseline: A method or a single policy, for the probability of improvement.

    Returns:
        The statistics of each method on each suite. No figure pools two suites, or gaps to two
        kinds of reference.

    Raises:
        ValueError: If a run has no true gap on one of the graphs.
    """
    runs = check_methods(methods, {row["policy"] for row in rows}, baseline)
    parts: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for row in rows:
        # Earlier releases' rows name no suite, and nor do those of graphs that were given singly.
        parts.setdefault((row.get("suite") or home_suite(row["graph"]), row["gap_to"]), []).append(
            row
        )
    found = []
    for (suite, kind), own in parts.items():
        is_mixed = sum(other == suite for other, _ in parts) > 1
        title = f"{suite} (gaps to {kind})".strip() if is_mixed else suite
        rival = None if baseline is None else _gaps(own, runs.get(baseline, [baseline]))
        found += [
            summarise(name, title, _gaps(own, policies), None if name == baseline else rival)
            for name, policies in runs.items()
        ]
    return found


def check_methods(
    methods: Mapping[str, Sequence[Any]], policies: set[str], baseline: str | None
) -> dict[str, list[str]]:
    """Each method's runs by name."""
    runs = {}
    for name, given in methods.items():
        runs[name] = own = [] if isinstance(given, str) else list(map(str, given))
        if not own or len(set(own)) < len(own):
            raise ValueError(f"the method {name!r} needs a list of different runs, not {given!r}")
        if unknown := [each for each in own if each not in policies]:
            raise ValueError(f"{unknown[0]!r}, a run of {name!r}, is not among the policies")
    if baseline is not None and baseline not in {*runs, *policies}:
        raise ValueError(f"the baseline {baseline!r} is neither a method nor a policy")
    return runs


def runs_table(found: Sequence[RunStatistics], baseline: str | None) -> Table:
    rows = [(each.suite, each.method, str(each.runs), *each.cells()) for each in found]
    columns = "suite", "method", "runs", "mean gap", "over seeds", "IQM", f"improves on {baseline}"
    kept = slice(0 if any(each.suite for each in found) else 1, None if baseline else -1)
    notes = SEED_NOTES[: 1 + bool(baseline)]
    return Table("Methods, over their runs", columns[kept], [row[kept] for row in rows], notes)


def _gaps(rows: Sequence[Mapping[str, Any]], policies: Sequence[str]) -> Array:
    own = [[row for row in rows if row["policy"] == policy] for policy in policies]
    for row in (row for run in own for row in run):
        if row["gap"] is None or row.get("below_bound"):
            raise ValueError(f"{row['policy']} has no true gap on {row['graph']}")
    if len({tuple(row["graph"] for row in run) for run in own}) > 1 or not own[0]:
        raise ValueError(f"the runs {', '.join(policies)} were not all scored on the same graphs")
    return np.array([[row["gap"] for row in run] for run in own])


def _mean(gaps: Array) -> Array:
    return gaps.mean(axis=(-2, -1))


def _interquartile_mean(gaps: Array) -> Array:
    from scipy.stats import trim_mean

    return trim_mean(gaps.reshape(*gaps.shape[:-2], -1), 0.25, axis=-1)


def _improvement(gaps: Array, baseline: Array) -> Array:
    """A tie counts as a half."""
    ahead = np.sign(baseline[..., None, :, :] - gaps[..., :, None, :])
    return (1 + ahead.mean(axis=(-3, -2, -1))) / 2


def _bootstrap(statistic: Callable[..., Array], *matrices: Array) -> Interval:
    rng = np.random.default_rng(0)
    resampled = (
        gaps[rng.integers(len(gaps), size=(_RESAMPLES, *gaps.shape)), np.arange(gaps.shape[1])]
        for gaps in matrices
    )
    low, high = np.percentile(statistic(*resampled), [2.5, 97.5]).tolist()
    return Interval(float(statistic(*matrices)), low, high)
