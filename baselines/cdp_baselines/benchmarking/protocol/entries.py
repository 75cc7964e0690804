"""A result file: what each run of one method paid in each of the protocol's worlds.

It stores no final gap. Gaps are always worked out from the costs, so the two cannot disagree.
"""

import json
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cdp_baselines.benchmarking.protocol import rules
from cdp_baselines.scoring.means import mean_gap
from cdp_baselines.scoring.reference import SAMPLED_BOUND
from cdp_baselines.scoring.result import SAMPLED, Score, is_too_low, too_low_note
from cdp_gym import Estimate
from cdp_gym.envs.tasks import suite_of
from cdp_gym.readers.common.text import read_text
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count
from cdp_gym.support.files import PathLike, write_text
from cdp_gym.support.versions import check_version, software_versions

ENTRY_FORMAT, ENTRY_VERSION = "cdp-gym-protocol", 1
_ROUNDING = 1e-4


@dataclass(frozen=True)
class EntryRun:
    """One seed's result.

    Attributes:
        seed: The seed of the training.
        steps: The environment steps that it took in all.
        declared_steps: Those of them that the learner declared, as they could not be counted.
        seconds: How long it trained, without the validations.
        curve: The steps so far and the gap on the validation graphs, at each validation.
        costs: For each graph of the suite by name, what was paid in each world.
    """

    seed: int
    steps: int
    declared_steps: int
    seconds: float
    curve: list[list[float]]
    costs: dict[str, list[float]] = field(repr=False)


@dataclass(frozen=True)
class Entry:
    """One method's runs on one task. A reference policy has no track, budget or inputs.

    Attributes:
        name: What the leaderboard calls the method.
        task: The id of the named task.
        track: `rewards-only` or `open`.
        budget: The most environment steps that a run may take.
        inputs: `raw` or `hand-made`.
        notes: What else a reader should know of the method.
        runs: An `EntryRun` for each seed.
        versions: The versions of the software that made it.
    """

    name: str
    task: str
    track: str | None = None
    budget: int | None = None
    inputs: str | None = None
    notes: str = ""
    runs: tuple[EntryRun, ...] = ()
    versions: dict[str, str] = field(default_factory=software_versions, repr=False)

    @property
    def gaps(self) -> Array:
        """The gap to the sampled bound, with a row for each run and a column for each graph."""
        return np.array(
            [[each.cost / each.reference.floor - 1 for each in run] for run in self._scores]
        )

    @cached_property
    def _scores(self) -> list[list[Any]]:
        return [
            [
                Score(Estimate.of(run.costs[graph.name]), SAMPLED).against(reference)
                for graph, reference, _ in rules.final_graphs(self.task)
            ]
            for run in self.runs
        ]


def scores_of(entry: Entry) -> list[list[Score]]:
    """For each run, its score on each graph."""
    return entry._scores


def load_entry(path: PathLike) -> Entry:
    """Read a result file, and check all that can be checked without playing it again.

    Args:
        path: A file that `follow_protocol` or `cdp-gym protocol` wrote.

    Returns:
        Its entry.

    Raises:
        ValueError: If the file is damaged, or holds costs that no policy could have paid.
    """
    text = read_text(Path(path))
    try:
        record = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(record, dict) or record.pop("format", None) != ENTRY_FORMAT:
            raise ValueError("it is not a result file of the protocol")
        check_version("protocol result", record.pop("version", None), ENTRY_VERSION)
        own = _fields(Entry, record)
        if not isinstance(own["runs"], list) or not own["runs"]:
            raise ValueError("runs must be a list of one run or more")
        own["runs"] = tuple(EntryRun(**_fields(EntryRun, run)) for run in own["runs"])
        return check_entry(Entry(**own))
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}: it is not valid JSON ({error})") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None


def save_entry(entry: Entry, path: PathLike) -> None:
    record = {"format": ENTRY_FORMAT, "version": ENTRY_VERSION} | asdict(entry)
    write_text(path, json.dumps(record, separators=(",", ":"), allow_nan=False) + "\n")


def shipped_entries(task: str = "STConnectivityRandom100-v0") -> dict[str, Entry]:
    """Give the reference policies' costs on the protocol's worlds, so that nobody replays them.

    Args:
        task: The id of a named task.

    Returns:
        Each policy's entry, by its name.
    """
    files = sorted(Path(rules.SHIPPED, suite_of(task), "policies").glob("*.json"))
    return {entry.name: entry for entry in map(load_entry, files)}


def check_entry(entry: Entry) -> Entry:
    """It may yet have too few seeds, or another budget, to be ranked."""
    if not (isinstance(entry.name, str) and entry.name.strip() and isinstance(entry.notes, str)):
        raise ValueError("the name and the notes must be text, and the name cannot be empty")
    suite_of(str(entry.task))
    if not isinstance(entry.versions, dict):
        raise ValueError("versions must be an object")
    if (entry.track, entry.budget, entry.inputs) != (None, None, None):
        check_count("budget", entry.budget)
        for name, known in (("track", rules.TRACKS), ("inputs", rules.INPUTS)):
            if (given := getattr(entry, name)) not in known:
                raise ValueError(f"{name} must be {' or '.join(known)}, not {given!r}")
    for run in entry.runs:
        _check_run(run, entry)
    if len({run.seed for run in entry.runs}) < len(entry.runs):
        raise ValueError("two runs have the same seed")
    for run, scores in zip(entry.runs, scores_of(entry), strict=True):
        if any(each.below_bound for each in scores) or is_too_low(mean_gap(scores), SAMPLED_BOUND):
            raise ValueError(f"seed {run.seed}: {too_low_note(SAMPLED_BOUND)}")
    return entry


def why_unranked(entry: Entry) -> str:
    """What keeps a sound entry of a learner off the leaderboard, or nothing."""
    if entry.budget is not None and entry.budget not in rules.BUDGETS:
        budgets = " or ".join(f"{budget:,}" for budget in rules.BUDGETS)
        return f"its budget is {entry.budget:,} steps, and not {budgets}"
    if entry.budget is not None and len(entry.runs) < rules.LEAST_SEEDS:
        return f"it needs {rules.LEAST_SEEDS} seeds or more, and has {len(entry.runs)}"
    return ""


def _check_run(run: EntryRun, entry: Entry) -> None:
    where = f"seed {check_count('seed', run.seed, least=0)}"
    steps = check_count(f"the steps of {where}", run.steps, least=int(entry.budget is not None))
    if steps > (entry.budget or 0):
        raise ValueError(f"{where} took {steps:,} steps, which is over the budget")
    if check_count(f"the declared steps of {where}", run.declared_steps, least=0) > steps:
        raise ValueError(f"{where} declares more steps than it took")
    _numbers(f"the seconds of {where}", [run.seconds])
    if not isinstance(run.curve, list) or len(run.curve) > rules.MOST_VALIDATIONS + 1:
        raise ValueError(
            f"the curve of {where} must list {rules.MOST_VALIDATIONS + 1} points at most"
        )
    marks = [_numbers(f"a point of the curve of {where}", point, 2)[0] for point in run.curve]
    if (np.diff([0, *marks, steps]) < 0).any():
        raise ValueError(f"the steps in the curve of {where} must rise, to {steps:,} at most")
    graphs = rules.final_graphs(entry.task)
    if not isinstance(run.costs, dict) or set(run.costs) != {each.graph.name for each in graphs}:
        raise ValueError(f"{where} must have costs for just the graphs of {suite_of(entry.task)}")
    for graph, _, cheapest in graphs:
        what = f"the costs of {where} on {graph.name}"
        costs = _numbers(what, run.costs[graph.name], len(cheapest))
        # A stall pays for every edge, and for as many repeats of the dearest.
        dearest = graph.cost.sum() + graph.num_edges * graph.cost.max()
        if (bad := (costs < cheapest - _ROUNDING) | (costs > dearest + _ROUNDING)).any():
            world = int(bad.argmax())
            raise ValueError(
                f"{what} cannot be true: world {world} has {costs[world]:g}, but an episode in it "
                f"costs from {cheapest[world]:g} to {dearest:g}"
            )


def _numbers(what: str, given: Any, count: int = 1) -> Array:
    is_list = isinstance(given, list) and len(given) == count
    if not is_list or not all(type(each) in (int, float) and abs(each) < 1e300 for each in given):
        raise ValueError(f"{what} must be {count} finite number{'s' * (count > 1)}")
    return np.array(given, float)


def _fields(kind: Any, record: Any) -> dict[str, Any]:
    names = [each.name for each in fields(kind)]
    if not isinstance(record, dict):
        raise ValueError(f"expected an object with {', '.join(names)}")
    if odd := sorted(record.keys() ^ set(names)):
        raise ValueError(f"the field {odd[0]!r} is {'missing' if odd[0] in names else 'unknown'}")
    return record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found
