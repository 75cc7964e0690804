"""`benchmark`, for the command line and for Python."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from cdp_baselines.benchmarking.cases import Subject, list_cases
from cdp_baselines.benchmarking.entrants import Entrant, default_policies, list_entrants
from cdp_baselines.benchmarking.measure import Result, Task
from cdp_baselines.benchmarking.recorded import agents_worlds, describe, with_history, worlds_for
from cdp_baselines.benchmarking.reference import stored_optimum
from cdp_baselines.benchmarking.reports.files import write_benchmark
from cdp_baselines.benchmarking.reports.rows import RECORDED, Row, graph_rows, without_samples
from cdp_baselines.benchmarking.store import Progress, run_tasks
from cdp_baselines.benchmarking.user_code import users_folders
from cdp_baselines.scoring.reference import Reference
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.peeking import refuse_held_worlds
from cdp_gym.support.checks import check_count, check_flag, check_positive, most_tests
from cdp_gym.support.files import PathLike


def benchmark(
    graphs: Subject | Sequence[Subject] = "default",
    policies: Entrant | Sequence[Entrant] | None = None,
    **options: Any,
) -> list[Row]:
    """Compare policies on some graphs: exactly where that is possible, and else on shared worlds.

    Args:
        graphs: One or more graphs, files, suites, data sets, roadmaps or built-in names.
        policies: A list of `Agent` objects, factories, policies, and text: a name, a
            `module:factory` or a checkpoint's path, with any options as `NAME[key=value,...]`. Text
            alone may be one string with commas. The default is the paper's heuristics and
            `weighted`; under other worlds, `intsort`, `weighted` and `lazysp`; and with a history,
            `history` too.
        **options: The keywords below. Any others go to the reader, as in `load_graph`.

    Other Parameters:
        episodes (int): How many worlds a sampled cost rests on. The default is 1,000.
        seed (int): The seed of the worlds, of drawn terminals and of the policies, by default 0.
        pairs (int): How many pairs of terminals to draw where none are given, by default 10.
        min_cut (int): The fewest edges in a cut between drawn terminals, by default 2.
        max_tests (int): Stop each episode after this many tests, decided or not.
        timeout (float): The seconds that one policy may take on one graph, by default 600.
        bound_seconds (float): The time for each graph's sampled bound. By default that is the
            suite's, or else rests on a fixed number of worlds, which takes a second or two.
        control_variate (bool): Whether a world's value corrects the costs that are measured against
            a sampled bound, as it does by default. Without it they are the plain means.
        keep_costs (bool): Whether each row also has `costs`, a list of what each world cost, for
            paired tests. It is empty where the cost is exact.
        worlds (ArrayLike): Worlds to play in place of independent ones: an array or a file, of
            which every policy plays each row, or a sampler. Gaps are then to hindsight. The default
            is what the agents' environments were given, or else a roadmap's test worlds.
        history (ArrayLike): Past days for the policies to see, as an array or a file.
        data (PathLike): A folder that holds the data sets' files, to avoid downloading them.
        out (PathLike): A folder for the reports. A later call resumes from it.
        jobs (int): How many local processes share the work, by default 1.
        ray (str): The address of a Ray cluster to share the work, or `local` to start one.

    Returns:
        A dict for each graph and policy, with the keys `graph`, `policy`, `expected_cost`,
        `margin`, `gap`, `status` and more. A policy that raises or runs out of time gives a row
        whose `status` is not `ok`.
    """
    return without_samples(sweep(graphs, policies, **options))


def sweep(
    graphs: Subject | Sequence[Subject],
    policies: Entrant | Sequence[Entrant] | None,
    *,
    episodes: int = 1000,
    seed: int = 0,
    pairs: int = 10,
    min_cut: int = 2,
    max_tests: int | None = None,
    timeout: float = 600.0,
    bound_seconds: float | None = None,
    control_variate: bool = True,
    keep_costs: bool = False,
    worlds: Worlds | None = None,
    history: ArrayLike | PathLike | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    ray: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> list[Row]:
    """`benchmark`, with each row's `score` left in."""
    entrants = list_entrants(policies)
    most_tests(max_tests, 1)
    settings: dict[str, Any] = {
        "episodes": check_count("episodes", episodes),
        "seed": check_count("seed", seed, least=0),
        "max_tests": max_tests,
        "timeout": check_positive("timeout", timeout),
    }
    control_variate = check_flag("control_variate", control_variate)
    keep_costs = check_flag("keep_costs", keep_costs)
    if bound_seconds is not None:
        bound_seconds = check_positive("bound_seconds", bound_seconds)
    cases = [
        with_history(case, history) for case in list_cases(graphs, seed, pairs, min_cut, **reading)
    ]
    if worlds is None:
        worlds = agents_worlds(given.get() for given in entrants.values() if given)
    played = [worlds_for(case, worlds, episodes, seed) for case in cases]
    if policies is None:
        has_worlds = any(rows is not None for rows, _ in played)
        has_history = any(case.instance.graph.history is not None for case in cases)
        entrants = list_entrants(default_policies(has_worlds, has_history))
    names = list(entrants)
    for name, given in entrants.items():
        for each, (drawn, source) in zip(cases, played, strict=True):
            if given and source != RECORDED:
                refuse_held_worlds(each.instance.graph, given.get(), drawn, episodes, seed)
        if given and (ray is not None or check_count("jobs", jobs) > 1):
            given.pack(name)
    stored_optima = [
        stored_optimum(case.instance, max_tests) if own is None else None
        for case, (own, _) in zip(cases, played, strict=True)
    ]
    tasks, folders = [], users_folders()
    for (case, *_), (own, _), stored in zip(cases, played, stored_optima, strict=True):
        task = partial(Task, case.graph, import_from=folders, worlds=own, **settings)
        if not stored:
            tasks.append(
                task(
                    policy=None,
                    stored_bound=case.best_bound,
                    bound_seconds=bound_seconds,
                    wants_controls=control_variate,
                )
            )
        tasks += [task(policy=name, given=given) for name, given in entrants.items()]
    results = iter(run_tasks(tasks, None if out is None else Path(out), jobs, ray, progress))
    rows: list[Row] = []
    for number, ((case, recipe, _, suite), stored) in enumerate(
        zip(cases, stored_optima, strict=True)
    ):
        reference = stored or _reference_from(next(results))
        found = {name: next(results) for name in names}
        own_rows = graph_rows(case, found, reference, seed, recipe, played[number][1])
        rows += [row | {"case": number, "suite": suite} for row in own_rows]
    if keep_costs:
        rows = [
            row | {"costs": row["score"] and row["score"].estimate.costs.tolist()} for row in rows
        ]
    if out is not None:
        drawing = {"policies": names, "pairs": pairs, "min_cut": min_cut}
        drawing |= {"bound_seconds": bound_seconds, "control_variate": control_variate}
        drawing |= {"worlds": describe(worlds), "history": describe(history)}
        write_benchmark(Path(out), rows, settings | drawing | reading)
    return rows


def _reference_from(result: Result) -> Reference | None:
    return Reference.from_record(result) if result["status"] == "ok" else None
