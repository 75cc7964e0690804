"""`benchmark`, for the command line and for Python."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from cdp_baselines.benchmarking.cases import Subject, list_cases
from cdp_baselines.benchmarking.entrants import Entrant, list_entrants
from cdp_baselines.benchmarking.measure import Task
from cdp_baselines.benchmarking.reference import stored_optimum
from cdp_baselines.benchmarking.reports.files import write_benchmark
from cdp_baselines.benchmarking.rows import Row, graph_rows, without_samples
from cdp_baselines.benchmarking.store import Progress, run_tasks
from cdp_baselines.benchmarking.user_code import users_folders
from cdp_gym.support.checks import check_count, check_flag, check_positive, most_tests
from cdp_gym.support.files import PathLike


def benchmark(
    graphs: Subject | Sequence[Subject] = "default",
    policies: Entrant | Sequence[Entrant] | None = None,
    **options: Any,
) -> list[Row]:
    """Compare policies on some graphs: exactly where that is possible, and else on shared worlds.

    Args:
        graphs: One or more graphs, files, suites, data sets or built-in names.
        policies: A list of `Agent` objects, factories, policies, and text: a name, a
            `module:factory` or an agent's path, with any options as `NAME[key=value,...]`. Text
            alone may be one string with commas. The default is the paper's heuristics and
            `weighted`.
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
    out: PathLike | None = None,
    jobs: int = 1,
    ray: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> list[Row]:
    """`benchmark`, with each row's sampled `costs` left in."""
    entrants = list_entrants(policies)
    names = list(entrants)
    most_tests(max_tests, 1)
    settings: dict[str, Any] = {
        "episodes": check_count("episodes", episodes),
        "seed": check_count("seed", seed, least=0),
        "max_tests": max_tests,
        "timeout": check_positive("timeout", timeout),
    }
    control_variate = check_flag("control_variate", control_variate)
    if bound_seconds is not None:
        bound_seconds = check_positive("bound_seconds", bound_seconds)
    cases = list_cases(graphs, seed, pairs, min_cut, **reading)
    for name, given in entrants.items():
        if given and (ray is not None or check_count("jobs", jobs) > 1):
            given.pack(name)
    stored_optima, folders = [stored_optimum(case, max_tests) for case, _ in cases], users_folders()
    tasks = []
    for (case, _), stored in zip(cases, stored_optima, strict=True):
        task = partial(Task, case.graph, import_from=folders, **settings)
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
    for number, ((case, recipe), stored) in enumerate(zip(cases, stored_optima, strict=True)):
        reference = stored._asdict() if stored else next(results)
        own = graph_rows(case, {name: next(results) for name in names}, reference, seed, recipe)
        rows += [row | {"case": number} for row in own]
    if out is not None:
        drawing = {"policies": names, "pairs": pairs, "min_cut": min_cut}
        drawing |= {"bound_seconds": bound_seconds, "control_variate": control_variate}
        write_benchmark(Path(out), rows, settings | drawing | reading)
    return rows
