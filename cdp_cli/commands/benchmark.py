"""`cdp-gym benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cdp_cli.commands.options import History, Jobs, Json, MaxTests, Ray, Reading, Seed, with_reading
from cdp_cli.output import print_json, progress_bar, say, show


@with_reading
def benchmark(
    reading: Reading,
    graphs: Annotated[
        list[str] | None,
        Argument(help="Suites (such as edges16, or .jsonl), files, data sets, roadmaps or names."),
    ] = None,
    policies: Annotated[
        str | None,
        Option(
            help="Names, module:factory or checkpoints, with commas between them. Options go "
            "in square brackets after a name, as key=value."
        ),
    ] = None,
    episodes: Annotated[int, Option(min=1, help="Worlds, where a cost is sampled.")] = 1000,
    pairs: Annotated[int, Option(min=1, help="Terminal pairs to draw if none is given.")] = 10,
    min_cut: Annotated[int, Option(min=1, help="The least minimum cut of a drawn pair.")] = 2,
    seed: Seed = 0,
    max_tests: MaxTests = None,
    timeout: Annotated[float, Option(help="Seconds for one policy on one graph.")] = 600.0,
    bound_seconds: Annotated[
        float | None, Option(help="Seconds for each sampled bound. Default: a fixed effort.")
    ] = None,
    control_variate: Annotated[
        bool, Option(help="Correct large graphs' sampled costs by their worlds' values.")
    ] = True,
    keep_costs: Annotated[
        bool, Option("--keep-costs", help="Keep each world's cost in the JSON, for paired tests.")
    ] = False,
    runs: Annotated[
        list[str] | None,
        Option(
            metavar="METHOD=RUN,RUN", help="Score a method's runs, and give statistics over them."
        ),
    ] = None,
    history: History = None,
    worlds: Annotated[
        Path | None, Option(metavar="FILE", help="Play these recorded days, each once.")
    ] = None,
    out: Annotated[Path | None, Option(help="Write reports here, and resume from here.")] = None,
    jobs: Jobs = 1,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Compare policies: exactly where that fits, and otherwise on shared worlds."""
    from cdp_baselines.benchmarking import run
    from cdp_baselines.benchmarking.reports.rows import without_samples
    from cdp_baselines.benchmarking.reports.tables import failures, terminal_tables
    from cdp_baselines.benchmarking.seeds import check_methods, compare_runs, runs_table
    from cdp_gym.support.bracket_options import split_list

    methods, others = _methods(runs or []), [] if policies is None else split_list(policies)
    named = list(dict.fromkeys([*others, *(each for own in methods.values() for each in own)]))
    baseline = next(iter(others), None)
    check_methods(methods, set(named), baseline)
    with progress_bar("benchmark") as advance:
        rows = run.sweep(
            graphs or "default", named if methods else policies, episodes=episodes, seed=seed,
            min_cut=min_cut, max_tests=max_tests, timeout=timeout, out=out, jobs=jobs, ray=ray,
            bound_seconds=bound_seconds, control_variate=control_variate, progress=advance,
            pairs=pairs, keep_costs=keep_costs, history=history, worlds=worlds, **reading.given(),
        )  # fmt: skip
    if json:
        print_json(without_samples(rows))
    else:
        for table in terminal_tables(rows):
            show(table)
        if methods and not failures(rows):
            show(runs_table(compare_runs(rows, methods, baseline), baseline))
    if out is not None:
        say(f"wrote {out / 'report.html'}, results.json and results.csv")
    if message := failures(rows):
        say(f"error: {message}")
        raise Exit(1)


def _methods(given: list[str]) -> dict[str, list[str]]:
    from cdp_gym.support.bracket_options import split_list

    methods = {}
    for text in given:
        name, _, runs = text.partition("=")
        if not name or not runs or name in methods:
            raise ValueError(f"--runs takes METHOD=RUN,RUN, once for each method, not {text!r}")
        methods[name] = split_list(runs)
    return methods
