"""`cdp-gym solve`."""

import math
import sys
import time
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cdp_cli.chance import connection_chance
from cdp_cli.commands.options import Json, Known, MaxTests, Reading, Seed, with_reading
from cdp_cli.output import print_json, say, show

if TYPE_CHECKING:
    from cdp_baselines import Solution
    from cdp_gym import Policy, UncertainGraph

# With an empty cache, a graph of so few edges is solved sooner in plain Python than the search is
# compiled. The time limit must be long enough not to notice, and any limit on tests low.
_FEW_EDGES, _FEW_TESTS, _AMPLE_SECONDS = 13, 4, 60.0
# The chance of a connection gets this share of the time limit, or at least so many seconds.
_CHANCE_SHARE, _CHANCE_SECONDS = 0.25, 0.5
# The likeliest plan to decide gets this share if it is only offered, and this one if it is wanted.
_OFFER_SHARE, _DECISIVE_SHARE, _LONGEST_OFFER = 0.1, 0.5, 12.0


@with_reading
def solve(
    reading: Reading,
    graph: Annotated[str, Argument(help="A file, a data set or a built-in name.")] = "default",
    time_limit: Annotated[float, Option(help="Seconds; inf for no limit.")] = 120.0,
    memory_limit: Annotated[float, Option(help="Megabytes for the search's table.")] = 3500.0,
    max_tests: MaxTests = None,
    known: Known = None,
    policy: Annotated[
        str,
        Option(
            help="Name another to describe its plan, with no search. With --max-tests, decisive is "
            "the likeliest to reach a verdict."
        ),
    ] = "optimal",
    tree: Annotated[
        list[Path] | None,
        Option(
            help="Export the plan: as a checklist in .txt or .html, or as a decision tree in "
            ".json, .png, .svg or .pdf."
        ),
    ] = None,
    depth: Annotated[
        int | None,
        Option(min=1, help="Export only this many tests ahead. Alone, it prints the checklist."),
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Find the strategy of least expected cost, or bounds on it. Ctrl-C stops with the bounds."""
    from cdp_cli.plans import PlanRequest
    from cdp_cli.solve_report import table
    from cdp_gym import load_known
    from cdp_gym.support.checks import check_positive

    if time_limit != math.inf:
        check_positive("time_limit", time_limit)
    if json and depth and not tree:
        raise ValueError("with --json, --depth needs a file to write: give --tree")
    request = PlanRequest(tree or [], depth, max_tests)
    if any(path.exists() and Path(graph).exists() and path.samefile(graph) for path in tree or []):
        raise ValueError(f"--tree would overwrite the graph {graph}")
    loaded = reading.graph(graph, seed)
    if known is not None:
        loaded = loaded.with_known(load_known(known, loaded, encoding=reading.encoding))
    if loaded.history is not None:
        say("note: solve assumes that edges fail independently, and ignores the graph's history")
    memory = 1e6 * check_positive("memory_limit", memory_limit)
    is_quick = policy == "optimal" and (max_tests or 0) <= _FEW_TESTS
    with _plain_if_small(loaded, time_limit) if is_quick else nullcontext():
        request.refuse_if_hopeless(loaded)
        with redirect_stdout(sys.stderr):  # a user's policy may print
            solution, result = _solved(loaded, policy, max_tests, time_limit, memory, seed)
        if json:
            print_json(result)
        else:
            show(table(result, loaded))
        request.write(solution.policy, solution.optimal)


def _solved(
    graph: "UncertainGraph", policy: str, max_tests: int | None, time_limit: float, memory: float,
    seed: int,
) -> tuple["Solution", dict[str, Any]]:  # fmt: skip
    from cdp_baselines import solving
    from cdp_cli.solve_report import summary
    from cdp_gym.kernels.clock import now

    started = now()
    chance = connection_chance(graph, seed, max(_CHANCE_SECONDS, _CHANCE_SHARE * time_limit))
    given = None if policy == "optimal" else _given_policy(policy, graph, max_tests, time_limit)
    decides_at_best = _decides_at_best(graph, given, max_tests, time_limit)
    left = time_limit - (now() - started)
    if given is not None:
        solution = solving.appraise(given, max(time_limit / 4, left), max_tests)
    else:
        solution = solving.solve(
            graph, None if time_limit == math.inf else max(time_limit / 2, left),
            memory_limit=memory, max_tests=max_tests, on_bounds=_BoundsReport(), profile=True,
        )  # fmt: skip
    return solution, summary(solution, chance, decides_at_best)


def _given_policy(
    name: str, graph: "UncertainGraph", max_tests: int | None, time_limit: float
) -> "Policy":
    from cdp_gym import make_policy
    from cdp_gym.policy import as_policy
    from cdp_gym.registry import parse_name

    plain, written = parse_name(name)
    options: dict[str, Any] = {}
    if plain == "decisive":
        seconds = min(_DECISIVE_SHARE * time_limit, sys.float_info.max)
        options = {"max_tests": max_tests, "time_limit": seconds}
    unwritten = {key: value for key, value in options.items() if key not in written}
    return as_policy(graph, make_policy(name, graph, **unwritten))


def _decides_at_best(
    graph: "UncertainGraph", given: "Policy | None", max_tests: int | None, time_limit: float
) -> float | None:
    from cdp_baselines import Decisive

    if isinstance(given, Decisive) and given.max_tests == max_tests:
        return given.chance
    return Decisive(graph, max_tests, min(_LONGEST_OFFER, _OFFER_SHARE * time_limit)).chance


def _plain_if_small(graph: "UncertainGraph", time_limit: float) -> AbstractContextManager[None]:
    from cdp_baselines.exact.kernels.search import search
    from cdp_gym.kernels.compile import is_compiled, uncompiled

    if graph.num_edges > _FEW_EDGES or time_limit < _AMPLE_SECONDS or is_compiled(search):
        return nullcontext()
    import_module("cdp_agents.loading")  # the fallback after Ctrl-C
    return uncompiled()


class _BoundsReport:
    """Shows the bounds as they close, but says nothing about a problem that is solved at once."""

    def __init__(self) -> None:
        self._started = self._last = time.monotonic()

    def __call__(self, lower: float, upper: float) -> None:
        if (now := time.monotonic()) - self._last > 0.3 and lower < upper < math.inf:
            self._last = now
            say(f"{now - self._started:6.1f} s  lower bound {lower:.6g}  best policy {upper:.6g}")
