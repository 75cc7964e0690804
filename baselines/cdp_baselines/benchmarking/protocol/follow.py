"""Follows the protocol: trains each seed within the budget, and then scores it on the suite."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from cdp_baselines.benchmarking.entrants import Entrant, list_entrants, make_entrant
from cdp_baselines.benchmarking.gap import Gap, measure_gap
from cdp_baselines.benchmarking.protocol import rules
from cdp_baselines.benchmarking.protocol.entries import (
    Entry,
    EntryRun,
    check_entry,
    load_entry,
    save_entry,
)
from cdp_baselines.scoring.result import CUT_SHORT
from cdp_baselines.scoring.score import score
from cdp_gym.envs.step_meter import StepMeter, counting
from cdp_gym.envs.tasks import suite_of
from cdp_gym.evaluation.peeking import refuse_held_worlds
from cdp_gym.support.checks import check_count
from cdp_gym.support.files import PathLike

Report = Callable[[str], object]


class Trial:
    """What the protocol hands a learner for one seed. It makes these itself.

    Args:
        task: The id of the named task to train on.
        seed: The seed of this run.
        budget: The most environment steps that it may take. The step after them raises an error.
        folder: An empty folder for its own files.
        report: Called with a line of text at each validation.

    Attributes:
        curve: The steps so far and the gap, at each validation.
    """

    def __init__(
        self, task: str, seed: int, budget: int, folder: Path, report: Report | None = None
    ) -> None:
        self.task, self.seed, self.budget, self.folder = task, seed, budget, folder
        self.curve: list[list[float]] = []
        self._meter, self._report = StepMeter(budget), report
        self._declared, self._validating_seconds = 0, 0.0

    @property
    def steps(self) -> int:
        """The steps so far of every environment in this process, and those that were declared."""
        return self._meter.steps

    def declare_steps(self, steps: int) -> None:
        """Count steps that were taken out of sight: in other processes, or in another simulator.

        Args:
            steps: How many to add. The leaderboard marks an entry that has any.
        """
        self._meter.add(steps := check_count("steps", steps, least=0))
        self._declared += steps

    def validate(self, player: Entrant) -> Gap:
        """Add a point to the learning curve. It costs no steps, and may be done 20 times.

        Args:
            player: An `Agent`, or anything else that `benchmark` takes as a policy.

        Returns:
            Its gap on the validation graphs, by which a checkpoint may be chosen.
        """
        if len(self.curve) >= rules.MOST_VALIDATIONS:
            raise ValueError(f"a run may validate {rules.MOST_VALIDATIONS} times at most")
        return self._validate(player)

    def _validate(self, player: Entrant) -> Gap:
        started, graphs = time.monotonic(), rules.validation_suite(self.task)
        with counting(StepMeter()):
            gap = measure_gap(
                player, graphs, episodes=rules.VALIDATION_WORLDS, seed=rules.VALIDATION_SEED
            )
        self.curve.append([self.steps, round(gap.mean, 6)])
        self._validating_seconds += time.monotonic() - started
        if self._report is not None:
            self._report(f"seed {self.seed}, step {self.steps:,}: validation gap {gap}")
        return gap

    def _run(self, learn: Callable[["Trial"], Entrant]) -> EntryRun:
        started = time.monotonic()
        with counting(self._meter):
            player = learn(self)
        seconds = round(time.monotonic() - started - self._validating_seconds, 1)
        if player is None:
            raise ValueError("the learner must return an Agent, a factory or a checkpoint's path")
        if not self.steps:
            raise ValueError(
                "the learner took no step in this process; call trial.declare_steps with the steps "
                "that it took elsewhere"
            )
        self._validate(player)
        costs = final_costs(player, self.task)
        return EntryRun(self.seed, self.steps, self._declared, seconds, self.curve, costs)


def follow_protocol(
    learn: Callable[[Trial], Entrant],
    out: PathLike,
    *,
    name: str,
    track: str,
    inputs: str,
    task: str = "STConnectivityRandom100-v0",
    budget: int = rules.BUDGETS[0],
    seeds: Sequence[int] = (0, 1, 2),
    notes: str = "",
    report: Report | None = None,
) -> Entry:
    """Train a method once for each seed, and score each run on the task's suite.

    Args:
        learn: Called with a `Trial`, it trains and returns what is to be scored: an `Agent`, a
            factory or a checkpoint's path.
        out: A folder for the runs, and for the result file `result.json`. A later call keeps the
            seeds that are done. One that was cut off starts again, as its steps would count twice.
        name: What the leaderboard calls the method.
        track: `rewards-only` if it sees no teacher and no solver, and else `open`.
        inputs: `raw` if its model sees only the observation, and else `hand-made`.
        task: The id of a named task.
        budget: The most environment steps of a run. The leaderboard takes 1 or 10 million.
        seeds: The runs' seeds. The leaderboard takes three or more.
        notes: What else a reader should know of the method.
        report: Called with a line of text at each validation.

    Returns:
        The entry of these seeds, as `result.json` holds it.
    """
    entry = check_entry(Entry(name, task, track, budget, inputs, notes))
    seeds = [check_count("a seed", seed, least=0) for seed in seeds]
    if budget is None or not seeds or len(set(seeds)) < len(seeds):
        raise ValueError(f"the protocol needs a budget, and seeds that differ, not {seeds}")
    for done in Path(out).glob("seed-*.json"):
        stored = load_entry(done)
        for key in ("name", "task", "track", "budget", "inputs"):
            if getattr(stored, key) != getattr(entry, key):
                raise ValueError(f"{out} holds runs with another {key}; choose another folder")
    runs: list[EntryRun] = []
    for seed in seeds:
        if not (done := Path(out, f"seed-{seed}.json")).exists():
            run = Trial(task, seed, budget, _new_folder(Path(out), seed), report)._run(learn)
            save_entry(check_entry(replace(entry, runs=(run,))), done)
        runs += load_entry(done).runs
    save_entry(entry := check_entry(replace(entry, runs=tuple(runs))), Path(out, "result.json"))
    return entry


def reference_entry(player: Entrant, task: str, notes: str = "") -> Entry:
    """The entry of a policy that is not trained for the task."""
    run = EntryRun(0, 0, 0, 0.0, [], final_costs(player, task))
    return check_entry(Entry(next(iter(list_entrants([player]))), task, notes=notes, runs=(run,)))


def final_costs(player: Entrant, task: str) -> dict[str, list[float]]:
    ((name, given),), worlds = list_entrants([player]).items(), rules.WORLDS[suite_of(task)]
    costs = {}
    for graph, _, _ in rules.final_graphs(task):
        if given:
            refuse_held_worlds(graph, given.get(), None, worlds, rules.WORLD_SEED)
        entrant = make_entrant(name, given, graph, rules.WORLD_SEED, None)
        found = score(graph, entrant, episodes=worlds, seed=rules.WORLD_SEED, max_nodes=0)
        if found.cut_short:
            raise ValueError(f"{name} has no gap on {graph.name}: {CUT_SHORT}")
        costs[graph.name] = found.estimate.costs.round(6).tolist()
    return costs


def _new_folder(out: Path, seed: int) -> Path:
    names = (f"seed-{seed}" + f"-try-{attempt}" * (attempt > 1) for attempt in count(1))
    folder = next(out / name for name in names if not (out / name).exists())
    folder.mkdir(parents=True)
    return folder
