"""`cdp-gym train`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cdp_cli.commands.options import Jobs, Json, Ray, Reading, with_reading
from cdp_cli.output import print_json, progress_bar, say, show

_SETTINGS = {
    "ppo": "PpoSettings",
    "gnn-ppo": "GnnPpoSettings",
    "imitation": "ImitationSettings",
    "slack-ppo": "SlackPpoSettings",
}


@with_reading
def train(
    reading: Reading,
    graph: Annotated[str | None, Argument(help="For ppo: a file or a built-in name.")] = None,
    method: Annotated[
        str | None, Option(help="ppo (the default), gnn-ppo, imitation or slack-ppo.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run's folder. Default: runs/METHOD.")] = None,
    steps: Annotated[int | None, Option(help="Environment steps, or gradient steps.")] = None,
    seed: Annotated[int | None, Option(help="Default: 0.")] = None,
    init: Annotated[str | None, Option(help="GNN weights to start from, gnn or gnn-v1.")] = None,
    teacher: Annotated[str | None, Option(help="optimal, lookahead, or any policy.")] = None,
    baseline: Annotated[
        str | None, Option(help="For PPO: a policy to set returns against.")
    ] = None,
    setting: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Any other setting.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last checkpoint.")] = False,
    device: Annotated[str, Option(help="cpu, cuda, mps, or auto for a GPU if any.")] = "cpu",
    jobs: Jobs = 1,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Train PPO on one graph, or the graph neural network by PPO or by imitation."""
    import cdp_agents
    from cdp_gym.support.extras import require_extra

    require_extra("agents", "train")
    from cdp_agents.training.run import read_run

    folder = out or Path("runs") / (method or "ppo")
    earlier = read_run(folder) if resume and (folder / "run.json").exists() else {}
    method = method or earlier.get("trainer", "ppo")
    if method not in _SETTINGS:
        raise ValueError(f"unknown method {method!r}; use one of {', '.join(_SETTINGS)}")
    if method != "ppo" and (graph or reading.given()):
        raise ValueError(f"{method} trains on generated graphs, so it takes no graph")
    if method in ("ppo", "gnn-ppo") and (ray or jobs > 1):
        raise ValueError("--jobs and --ray share out work that only imitation and slack-ppo have")
    named = {"steps": steps, "seed": seed, "init": init, "teacher": teacher, "baseline": baseline}
    given = {name: value for name, value in named.items() if value is not None}
    given |= {name: value for name, _, value in (text.partition("=") for text in setting or [])}
    stored = earlier["settings"] if earlier.get("trainer") == method else {}
    settings = _settings(getattr(cdp_agents, _SETTINGS[method]), stored | given)

    with progress_bar(method) as advance:

        def report(done: int, total: int, gap: float | None) -> None:
            advance(done, total)
            if gap is not None:
                say(f"step {done:,} of {total:,}: gap {gap:.2%}")

        common = {"resume": resume, "device": device, "progress": report}
        if method == "ppo":
            name = graph or (str(folder / "graph.json") if earlier else "default")
            run = cdp_agents.train_ppo(reading.graph(name), folder, settings, **common)
        elif method == "gnn-ppo":
            run = cdp_agents.train_gnn_ppo(folder, settings, **common)
        else:
            trainer = getattr(cdp_agents, f"train_{method.replace('-', '_')}")
            run = trainer(folder, settings, jobs=jobs, ray=ray, **common)
    _report(run, method, json)


def _settings(kind: Any, values: dict[str, Any]) -> Any:
    types: dict[str, Any] = {field.name: field.type for field in fields(kind)}
    for name, value in values.items():
        if name not in types:
            raise ValueError(f"this method has no setting {name!r}; it has {', '.join(types)}")
        if isinstance(value, str) and types[name] in (int, float):
            try:
                values[name] = types[name](value)
            except ValueError:
                raise ValueError(f"{name} must be {types[name].__name__}, not {value!r}") from None
    return kind(**values)


def _report(run: Any, method: str, json: bool) -> None:
    from cdp_gym.support.display import Table

    basis, heuristics = run.record["basis"], run.record["heuristics"]
    if json:
        result = {"agent": str(run.folder), "gap": run.gap, "gap_to": basis}
        print_json(result | {"heuristics": heuristics, "sampled": run.record["sampled"]})
        return
    gaps = sorted((heuristics | {method: run.gap}).items(), key=lambda item: item[1])
    notes = [f"The agent is in {run.folder}; give that path to benchmark or make_policy."]
    if run.record["sampled"]:
        notes.append("Some of these gaps are sampled; benchmark gives them with intervals.")
    rows = [(name, f"{gap:.2%}") for name, gap in gaps]
    show(Table("The saved agent", ("policy", f"gap to the {basis}"), rows, notes))
