"""One job of a sweep: one policy on one graph, or the graph's optimum."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from cdp_baselines.benchmarking.reference import MOST_EDGES, MOST_TESTS, is_small, reference_cost
from cdp_gym import UncertainGraph, builtin_graph, generators, initial_state
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.exact import TreeTooLargeError, default_max_nodes, walk_trees
from cdp_gym.evaluation.sampled import Estimate, play_worlds, world_keys
from cdp_gym.registry import make_policy, make_seeded_policy, policy_names
from cdp_gym.support.checks import most_tests

Result = dict[str, Any]

_MOST_NODES = 300_000


@dataclass(frozen=True)
class Task:
    """With `policy` None, it asks for the optimum, or else for a lower bound."""

    graph: UncertainGraph
    policy: str | None
    episodes: int
    seed: int
    max_tests: int | None = None
    try_exact: bool = True
    timeout: float = 600.0
    import_from: str = ""


class _OutOfTime(BaseException):
    """Not an Exception, so that a policy's own handlers let it through."""


def measure(task: Task) -> Result:
    """Never raises for a policy's fault: that becomes the result's `status` and `error`."""
    if task.import_from and task.import_from not in sys.path:
        sys.path.append(task.import_from)
    try:
        with redirect_stdout(sys.stderr):
            if task.policy is None:
                value, kind = reference_cost(task.graph, task.max_tests)
                return {"status": "ok", "floor": value, "gap_to": kind}
            _warm_up(task.policy, task.graph.num_edges > MOST_EDGES)
            with _alarm(task.timeout):
                return {"status": "ok"} | _price(task, task.policy)
    except (_OutOfTime, TimeoutError):
        return {"status": "timeout", "error": f"took more than {task.timeout:g} s"}
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return {"status": "error", "error": f"{kind}{error}"}


def _price(task: Task, name: str) -> Result:
    graph, started = task.graph, time.monotonic()
    if name == "optimal":  # it alone must know the limit, to be what its name says
        policy = make_policy(name, graph, max_tests=task.max_tests)
    else:
        policy = make_seeded_policy(name, graph, task.seed)
    setup = time.monotonic() - started
    checked = CheckedPolicy(graph, policy, started + task.timeout)
    tests = most_tests(task.max_tests, graph.num_edges)
    fits = task.try_exact and is_small(graph, task.max_tests)
    result: Result
    if fits and (cost := _exact_cost(checked, tests)) is not None:
        result = {"expected_cost": cost, "stderr": 0.0, "margin": 0.0, "episodes": 0}
    else:
        keys = world_keys(task.seed, task.episodes)
        found = Estimate.of(
            np.concatenate([*play_worlds(checked, initial_state(graph), keys, tests)])
        )
        spread = {"stderr": found.stderr, "margin": found.margin}
        result = {name: value if math.isfinite(value) else None for name, value in spread.items()}
        result |= {"expected_cost": found.mean, "episodes": task.episodes}
        result["costs"] = found.costs.tolist()
    return result | {
        "method": str(getattr(policy, "method", "")),
        "seconds_per_decision": checked.seconds / max(1, checked.decisions),
        "setup_seconds": setup,
    }


def _exact_cost(checked: CheckedPolicy, tests: int) -> float | None:
    """A policy that does not say whether it is deterministic must give one cost twice."""
    claim = getattr(checked.policy, "deterministic", None)
    start = initial_state(checked.graph)[None]
    limit = min(_MOST_NODES, max(2**MOST_TESTS, default_max_nodes(checked.graph)))
    walks = {None: 2, True: 1, False: 0}[claim if claim is None else bool(claim)]
    try:
        costs = {float(walk_trees(checked, start, tests, limit)[0]) for _ in range(walks)}
    except TreeTooLargeError:
        return None
    return costs.pop() if len(costs) == 1 else None


@cache
def _warm_up(name: str, large: bool) -> None:
    """Load a built-in policy's kernels now, so that this counts in neither limits nor timings."""
    if name in policy_names() and name != "optimal":
        graph = generators.strip(40, 3, seed=0) if large else builtin_graph()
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
