"""Built-in graphs, and the one way in which a graph argument becomes a graph."""

import os
from collections.abc import Mapping
from typing import Any

from cdp_gym.data.suites import ALL_SUITES, load_suite
from cdp_gym.graph import UncertainGraph
from cdp_gym.network import Network
from cdp_gym.readers import load_graph
from cdp_gym.readers.doubles import with_direction
from cdp_gym.readers.formats.own import graph_from_dict
from cdp_gym.readers.sites import take_sites
from cdp_gym.support.checks import ArgumentError
from cdp_gym.support.files import PathLike

__all__ = ["builtin_graph"]

AnyGraph = UncertainGraph | PathLike | Mapping[str, Any]

# `default` is part of the rules of STConnectivity-v0, so it never changes.
_EDGES = {
    "default": [
        ("s", "a", 0.85, 46), ("s", "b", 0.45, 58), ("s", "c", 0.70, 37), ("a", "b", 0.30, 41),
        ("c", "b", 0.80, 63), ("a", "d", 0.25, 52), ("b", "d", 0.65, 34), ("b", "e", 0.55, 49),
        ("c", "e", 0.15, 43), ("d", "e", 0.90, 67), ("d", "t", 0.40, 55), ("e", "t", 0.75, 61),
    ],
    "figure2": [("s", "t", 0.2, 3), ("s", "a", 0.5, 5), ("a", "t", 0.6, 2)],
}  # fmt: skip
NAMES = tuple(_EDGES)


def home_suite(name: str) -> str:
    """The built-in suite whose graphs have names like this one, or nothing."""
    size = name.split("-")[2] if name.count("-") == 3 else ""
    home = "backbones" if name.startswith("backbone-") else f"edges{size}"
    return home if home in ALL_SUITES else ""


def find_builtin(name: str) -> UncertainGraph | None:
    if name in _EDGES:
        return UncertainGraph.from_edges(_EDGES[name], "s", "t", name=name)
    suite = load_suite(home) if (home := home_suite(name)) else []
    return next((instance.graph for instance in suite if instance.graph.name == name), None)


def builtin_graph(name: str = "default") -> UncertainGraph:
    """Get a graph that ships with the package.

    Args:
        name: `default` (12 edges), `figure2` (the paper's example of three edges), or the name of a
            suite's graph, such as `mesh-wide-16-0`.

    Returns:
        The graph.
    """
    graph = find_builtin(name)
    if graph is None:
        raise ValueError(
            f"{name!r} is neither a file nor a built-in graph; those are {', '.join(NAMES)}, "
            "and the suites' graphs, such as mesh-wide-16-0"
        )
    return graph


def as_graph(graph: AnyGraph | None, **reading: Any) -> UncertainGraph:
    """A graph as it is, by its built-in name, from a file, or from a stored spec's dict."""
    if isinstance(graph, os.PathLike) or (isinstance(graph, str) and os.path.isfile(graph)):
        return load_graph(graph, **reading)
    if graph is None or isinstance(graph, str):
        graph = builtin_graph("default" if graph is None else graph)
    elif isinstance(graph, Mapping):
        graph = graph_from_dict(graph)
    if not isinstance(graph, UncertainGraph):
        raise ValueError(
            f"graph must be an UncertainGraph, a file or a name, not {type(graph).__name__}"
        )
    given = {name: value for name, value in reading.items() if value is not None}
    if not given:
        return graph
    network = take_sites(Network.of(graph), given)
    if unused := given.keys() - {"source", "target", "directed", "both_directions"}:
        raise ArgumentError(
            f"{', '.join(sorted(unused))}: no such option, unless the graph is a file"
        )
    direction = given.pop("directed", None), given.pop("both_directions", None)
    return with_direction(network, *direction).graph(**given)
