"""One job of a sweep: one policy on one graph, or the graph's optimum."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from cdp_baselines.benchmarking.entrants import PolicyObject, make_entrant
from cdp_baselines.benchmarking.reference import (
    MOST_EDGES,
    find_reference,
    is_small,
)
from cdp_baselines.scoring.reference import Reference, hindsight_reference
from cdp_baselines.scoring.score import MOST_NODES, score
from cdp_gym import KnownCost, UncertainGraph, builtin_graph, generators
from cdp_gym.kernels.clock import DeadlineError, now
from cdp_gym.registry import parse_name, policy_names
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import printing_to_stderr

# A `status`, and with it an `error` or the record of a score or of a reference.
Result = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """With `policy` None, it asks for the optimum, or else for a bound and control variates."""

    graph: UncertainGraph
    policy: str | None
    episodes: int
    seed: int
    max_tests: int | None = None
    try_exact: bool = True
    timeout: float = 600.0
    import_from: tuple[str, ...] = ()
    given: PolicyObject | None = None
    stored_bound: KnownCost | None = None
    bound_seconds: float | None = None
    wants_controls: bool = False
    worlds: Array | None = None


class _OutOfTime(BaseException):
    """Not an Exception, so that a policy's own handlers let it through."""


def measure(task: Task) -> Result:
    """Never raises for a policy's fault: that becomes the result's `status` and `error`."""
    find_users_modules(task)
    try:
        with printing_to_stderr():
            if task.policy is None:
                return {"status": "ok"} | _reference(task).to_record()
            if task.given is None:
                name, graph = str(parse_name(task.policy)[0]), task.graph
                _warm_up(name, graph.num_edges > MOST_EDGES, graph.history is not None)
            with _alarm(task.timeout):
                return {"status": "ok"} | _price(task, task.policy)
    except (_OutOfTime, DeadlineError):
        return {"status": "timeout", "error": f"took more than {task.timeout:g} s"}
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return {"status": "error", "error": f"{kind}{error}"}


def find_users_modules(task: Task) -> None:
    sys.path += [folder for folder in task.import_from if folder not in sys.path]


def _reference(task: Task) -> Reference:
    graph = task.graph
    if task.worlds is not None:
        return hindsight_reference(graph, task.worlds, task.max_tests)
    found = find_reference(graph, task.max_tests, task.seed, task.stored_bound, task.bound_seconds)
    return found.with_controls(graph, task.episodes, task.seed) if task.wants_controls else found


def _price(task: Task, name: str) -> Result:
    graph, started, deadline = task.graph, time.monotonic(), now() + task.timeout
    entrant = make_entrant(name, task.given, graph, task.seed, task.max_tests)
    setup = {"setup_seconds": time.monotonic() - started}
    walkable = task.try_exact and task.worlds is None and is_small(graph, task.max_tests)
    found = score(
        graph, entrant, episodes=task.episodes, seed=task.seed, max_tests=task.max_tests,
        max_nodes=MOST_NODES * walkable, worlds=task.worlds, deadline=deadline,
    )  # fmt: skip
    return found.to_record() | setup


@cache
def _warm_up(name: str, large: bool, has_history: bool) -> None:
    """Load a built-in policy's kernels now, so that this counts in neither limits nor timings."""
    if name in policy_names() and name != "optimal":
        graph = generators.strip(40, 3, seed=0) if large else builtin_graph()
        if name == "history" and has_history:
            graph = generators.random_roadmap(30, train=20, test=1, seed=0).graph
        with suppress(Exception), _alarm(120):
            _price(Task(graph, name, episodes=1, seed=0, max_tests=2, try_exact=False), name)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Stop even a policy that never returns, where the system has timer signals."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def ring(*_: Any) -> None:
        raise _OutOfTime

    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8), 1.0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
