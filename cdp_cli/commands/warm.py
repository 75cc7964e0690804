"""`cdp-gym warm`."""

import os
from typing import Annotated

from typer import Option

from cdp_cli.output import say


def warm(
    jobs: Annotated[
        int | None, Option(help="Processes that compile at once. Default: one a core, up to 8.")
    ] = None,
) -> None:
    """Compile every kernel now, so that no later command or program waits for that."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from cdp_cli.warming import WORKOUTS, run_workouts
    from cdp_gym.kernels.cache import can_store, kernel_folder
    from cdp_gym.support.checks import check_count

    jobs = min(os.cpu_count() or 1, 8) if jobs is None else check_count("jobs", jobs)
    if not can_store():
        raise ValueError("there is no writable cache folder; set CDP_GYM_CACHE to one")
    console = Console(stderr=True)
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn()
    with Progress(*columns, console=console) as progress:
        task = progress.add_task("compiling", total=len(WORKOUTS))
        for count, name in enumerate(run_workouts(jobs), start=1):
            progress.advance(task)
            if not console.is_terminal:  # a log shows no bar until the end
                say(f"{count} of {len(WORKOUTS)}: {name}")
    print(f"The kernels are compiled, in {kernel_folder()}")
