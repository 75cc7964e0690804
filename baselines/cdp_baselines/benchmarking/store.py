"""Runs the tasks that are not yet in a folder's progress file, and adds each as it finishes."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any

from cdp_baselines.benchmarking.identity import policy_identity, project_digest
from cdp_baselines.benchmarking.measure import Result, Task, find_users_modules, measure
from cdp_gym.support.appendlog import AppendLog
from cdp_gym.support.versions import software_versions
from cdp_gym.support.workers import WorkerLostError, Workers

PROGRESS_FORMAT, PROGRESS_VERSION = "cdp-gym-progress", 1

Progress = Callable[[int, int], None]

_loaded_code, _software = cache(project_digest), cache(software_versions)


def run_tasks(
    tasks: Sequence[Task], out: Path | None, jobs: int, ray: str | None, progress: Progress | None
) -> list[Result]:
    """Each task's result. Only one that would come out the same again is reused."""
    with ExitStack() as stack:
        log, run, keys = None, measure, list[str | None]()
        done: dict[int, Result] = {}
        if out is not None:
            log = AppendLog(out / "progress.jsonl", PROGRESS_FORMAT, PROGRESS_VERSION, {})
            stack.enter_context(closing(log))
            code, stored = project_digest(), {each.get("key"): each for _, each in log.records}
            run, keys = _measure_with_key, [_key(task, code) for task in tasks]
            done = {index: stored[key] for index, key in enumerate(keys) if key and key in stored}
        waiting = [index for index in range(len(tasks)) if index not in done]
        workers = stack.enter_context(Workers(jobs, ray))
        for place, result in workers.as_finished(run, [tasks[index] for index in waiting]):
            if isinstance(result, WorkerLostError):
                result = {"status": "error", "error": str(result)}
            done[waiting[place]] = result
            # A worker may hold other code, or have found other weights, than this process did.
            if log is not None and result.get("key") and result["key"] == keys[waiting[place]]:
                log.append(result)
            if progress:
                progress(len(done), len(tasks))
    return [done[index] for index in range(len(tasks))]


def _key(task: Task, code: str | None) -> str | None:
    """A digest of all that the result rests on, or None if it must be measured anew each time."""
    policy = task.given.version if task.given else task.policy and policy_identity(task.policy)
    if code is None or (task.policy and policy is None):
        return None
    graph = task.graph
    # A graph's fingerprint leaves out its names, positions and order of nodes, which policies see.
    ends = hashlib.sha256(graph.tails.tobytes() + graph.heads.tobytes()).hexdigest()
    facts: list[Any] = [graph.fingerprint, str(graph.name), graph.num_nodes, ends, task.policy]
    shown = ascii((graph.positions, graph.shown_names, graph.link_ids))
    facts.append(hashlib.sha256(shown.encode()).hexdigest())
    facts += [task.episodes, task.seed, task.max_tests, task.try_exact, code, policy, _software()]
    facts += [repr(task.stored_bound), task.bound_seconds, task.wants_controls]
    if task.worlds is not None:
        facts.append(hashlib.sha256(task.worlds.data).hexdigest())
    return hashlib.sha256(json.dumps(facts, default=int).encode()).hexdigest()[:32]


def _measure_with_key(task: Task) -> Result:
    """A result has no key if it failed, or if a checkpoint changed while it was measured."""
    find_users_modules(task)
    key, result = _key(task, _loaded_code()), measure(task)
    is_sound = result["status"] == "ok" and key == _key(task, _loaded_code())
    return result | {"key": key if is_sound else None}
