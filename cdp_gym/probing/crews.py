"""Runs several tests at a time, and loses no answer when one of them fails."""

import warnings
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread

Test = Callable[[int], bool]


class UntestableError(Exception):
    """A tester raises this to say that it cannot test a link, which is then skipped."""


def run_crews(
    wanted: Callable[[], list[int]], test: Test, record: Callable[[int, bool | None], None],
    crews: int,
) -> None:  # fmt: skip
    """Keep the `wanted` tests running, and `record` each answer, or None for a skip, as it comes.

    A test that has begun is paid for, so it is waited for even after a verdict or a failure.
    """
    reports: SimpleQueue[tuple[int, bool | BaseException]] = SimpleQueue()
    running, failures = set[int](), list[Exception]()

    def work(edge: int) -> None:
        try:
            reports.put((edge, test(edge)))
        except BaseException as error:
            reports.put((edge, error))

    while True:
        try:
            # Answers that are in already are recorded first, and may spare a test.
            for edge in wanted() if reports.empty() and not failures else []:
                if edge not in running and len(running) < crews:
                    running.add(edge)
                    if crews == 1:
                        work(edge)
                    else:  # unlike a pool's threads, these do not hold up an exit after Ctrl-C
                        Thread(target=work, args=(edge,), daemon=True).start()
        except Exception as error:
            failures.append(error)
        if not running:
            break
        edge, report = reports.get()
        running.remove(edge)
        try:
            _hand_over(edge, report, record)
        except Exception as error:
            failures.append(error)
    for failure in failures[1:]:
        warnings.warn(str(failure), stacklevel=2)
    if failures:
        raise failures[0]


def _hand_over(
    edge: int, report: bool | BaseException, record: Callable[[int, bool | None], None]
) -> None:
    if isinstance(report, UntestableError):
        record(edge, None)
    elif isinstance(report, BaseException):
        raise report
    else:
        record(edge, as_answer(report))


def as_answer(value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"an answer is True (present) or False (absent), not {value!r}")
    return bool(value)
