"""Reads graphs from files as people save them, and writes the project's own format."""

from pathlib import Path
from typing import Any

from cdp_gym.graph import UncertainGraph
from cdp_gym.graph_parts import Terminals
from cdp_gym.network import Network
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.days.load import load_history, load_known, load_worlds
from cdp_gym.readers.formats.own import save_graph
from cdp_gym.readers.load import read_network
from cdp_gym.readers.sites import SiteSource
from cdp_gym.recipe import apply_recipe, recipe_note
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import ReadNotice, notify

__all__ = [
    "ReadNotice",
    "ReadOptions",
    "load_graph",
    "load_history",
    "load_known",
    "load_network",
    "load_worlds",
    "save_graph",
]


def load_network(
    path: PathLike, directed: bool | None = None, *, sites: SiteSource = None, **options: Any
) -> Network:
    """Read a file's edges, without needing terminals.

    Args:
        path: A file in any format that `load_graph` reads.
        directed: The default is what the file says, or else True.
        sites: The nodes that can fail, as for `load_graph`.
        **options: The fields of `ReadOptions`.

    Returns:
        The network, with whatever the file says of p, costs, terminals, names and positions.
    """
    return read_network(path, directed, sites, **options).network


def load_graph(
    path: PathLike,
    source: Terminals = None,
    target: Terminals = None,
    directed: bool | None = None,
    *,
    seed: int = 0,
    neighbourhood: str = "open",
    sites: SiteSource = None,
    **options: Any,
) -> UncertainGraph:
    """Read an uncertain graph from a table, a matrix, or a graph format such as GraphML.

    A file with neither p nor cost gets both from `apply_recipe`, with a `ReadNotice` warning.

    Args:
        path: The file, gzipped or not.
        source: The label or the shown name of s, unless the file says which node that is. `5` and
            `"5"` find the same node. A list gives several, any of which will do.
        target: The like for t.
        directed: The default is what the file says, or else True.
        seed: The seed of the recipe's costs.
        neighbourhood: `open` or `closed`, for the recipe's probabilities.
        sites: The nodes that can fail: a table of node, p and cost, the name of another sheet, or a
            dict of `(p, cost)`. True takes them from the file's own node attributes or sheets, and
            False ignores those without a notice.
        **options: The fields of `ReadOptions`.

    Returns:
        The graph. Edge i is the file's i-th edge, and any sites follow.

    Raises:
        ValueError: If anything in the file is wrong or ambiguous. The message names the place.
    """
    network = load_network(path, directed, sites=sites, **options)
    try:
        graph = apply_recipe(network, seed, neighbourhood).graph(source, target)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    announce_recipe(path, network, seed, neighbourhood)
    return graph


def announce_recipe(path: PathLike, network: Network, seed: int, neighbourhood: str) -> str:
    """A bare edge list never gets its numbers in silence. Returns what it got, if anything."""
    note = recipe_note(seed, neighbourhood) if network.p is None else ""
    if note:
        notify(Path(path), f"gives no p or cost, so it gets {note}")
    return note
