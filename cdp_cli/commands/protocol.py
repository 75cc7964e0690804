"""`cdp-gym protocol` and `cdp-gym leaderboard`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cdp_cli.output import say, show

if TYPE_CHECKING:
    from cdp_baselines import Entry

# The project's own learners: where each is, its track and its inputs.
_LEARNERS = {"gnn-ppo": ("cdp_agents.gnn_ppo.train:learn", "rewards-only", "hand-made")}


def protocol(
    learner: Annotated[
        str, Argument(help="gnn-ppo, or the module:function that trains within a Trial.")
    ],
    task: Annotated[str, Option(help="A named task.")] = "STConnectivityRandom100-v0",
    budget: Annotated[
        int, Option(min=1, help="Steps for each seed. The leaderboard takes 1 or 10 million.")
    ] = 1_000_000,
    seeds: Annotated[str, Option(help="The seeds, with commas between them.")] = "0,1,2",
    track: Annotated[str | None, Option(help="rewards-only or open.")] = None,
    inputs: Annotated[str | None, Option(help="raw or hand-made.")] = None,
    name: Annotated[str | None, Option(help="The method's name on the leaderboard.")] = None,
    notes: Annotated[str, Option(help="What else a reader should know of the method.")] = "",
    out: Annotated[
        Path | None,
        Option(help="The runs' folder, to resume from too. Default: runs/protocol/NAME."),
    ] = None,
) -> None:
    """Train a method under the protocol, score it on the suite, and write its result file."""
    import re

    from cdp_baselines import follow_protocol

    where, own_track, own_inputs = _LEARNERS.get(learner, (learner, None, None))
    track, inputs, name = track or own_track, inputs or own_inputs, name or learner
    if track is None or inputs is None:
        raise ValueError("say how the method learns, with --track and --inputs")
    if not re.fullmatch(r"[0-9]+(,[0-9]+)*", seeds := seeds.replace(" ", "")):
        raise ValueError(f"--seeds takes whole numbers such as 0,1,2, not {seeds!r}")
    folder = out or Path("runs", "protocol", re.sub(r"[^\w-]+", "-", name))
    entry = follow_protocol(
        _find_learner(where), folder, name=name, track=track, inputs=inputs, task=task,
        budget=budget, seeds=list(map(int, seeds.split(","))), notes=notes, report=say,
    )  # fmt: skip
    _show([entry], "gnn")
    say(f"wrote {folder / 'result.json'}")


def leaderboard(
    files: Annotated[list[Path] | None, Argument(help="Result files of the protocol.")] = None,
    baseline: Annotated[str, Option(help="The entry that the others are set against.")] = "gnn",
    curves: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the learning curves into this picture.")
    ] = None,
) -> None:
    """Check result files, and rank them beside the reference policies."""
    from cdp_baselines import load_entry
    from cdp_baselines.benchmarking.protocol.entries import why_unranked
    from cdp_baselines.benchmarking.protocol.leaderboard import draw_curves
    from cdp_gym.support.extras import require_extra

    entries = {path: load_entry(path) for path in files or []}
    _show(list(entries.values()), baseline)
    if curves is not None:
        require_extra("plot", "--curves")
        draw_curves(list(entries.values())).savefig(curves)
    for path, entry in entries.items():
        if why := why_unranked(entry):
            raise ValueError(f"{path} cannot be ranked: {why}")
    if entries:
        say("every file passes the protocol's checks")


def _show(entries: "list[Entry]", baseline: str) -> None:
    from cdp_baselines.benchmarking.protocol.leaderboard import NOTES, leaderboard
    from cdp_gym.envs.tasks import TASKS

    *tables, last = leaderboard(entries, sorted({each.task for each in entries} or TASKS), baseline)
    for table in (*tables, last._replace(notes=[*last.notes, *NOTES])):
        show(table)


def _find_learner(name: str) -> Any:
    from pkgutil import resolve_name

    from cdp_gym.support.extras import require_extra

    if ":" not in name:
        raise ValueError(f"unknown learner {name!r}; use {', '.join(_LEARNERS)} or module:function")
    if name.startswith("cdp_agents."):
        require_extra("agents", "training")
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"cannot load the learner {name!r}: {error}") from error
    if not callable(found):
        raise ValueError(f"the learner {name!r} is not a function")
    return found
