"""`cdp-gym train`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cdp_cli.commands.options import History, Jobs, Json, Ray, Reading, with_reading
from cdp_cli.output import print_json, progress_bar, say, show

if TYPE_CHECKING:
    from cdp_gym import UncertainGraph

_SETTINGS = {
    "ppo": "PpoSettings",
    "gnn-ppo": "GnnPpoSettings",
    "imitation": "ImitationSettings",
    "slack-ppo": "SlackPpoSettings",
    "large-ppo": "LargePpoSettings",
    "history-ppo": "HistoryPpoSettings",
}
_ON_ONE_GRAPH = ("ppo", "history-ppo")


@with_reading
def train(
    reading: Reading,
    graph: Annotated[
        str | None, Argument(help="For ppo and history-ppo: a file, a roadmap or a built-in name.")
    ] = None,
    method: Annotated[
        str | None,
        Option(
            help="ppo, gnn-ppo, imitation, slack-ppo, large-ppo or history-ppo. The default is "
            "ppo, or history-ppo where there is a history, or gnn-ppo with --task."
        ),
    ] = None,
    task: Annotated[
        str | None,
        Option(help="For gnn-ppo: STConnectivityRandom100-v0 or STConnectivityRandom400-v0."),
    ] = None,
    out: Annotated[Path | None, Option(help="The run's folder. Default: runs/METHOD.")] = None,
    steps: Annotated[int | None, Option(help="Environment steps, or gradient steps.")] = None,
    seed: Annotated[int | None, Option(help="Default: 0.")] = None,
    init: Annotated[str | None, Option(help="GNN weights to start from, or a shipped GNN.")] = None,
    teacher: Annotated[str | None, Option(help="optimal, lookahead, or any policy.")] = None,
    baseline: Annotated[
        str | None, Option(help="For PPO: a policy to set returns against.")
    ] = None,
    setting: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Any other setting.")
    ] = None,
    history: History = None,
    worlds: Annotated[
        Path | None, Option(metavar="FILE", help="Days to train on. Never give the test worlds.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last checkpoint.")] = False,
    device: Annotated[str, Option(help="cpu, cuda, mps, or auto for a GPU if any.")] = "cpu",
    jobs: Jobs = 1,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Train PPO on one graph or on its past days, or train the graph neural network."""
    import cdp_agents
    from cdp_gym.data.roadmaps import is_roadmap
    from cdp_gym.support.extras import require_extra

    require_extra("agents", "train")
    from cdp_agents.training.run import read_run

    loaded = None
    if method in (None, *_ON_ONE_GRAPH) and graph is not None:
        loaded = reading.graph(graph)
    has_history = history is not None or (loaded is not None and loaded.history is not None)
    usual = "gnn-ppo" if task else "history-ppo" if has_history else "ppo"
    folder = out or Path("runs") / (method or usual)
    earlier = read_run(folder) if resume and (folder / "run.json").exists() else {}
    method = method or earlier.get("trainer", usual)
    if method not in _SETTINGS:
        raise ValueError(f"unknown method {method!r}; use one of {', '.join(_SETTINGS)}")
    if method not in _ON_ONE_GRAPH and (graph or reading.given() or history or worlds):
        raise ValueError(f"{method} trains on generated graphs, so it takes no graph and no days")
    if method in (*_ON_ONE_GRAPH, "gnn-ppo") and (ray or jobs > 1):
        raise ValueError(
            "--jobs and --ray share out work that only imitation, slack-ppo and large-ppo have"
        )
    named = {"steps": steps, "seed": seed, "init": init, "teacher": teacher, "baseline": baseline}
    given = {name: value for name, value in (named | {"task": task}).items() if value is not None}
    given |= {name: value for name, _, value in (text.partition("=") for text in setting or [])}
    stored = earlier["settings"] if earlier.get("trainer") == method else {}
    on_roadmap = method == "history-ppo" and graph is not None and is_roadmap(graph)
    if on_roadmap and "cut_weight" not in stored | given:
        say("on a roadmap only connected days count, unless you --set cut_weight=1")
        given["cut_weight"] = "0"
    on_task = method == "gnn-ppo" and "task" in stored | given
    kind = getattr(cdp_agents, "TaskPpoSettings" if on_task else _SETTINGS[method])
    settings = _settings(kind, stored | given)

    with progress_bar(method) as advance:

        def report(done: int, total: int, gap: float | None) -> None:
            advance(done, total)
            if gap is not None:
                say(f"step {done:,} of {total:,}: gap {gap:.2%}")

        common = {"resume": resume, "device": device, "progress": report}
        trainer = getattr(cdp_agents, f"train_{method.replace('-', '_')}")
        if method in _ON_ONE_GRAPH:
            loaded = loaded or reading.graph(str(folder / "graph.json") if earlier else "default")
            loaded, played = _with_days(loaded, method, history, worlds)
            run = trainer(loaded, folder, settings, worlds=played, **common)
        elif method == "gnn-ppo":
            run = trainer(folder, settings, **common)
        else:
            run = trainer(folder, settings, jobs=jobs, ray=ray, **common)
    _report(run, method, json)


def _with_days(
    graph: "UncertainGraph", method: str, history: Path | None, worlds: Path | None
) -> tuple["UncertainGraph", Any]:
    """The graph with its history, and the worlds to play if they are not the trainer's default."""
    from cdp_gym import load_history, load_worlds
    from cdp_gym.readers.days.load import check_worlds
    from cdp_gym.state import known_first

    if history is not None:
        graph = graph.with_history(load_history(history, graph))
        if graph.history is None:
            raise ValueError(f"{history} holds no days to learn from")
    if worlds is not None:
        say(f"training on the days in {worlds}; score the result on others")
        return graph, load_worlds(worlds, graph)
    if method == "ppo" and graph.history is not None:  # it cannot consult them, only play them
        days = known_first(graph, graph.history)
        return graph, check_worlds(days, graph.num_edges, "the history")
    return graph, None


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
    from cdp_baselines.scoring.reference import HINDSIGHT, named
    from cdp_gym.support.display import Table

    basis, heuristics = run.record["basis"], run.record["heuristics"]
    if json:
        result = {"agent": str(run.folder), "gap": run.gap, "gap_to": basis}
        print_json(result | {"heuristics": heuristics, "sampled": run.record["sampled"]})
        return
    gaps = sorted((heuristics | {method: run.gap}).items(), key=lambda item: item[1])
    notes = [f"The checkpoint is in {run.folder}; give that path to benchmark or make_policy."]
    if basis == HINDSIGHT:
        notes.append("These gaps are on the held-out days that chose it; benchmark it on others.")
    elif run.record["sampled"]:
        notes.append("Some of these gaps are sampled; benchmark gives them with intervals.")
    rows = [(name, f"{gap:.2%}") for name, gap in gaps]
    show(Table("The saved checkpoint", ("policy", f"gap to {named(basis)}"), rows, notes))
