"""`cdp-gym reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from cdp_cli.commands.options import Data, Jobs, Json, Neighbourhood, Ray, Seed
from cdp_cli.output import print_json, progress_bar, say, show


def reproduce(
    out: Annotated[Path, Option(help="Write tables and figures here, and resume from here.")],
    quick: Annotated[bool, Option("--quick", help="Fewer networks, pairs and worlds.")] = False,
    data: Data = None,
    neighbourhood: Neighbourhood = "open",
    seed: Seed = 0,
    jobs: Jobs = 2,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Rerun the experiments of the paper's section VII, with this project's policies added."""
    from cdp_baselines.benchmarking.reports.rows import without_samples
    from cdp_baselines.benchmarking.reports.tables import failures
    from cdp_cli.paper import experiments, plan

    with progress_bar("reproduce") as advance:
        rows, tables = experiments.reproduce(
            plan.QUICK if quick else plan.FULL, out, data, neighbourhood, seed, jobs, ray,
            advance,
        )  # fmt: skip
    if json:
        print_json(without_samples(rows))
    else:
        for table in tables:
            show(table)
    say(f"wrote {out / 'report.html'}, report.md, results.json, results.csv and the figures")
    if message := failures(rows):
        say(f"error: {message}")
        raise Exit(1)
