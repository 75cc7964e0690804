"""Runs independent jobs in this process, on local cores, or on a Ray cluster."""

import os
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any, TypeVar

from cdp_gym.support.checks import check_count
from cdp_gym.support.extras import require_extra
from cdp_gym.support.ray_launcher import joined_ray

Job = TypeVar("Job")
Result = TypeVar("Result")

_RETRIES = 3
# A local worker ends by itself after this long without a job, as when its parent was killed.
_IDLE_SECONDS = 300
# A cluster that has stopped answering must not hold up an interrupted program for longer.
_CANCEL_SECONDS = 10
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerLostError(RuntimeError):
    """A job killed every worker that tried it."""


class Workers:
    """A context in which jobs can be sent out. A job whose worker dies is run again.

    Each context gets new processes, as old ones could still hold code that has since been edited.
    Leaving it stops the jobs that are not finished.

    Args:
        jobs: how many local processes to use.
        ray: the address of a running Ray cluster to use instead, or `local` to start one.
    """

    def __init__(self, jobs: int = 1, ray: str | None = None) -> None:
        self.jobs, self.address = check_count("jobs", jobs), ray
        self._cleanup = ExitStack()
        self._pool: Any = None
        self._batch = uuid.uuid4().hex

    def __enter__(self) -> "Workers":
        if self.address is not None:
            require_extra("ray", "--ray")
            import ray

            if not ray.is_initialized():
                self._cleanup.enter_context(joined_ray(self.address))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def map(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """The results, in the order of the jobs."""
        results = []
        for _, result in sorted(self.as_finished(function, jobs), key=lambda pair: pair[0]):
            if isinstance(result, WorkerLostError):
                raise result
            results.append(result)
        return results

    def as_finished(
        self, function: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Result | WorkerLostError]]:
        """Yield each job's position and result as soon as it is there."""
        if self.address is not None:
            return self._cleanup.enter_context(closing(_on_ray(function, jobs, self._batch)))
        if self.jobs > 1:
            return self._on_cores(function, jobs)
        return enumerate(map(function, jobs))

    def _on_cores(
        self, function: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Result | WorkerLostError]]:
        from joblib.externals.loky import as_completed
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        def run(indices: Sequence[int]) -> Iterator[tuple[int, Result]]:
            try:
                pool = self._local_pool()
                futures = {pool.submit(function, jobs[index]): index for index in indices}
                for future in as_completed(futures):
                    result = future.result()
                    waiting.remove(futures[future])
                    yield futures[future], result
            except TerminatedWorkerError:
                self._stop_pool()
                raise

        waiting = set(range(len(jobs)))
        while waiting:
            try:
                yield from run(sorted(waiting))
            except TerminatedWorkerError:
                # The pool does not say which job died, so those that had started now run alone.
                for index in sorted(waiting)[: self.jobs]:
                    try:
                        yield from run([index])
                    except TerminatedWorkerError:
                        waiting.remove(index)
                        yield index, WorkerLostError("its worker process died")

    def _local_pool(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor, cpu_count

        if self._pool is None:
            threads = str(max(1, cpu_count() // self.jobs))
            shares = {name: os.environ.get(name, threads) for name in _THREAD_VARIABLES}
            self._pool = ProcessPoolExecutor(self.jobs, timeout=_IDLE_SECONDS, env=shares)
            self._cleanup.callback(self._stop_pool)
        return self._pool

    def _stop_pool(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=True)


def _call(function: Callable[[Job], Result], job: Job) -> Result:
    return function(job)


def _on_ray(
    function: Callable[[Job], Result], jobs: Sequence[Job], batch: str
) -> Generator[tuple[int, Any], None, None]:
    import ray

    if not ray.is_initialized():  # a task would start a head that the launcher has not set up
        raise RuntimeError("Ray is not connected; use Workers in a with block")
    # Ray shares a worker only among tasks with the same variables.
    own_workers = {"env_vars": {"CDP_GYM_BATCH": batch}}
    task: Any = ray.remote(max_retries=_RETRIES, runtime_env=own_workers)(_call)
    waiting = {}
    try:
        for index, job in enumerate(jobs):
            waiting[task.remote(function, job)] = index
        while waiting:
            finished = ray.wait(list(waiting))[0][0]
            index = waiting.pop(finished)
            try:
                yield index, ray.get(finished)
            except (ray.exceptions.WorkerCrashedError, ray.exceptions.OutOfMemoryError):
                yield index, WorkerLostError(f"its Ray worker died {_RETRIES + 1} times")
    finally:
        _cancel(list(waiting))


def _cancel(tasks: list[Any]) -> None:
    """Ask until the tasks have ended: Ray drops a request that reaches a worker before its task."""
    import ray

    deadline = time.monotonic() + _CANCEL_SECONDS
    while tasks and time.monotonic() < deadline:
        # Last first, or stopping a running task would let a queued one start.
        for task in reversed(tasks):
            ray.cancel(task, force=True)
        _, tasks = ray.wait(tasks, num_returns=len(tasks), timeout=0.5, fetch_local=False)
