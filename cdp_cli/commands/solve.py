"""`cdp-gym solve`."""

import math
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cdp_cli.chance import connection_chance, describe_chance
from cdp_cli.commands.options import Json, Known, MaxTests, Reading, Seed, with_reading
from cdp_cli.output import print_json, say, show

if TYPE_CHECKING:
    from cdp_baselines import Solution
    from cdp_gym import UncertainGraph
    from cdp_gym.support.display import Table

_PICTURES = (".png", ".svg", ".pdf")
# With an empty cache, a graph of so few edges is solved sooner in plain Python than the search is
# compiled. The time limit must be long enough not to notice.
_FEW_EDGES, _AMPLE_SECONDS = 13, 60.0
# The chance of a connection gets this share of the time limit, or at least so many seconds.
_CHANCE_SHARE, _CHANCE_SECONDS = 0.25, 0.5


@with_reading
def solve(
    reading: Reading,
    graph: Annotated[str, Argument(help="A file, a data set or a built-in name.")] = "default",
    time_limit: Annotated[float, Option(help="Seconds; inf for no limit.")] = 120.0,
    memory_limit: Annotated[float, Option(help="Megabytes for the search's table.")] = 3500.0,
    max_tests: MaxTests = None,
    known: Known = None,
    tree: Annotated[
        list[Path] | None, Option(help="Export the strategy as .json, .png, .svg or .pdf.")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Find the strategy of least expected cost, or bounds on it. Ctrl-C stops with the bounds."""
    import cdp_baselines
    from cdp_gym import load_known
    from cdp_gym.kernels.clock import now
    from cdp_gym.support.checks import check_positive
    from cdp_gym.support.extras import require_extra

    if time_limit != math.inf:
        check_positive("time_limit", time_limit)
    for path in tree or []:
        if path.suffix.lower() in _PICTURES:
            require_extra("plot", "a picture of the tree")
        elif path.suffix.lower() != ".json":
            raise ValueError(f"--tree takes a .json, {', '.join(_PICTURES)} file, not {path}")
        if path.exists() and Path(graph).exists() and path.samefile(graph):
            raise ValueError(f"--tree would overwrite the graph {graph}")
    loaded = reading.graph(graph, seed)
    if known is not None:
        loaded = loaded.with_known(load_known(known, loaded, encoding=reading.encoding))
    if loaded.history is not None:
        say("note: solve assumes that edges fail independently, and ignores the graph's history")
    with _plain_if_small(loaded, time_limit):
        started = now()
        chance = connection_chance(loaded, seed, max(_CHANCE_SECONDS, _CHANCE_SHARE * time_limit))
        left = max(time_limit / 2, time_limit - (now() - started))
        solution = cdp_baselines.solve(
            loaded,
            None if time_limit == math.inf else left,
            memory_limit=1e6 * check_positive("memory_limit", memory_limit),
            max_tests=max_tests,
            on_bounds=_BoundsReport(),
        )
        result = _summary(solution, chance)
    if json:
        print_json(result)
    else:
        show(_table(result, loaded))
    if tree:
        _export(solution, tree)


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


def _summary(solution: "Solution", chance: dict[str, Any]) -> dict[str, Any]:
    from cdp_gym import certificate, initial_state, verdict

    graph, estimate = solution.policy.graph, solution.estimate
    connected = verdict(graph, start := initial_state(graph))
    first = solution.policy(start) if connected is None else None
    proof = [] if connected is None else certificate(graph, start).nonzero()[0].tolist()
    return {
        "graph": graph.name,
        "nodes": graph.num_nodes,
        "edges": graph.num_links,
        "sites": graph.num_edges - graph.num_links,
        "known": int((graph.cost == 0).sum()),
        "source": graph.source,
        "target": graph.target,
        "expected_cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "sampled_bound": solution.sampled_bound and asdict(solution.sampled_bound),
        "gap": solution.gap,
        "gap_margin": solution.gap_margin,
        "optimal": solution.optimal,
        "stopped": solution.stopped,
        "policy": solution.policy.name,
        "estimated": estimate is not None,
        "stderr": estimate.stderr if estimate else 0.0,
        "margin": estimate.margin if estimate else 0.0,
        "episodes": estimate.episodes if estimate else 0,
        "first_edge": first,
        "first_link": None if first is None else graph.edge_name(first),
        "connected": connected,
        "certificate_edges": proof,
        **chance,
        "max_tests": solution.max_tests,
        "states": solution.states,
        "seconds": solution.seconds,
    }


def _table(result: dict[str, Any], graph: "UncertainGraph") -> "Table":
    from cdp_gym.network import shown_terminals
    from cdp_gym.support.display import Table, shown_margin

    cost = f"{result['expected_cost']:.6g}"
    if result["estimated"]:
        cost += f" \u00b1 {result['margin']:.3g} (95%, an estimate on {result['episodes']} worlds)"
    heuristic = f"not proved ({result['stopped']}); this is the heuristic {result['policy']}"
    rows = [
        ("expected cost", cost),
        ("lower bound", f"{result['lower_bound']:.6g}"),
        ("optimal", "yes, proved" if result["optimal"] else heuristic),
        ("test first", _first_test(result, graph)),
        ("chance connected", describe_chance(result)),
    ]
    if (bound := result["sampled_bound"]) and result["gap"] is not None:
        gap = f"{result['gap']:.1%}"
        if result["estimated"]:
            gap += f" \u00b1 {shown_margin(result['gap_margin'], '.1%')}"
        rows[2:2] = [
            ("sampled bound", f"{bound['value']:.6g} (not proved; 95% confidence)"),
            ("gap to that", gap),
        ]
    source, target = (shown_terminals(graph, end) for end in (graph.source, graph.target))
    sites = result["sites"]
    size = f"{graph.num_links:,} edges" + f" and {sites:,} site{'s' * (sites > 1)}" * bool(sites)
    size += f" ({result['known']:,} known)" * bool(result["known"])
    return Table(f"{result['graph']}: {size}, {source} to {target}", ("", ""), rows)


def _first_test(result: dict[str, Any], graph: "UncertainGraph") -> str:
    from cdp_gym.network import shown_link

    if (first := result["first_edge"]) is not None:
        return f"{shown_link(graph, first)} (edge {first})"
    proof = ", ".join(shown_link(graph, edge) for edge in result["certificate_edges"])
    return f"nothing, as a {'path' if result['connected'] else 'cut'} is known already: {proof}"


def _export(solution: "Solution", paths: list[Path]) -> None:
    from cdp_gym import decision_tree
    from cdp_gym.support.display import to_json
    from cdp_gym.support.files import write_text

    graph = solution.policy.graph
    tree = decision_tree(graph, solution.policy, solution.max_tests) | {"optimal": solution.optimal}
    for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):
        if path.suffix.lower() == ".json":
            write_text(path, to_json(tree) + "\n")
        else:
            from cdp_gym.rendering.tree import draw_tree

            draw_tree(graph, tree, path)
        say(f"wrote {path}")
