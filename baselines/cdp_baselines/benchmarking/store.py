"""Runs the tasks that are not yet in a folder's progress file, and adds each as it finishes."""

import hashlib
import inspect
import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from cdp_baselines.benchmarking.measure import Result, Task, measure
from cdp_gym.registry import find_factory
from cdp_gym.support.appendlog import AppendLog
from cdp_gym.support.versions import software_versions
from cdp_gym.support.workers import WorkerLostError, Workers

PROGRESS_FORMAT, PROGRESS_VERSION = "cdp-gym-progress", 1

Progress = Callable[[int, int], None]


def run_tasks(
    tasks: Sequence[Task], out: Path | None, jobs: int, ray: str | None, progress: Progress | None
) -> list[Result]:
    """Each task's result. Only one that finished under the very same settings is reused."""
    with ExitStack() as stack:
        log, keys = None, [str(index) for index in range(len(tasks))]
        if out is not None:
            path = out / "progress.jsonl"
            log = stack.enter_context(
                closing(AppendLog(path, PROGRESS_FORMAT, PROGRESS_VERSION, {}))
            )
            keys = _keys(tasks)
        done = {record.get("key"): record for _, record in (log.records if log else [])}
        waiting = [index for index, key in enumerate(keys) if key not in done]
        workers = stack.enter_context(Workers(jobs, ray))
        finished = workers.as_finished(measure, [tasks[index] for index in waiting])
        for count, (place, result) in enumerate(finished, start=len(tasks) - len(waiting) + 1):
            key = keys[waiting[place]]
            if isinstance(result, WorkerLostError):
                result = {"status": "error", "error": str(result)}
            done[key] = result
            if log is not None and result["status"] == "ok":
                log.append({"key": key} | result)
            if progress:
                progress(count, len(tasks))
    return [done[key] for key in keys]


def _keys(tasks: Sequence[Task]) -> list[str]:
    software = [software_versions(), _own_code()]
    sources = {name: _policy_source(name) for name in {task.policy for task in tasks} if name}
    facts = (
        [t.graph.fingerprint, t.policy, t.episodes, t.seed, t.max_tests, t.try_exact,
         sources.get(t.policy or ""), software]
        for t in tasks
    )  # fmt: skip
    return [hashlib.sha256(json.dumps(fact).encode()).hexdigest()[:32] for fact in facts]


def _policy_source(name: str) -> str:
    """A digest of the agent's file or the factory's module, as either can change under one name."""
    path = Path(name)
    if path.exists():
        return _digest(sorted(path.glob("agent.*")) if path.is_dir() else [path])
    file = getattr(inspect.getmodule(find_factory(name)), "__file__", None)
    return _digest([Path(file)] if file else [])


@cache
def _own_code() -> str:
    """Covers the policies and the shipped weights, which can change within one version number."""
    specs = [find_spec(package) for package in ("cdp_gym", "cdp_baselines", "cdp_agents")]
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    patterns = ("*.py", "*.safetensors")
    return _digest([f for folder in folders for p in patterns for f in sorted(folder.rglob(p))])


def _digest(files: Sequence[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
