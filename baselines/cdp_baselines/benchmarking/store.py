"""Runs the tasks that are not yet in a folder's progress file, and adds each as it finishes."""

import hashlib
import json
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from cdp_baselines.benchmarking.files_read import FilesRead, current_digest
from cdp_baselines.benchmarking.fingerprint import policy_fingerprint
from cdp_baselines.benchmarking.measure import Result, Task, find_users_modules, measure
from cdp_gym.support.appendlog import AppendLog
from cdp_gym.support.versions import software_versions
from cdp_gym.support.workers import WorkerLostError, Workers

PROGRESS_FORMAT, PROGRESS_VERSION = "cdp-gym-progress", 1

Progress = Callable[[int, int], None]


def run_tasks(
    tasks: Sequence[Task], out: Path | None, jobs: int, ray: str | None, progress: Progress | None
) -> list[Result]:
    """Each task's result. Only one that would come out the same again is reused."""
    with ExitStack() as stack:
        store, run = None, measure
        done: dict[int, Result] = {}
        if out is not None:
            log = AppendLog(out / "progress.jsonl", PROGRESS_FORMAT, PROGRESS_VERSION, {})
            store = _Store(stack.enter_context(closing(log)), tasks)
            done, run = store.reusable(), partial(_measure_traced, uuid.uuid4().hex)
        waiting = [index for index in range(len(tasks)) if index not in done]
        workers = stack.enter_context(Workers(jobs, ray))
        for place, result in workers.as_finished(run, [tasks[index] for index in waiting]):
            if isinstance(result, WorkerLostError):
                result = {"status": "error", "error": str(result)}
            done[waiting[place]] = result
            if store is not None:
                store.add(waiting[place], result)
            if progress:
                progress(len(done), len(tasks))
    return [done[index] for index in range(len(tasks))]


class _Store:
    """A record's key covers the task and the code, and its `files` what the policy read."""

    def __init__(self, log: AppendLog, tasks: Sequence[Task]) -> None:
        self._log, fingerprint, software = log, cache(policy_fingerprint), software_versions()
        # An object has no name by which another run could find it.
        self._code = [None if task.given else fingerprint(task.policy) for task in tasks]
        self._keys = [
            code and _key(task, code, software)
            for task, code in zip(tasks, self._code, strict=True)
        ]

    def reusable(self) -> dict[int, Result]:
        wanted, digest = set(filter(None, self._keys)), cache(current_digest)
        valid = {
            record["key"]: record
            for _, record in self._log.records
            if record.get("key") in wanted
            and all(digest(path) == then for path, then in record["files"].items())
        }
        return {index: valid[key] for index, key in enumerate(self._keys) if key in valid}

    def add(self, index: int, result: Result) -> None:
        """Keep a result only if the process that measured it held the code that the key names."""
        trusted = result.get("code") == self._code[index] and result.get("files") is not None
        if result["status"] == "ok" and self._keys[index] and trusted:
            self._log.append({"key": self._keys[index]} | result)


def _key(task: Task, code: str, software: dict[str, str]) -> str:
    graph = task.graph
    # A graph's fingerprint leaves out its names, positions and order of nodes, which policies see.
    ends = hashlib.sha256(graph.tails.tobytes() + graph.heads.tobytes()).hexdigest()
    facts: list[Any] = [graph.fingerprint, str(graph.name), graph.num_nodes, ends, task.policy]
    facts.append(hashlib.sha256(ascii((graph.positions, graph.shown_names)).encode()).hexdigest())
    facts += [task.episodes, task.seed, task.max_tests, task.try_exact, code, software]
    facts += [repr(task.stored_bound), task.bound_seconds, task.wants_controls]
    if task.worlds is not None:
        facts.append(hashlib.sha256(task.worlds.data).hexdigest())
    return hashlib.sha256(json.dumps(facts, default=int).encode()).hexdigest()[:32]


def _measure_traced(sweep: str, task: Task) -> Result:
    if task.given:
        return measure(task)
    find_users_modules(task)
    code, files = _trace(sweep, task.policy)
    with files.watching():
        result = measure(task)
    return result | {"code": code, "files": files.digests()}


@lru_cache(maxsize=1024)
def _trace(sweep: str, policy: str | None) -> tuple[str | None, FilesRead]:
    """Taken once in each process and sweep, before the policy can have changed its own globals."""
    return policy_fingerprint(policy), FilesRead()
