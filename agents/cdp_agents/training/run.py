"""A run's folder: its settings, its log, its learning curve and its checkpoints."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter
from torch.utils.tensorboard import SummaryWriter

from cdp_agents.training.recorded import RecordedValidation
from cdp_agents.training.settings import Unchosen
from cdp_agents.training.validation import Validation
from cdp_baselines.scoring.reference import SAMPLED_BOUND, named
from cdp_gym.graph import UncertainGraph
from cdp_gym.readers import save_graph
from cdp_gym.support.files import PathLike, replacing, write_text
from cdp_gym.support.versions import check_version, software_versions

RUN_FORMAT, RUN_VERSION = "cdp-gym-run", 1

# Called with the steps done, the steps in all, and the latest gap (None before the first).
Progress = Callable[[int, int, float | None], None]
Settings = TypeVar("Settings")


def read_run(folder: PathLike) -> dict[str, Any]:
    """The content of a run's `run.json`."""
    path = Path(folder) / "run.json"
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        is_run = record["format"] == RUN_FORMAT and {"settings", "curve"} <= record.keys()
    except FileNotFoundError:
        raise ValueError(f"{folder} holds no run to resume") from None
    except (ValueError, KeyError, TypeError):
        is_run = False
    if not is_run:
        raise ValueError(f"{path} is damaged, or is not the record of a run")
    check_version(f"{path}: run", record.get("version"), RUN_VERSION)
    return record


def with_validation_size(settings: Settings, folder: PathLike, size: int | None = None) -> Settings:
    """Unless it was chosen, it is what the run began with, or else a size that the run trains on.

    That is `size`, or by default the nearest to the usual one.
    """
    given: Any = settings
    if not isinstance(given.validation_edges, Unchosen):
        return settings
    size = size or min(max(given.min_edges, int(given.validation_edges)), given.max_edges)
    earlier = read_run(folder)["settings"] if Path(folder, "run.json").exists() else {}
    return replace(given, validation_edges=earlier.get("validation_edges", size))


class Run:
    """Refuses to overwrite another run, or to resume one under other settings.

    Attributes:
        record: the content of `run.json`.
    """

    def __init__(
        self,
        folder: PathLike,
        trainer: str,
        settings: Any,
        resume: bool,
        graph: str | None = None,
        model: str | None = None,
        keeps_last: bool = False,
    ) -> None:
        self.folder, self._keeps_last = Path(folder), keeps_last
        identity = {
            "trainer": trainer,
            "graph": graph,
            "model": model,
            "settings": asdict(settings),
        }
        if (self.folder / "run.json").exists():
            if not resume:
                raise ValueError(f"{folder} already holds a run; use --resume, or another --out")
            self.record = read_run(folder)
            stored = {"model": None} | self.record | self.record["settings"]
            given = {"trainer": trainer, "graph": graph, "model": model} | asdict(settings)
            if changed := [key for key in given if stored.get(key, given[key]) != given[key]]:
                raise ValueError(f"{folder} was started with another {', '.join(changed)}")
        else:
            header = {"format": RUN_FORMAT, "version": RUN_VERSION, "versions": software_versions()}
            self.record = header | identity | {"curve": []}
            self._write()
        self._log: SummaryWriter | None = None
        self._started = time.monotonic()

    @property
    def gap(self) -> float | None:
        """The saved checkpoint's gap: the least so far, or the last if the trainer keeps that."""
        curve = self.record["curve"][-1:] if self._keeps_last else self.record["curve"]
        return min((point["gap"] for point in curve), default=None)

    @property
    def seconds(self) -> float:
        """The time spent so far. From `start` on, that includes the time before a resumption."""
        return time.monotonic() - self._started

    def keep_graph(self, graph: UncertainGraph) -> None:
        """Save it for resuming. Some labels cannot be saved; then resuming needs it again."""
        with suppress(ValueError):
            save_graph(graph, self.folder / "graph.json")

    def start(self, validation: Validation | RecordedValidation, step: int) -> None:
        """Go on from a checkpoint at `step`."""
        if "heuristics" not in self.record:
            self.record |= {"heuristics": validation.heuristic_gaps(), "basis": validation.basis}
            self.record["tilt"] = True
        # A run that began with gaps to a weaker bound goes on with them, so that they compare.
        if self.record["basis"] == SAMPLED_BOUND and "tilt" not in self.record:
            cast(Validation, validation).find_references(tilt=False)
        self._validation, validation.basis = validation, self.record["basis"]
        self._started -= max((point["seconds"] for point in self.record["curve"]), default=0)
        self._log = SummaryWriter(str(self.folder / "tensorboard"), purge_step=step + 1)

    def is_best(self, gap: float) -> bool:
        return self.gap is None or gap <= self.gap

    def note(self, step: int, gap: float, **scalars: float) -> None:
        """Add a point to the curve. Save the checkpoint first if `is_best`."""
        seconds = round(self.seconds, 1)
        self.record["curve"].append({"step": step, "gap": gap, "seconds": seconds})
        self.record["sampled"] = self._validation.sampled
        self._write()
        self._draw()
        if self._log is not None:
            for name, value in {"validation/gap": gap, **scalars}.items():
                self._log.add_scalar(name, value, step)
            self._log.flush()

    def close(self) -> None:
        if self._log is not None:
            self._log.close()

    def _write(self) -> None:
        write_text(self.folder / "run.json", json.dumps(self.record, indent=1) + "\n")

    def _draw(self) -> None:
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes, curve, basis = figure.subplots(), self.record["curve"], self.record["basis"]
        steps, gaps = ([point[key] for point in curve] for key in ("step", "gap"))
        axes.plot(steps, gaps, "k.-", label=self.record["trainer"])
        heuristics = sorted(self.record["heuristics"].items(), key=lambda item: -item[1])
        for index, (name, gap) in enumerate(heuristics):
            axes.axhline(gap, color=f"C{index}", linestyle="--", linewidth=1, label=name)
        axes.axhline(0, color="black", linewidth=1, label=basis)
        axes.set_yscale("symlog", linthresh=0.01)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        # A sampled cost can fall below a close bound by chance.
        bottom = 1.5 * min(0, *gaps, *self.record["heuristics"].values()) - 0.001
        axes.set(xlabel="training step", ylabel=f"cost above {named(basis)}", ylim=(bottom, None))
        figure.legend(loc="outside right upper")
        with replacing(self.folder / "curve.png") as scratch:
            figure.savefig(scratch, dpi=100)
