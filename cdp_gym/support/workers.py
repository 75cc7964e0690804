"""Runs independent jobs in this process, on local cores, or on a Ray cluster."""

import logging
import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from cdp_gym.support.checks import check_count
from cdp_gym.support.extras import require_extra
from cdp_gym.support.ray_launcher import local_ray

Job = TypeVar("Job")
Result = TypeVar("Result")

_RETRIES = 3


class WorkerLostError(RuntimeError):
    """A job killed every worker that tried it."""


class Workers:
    """A context in which jobs can be sent out. A job whose worker dies is run again.

    Args:
        jobs: how many local processes to use.
        ray: the address of a running Ray cluster to use instead, or `local` to start one.
    """

    def __init__(self, jobs: int = 1, ray: str | None = None) -> None:
        self.jobs, self.address = check_count("jobs", jobs), ray
        self._connection = ExitStack()

    def __enter__(self) -> "Workers":
        if self.address is not None:
            require_extra("ray", "--ray")
            import ray

            if not ray.is_initialized():
                self._connect(self.address)
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def _connect(self, address: str) -> None:
        import ray

        # For `auto`, Ray itself would follow this variable, and start a head of its own.
        if address == "local" or (address == "auto" and os.environ.get("RAY_ADDRESS") == "local"):
            self._connection.enter_context(local_ray())
            return
        _check_reachable(address)
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        self._connection.callback(ray.shutdown)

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
            return _on_ray(function, jobs)
        if self.jobs > 1:
            return _on_cores(function, jobs, self.jobs)
        return enumerate(map(function, jobs))


def _numbered(function: Callable[[Job], Result], index: int, job: Job) -> tuple[int, Result]:
    return index, function(job)


def _on_cores(
    function: Callable[[Job], Result], jobs: Sequence[Job], processes: int
) -> Iterator[tuple[int, Result | WorkerLostError]]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    def run(indices: Sequence[int]) -> Iterator[tuple[int, Result]]:
        pool = Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        for index, result in pool(delayed(_numbered)(function, i, jobs[i]) for i in indices):
            waiting.remove(index)
            yield index, result

    waiting = set(range(len(jobs)))
    while waiting:
        try:
            yield from run(sorted(waiting))
        except TerminatedWorkerError:
            # The pool does not say which job died, so those that had started now run alone.
            for index in sorted(waiting)[:processes]:
                try:
                    yield from run([index])
                except TerminatedWorkerError:
                    waiting.remove(index)
                    yield index, WorkerLostError("its worker process died")


def _on_ray(function: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
    import ray

    if not ray.is_initialized():  # a task would start a head that the launcher has not set up
        raise RuntimeError("Ray is not connected; use Workers in a with block")
    task: Any = ray.remote(max_retries=_RETRIES)(_numbered)
    waiting = {task.remote(function, index, job): index for index, job in enumerate(jobs)}
    while waiting:
        finished = ray.wait(list(waiting))[0][0]
        index = waiting.pop(finished)
        try:
            yield ray.get(finished)
        except (ray.exceptions.WorkerCrashedError, ray.exceptions.OutOfMemoryError):
            yield index, WorkerLostError(f"its Ray worker died {_RETRIES + 1} times")


def _check_reachable(address: str) -> None:
    """Ray itself would retry a wrong address for many minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if port.isdecimal():
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except (OSError, OverflowError) as error:
            raise ValueError(f"no Ray cluster answers at {address}: {error}") from None
    elif address != "auto":
        raise ValueError(
            f"a Ray address is HOST:PORT, ray://HOST:PORT, auto or local, not {address!r}"
        )
