"""Gathers what `cdp-gym inspect` reports."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cdp_baselines.benchmarking.cases import one_graph
from cdp_baselines.exact.reach import Reach, judge_reach
from cdp_cli.chance import connection_chance
from cdp_gym import Network, ReadNotice, apply_recipe, load_known
from cdp_gym.data.datasets import dataset_as_asked, is_dataset
from cdp_gym.data.roadmaps import is_roadmap
from cdp_gym.graph import NoPathError
from cdp_gym.graph_parts import Terminals
from cdp_gym.network import edge_numbers, link_id, shown_terminals, terminal_labels
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.parsed import Parsed
from cdp_gym.readers.load import read_network
from cdp_gym.readers.oddities import list_oddities
from cdp_gym.recipe import recipe_note
from cdp_gym.support.arrays import Array

_FIRST_LINKS = 5
_BETWEEN_TERMINALS = (
    "source", "source_name", "target", "target_name", "relevant_edges", "relevant_edges_exact",
    "reliability", "reliability_margin", "reliability_episodes", "proof", "proof_reason",
)  # fmt: skip


class Inspection(NamedTuple):
    """`network` has p, costs and any terminals. `relevant` marks the edges that can matter."""

    facts: dict[str, Any]
    network: Network
    relevant: Array | None


def inspect_network(name: str, seed: int, known: Path | None = None, **reading: Any) -> Inspection:
    neighbourhood = reading.pop("neighbourhood", "open")
    ends = reading.pop("source", None), reading.pop("target", None)
    with _collected_notices(name) as doubts:
        parsed = _understand(name, seed, **reading)
        columns, network = dict(parsed.columns), apply_recipe(parsed.network, seed, neighbourhood)
        if parsed.network.p is None:
            columns |= dict.fromkeys(("p", "cost"), "not in the file, so made up by the recipe")
            doubts.append(f"gives no p or cost, so it gets {recipe_note(seed, neighbourhood)}")
        network = _with_terminals(network, *ends, doubts)
        if known is not None:
            network = _with_known(network, known, reading.get("encoding"))
    p, cost = edge_numbers(network)
    between, relevant = _between_terminals(network, seed, doubts)
    facts = {
        "name": network.name,
        "format": parsed.format,
        "columns": columns,
        "columns_reason": parsed.why_columns or None,
        "unused": list(parsed.unused),
        "directed": network.directed,
        "direction_reason": parsed.direction.why,
        "nodes": len(network.nodes),
        "edges": network.num_edges,
        "one_way": len(network.one_way),
        "sites": len(network.sites or ()),
        "known_up": int(((cost == 0) & (p == 1)).sum()),
        "known_down": int(((cost == 0) & (p == 0)).sum()),
        "p": _range(p[cost > 0] if cost.any() else p),
        "cost": _range(cost[cost > 0] if cost.any() else cost),
        "positions": sum(node in (network.positions or {}) for node in network.nodes),
        "past_days": 0 if network.history is None else len(network.history),
        "first_links": [_link(network, at) for at in range(min(_FIRST_LINKS, network.num_edges))],
        "first_sites": [
            _site(network, at) for at in range(len(p) - network.num_edges)[:_FIRST_LINKS]
        ],
        "suspicious": doubts + list_oddities(network),
    }
    return Inspection(facts | dict.fromkeys(_BETWEEN_TERMINALS) | between, network, relevant)


@contextmanager
def _collected_notices(name: str) -> Iterator[list[str]]:
    """The notices go into the report. If there is to be none, they may explain the error."""
    doubts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ReadNotice)
            yield doubts
        notices = [str(each.message) for each in caught if each.category is ReadNotice]
        doubts[:0] = [notice.removeprefix(f"{Path(name)}: ") for notice in notices]
        caught[:] = [each for each in caught if each.category is not ReadNotice]
    finally:
        for each in caught:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)


def _understand(name: str, seed: int, **reading: Any) -> Parsed:
    data = reading.pop("data", None)
    if os.path.isfile(name):
        return read_network(name, **reading)
    if is_dataset(name):
        network, kind = dataset_as_asked(name, data, **reading), "a data set"
    else:
        network = Network.of(one_graph(name, seed, **reading, **({"data": data} if data else {})))
        kind = "a roadmap" if is_roadmap(name) else "a built-in graph"
    asked = reading.get("directed")
    why = "it is defined so" if asked is None else f"--{'' if asked else 'un'}directed is given"
    return Parsed(network, kind, Direction(network.directed, why), {})


def _with_terminals(
    network: Network, source: Terminals, target: Terminals, doubts: list[str]
) -> Network:
    """A file's own `source` may be a citation, so only terminals that were asked for must exist."""
    ends = {
        "source": network.source if source is None else source,
        "target": network.target if target is None else target,
    }
    if all(end is None for end in ends.values()):
        return network
    try:
        found = [terminal_labels(network, end, role) for role, end in ends.items()]
    except ValueError as error:
        if (source, target) != (None, None):
            raise
        doubts.append(f"the terminals that the file suggests cannot be used: {error}")
        found = [None, None]
    return replace(network, source=found[0], target=found[1])


def _between_terminals(
    network: Network, seed: int, doubts: list[str]
) -> tuple[dict[str, Any], Array | None]:
    if network.source is None:
        return {}, None
    facts = _named(network, "source", network.source) | _named(network, "target", network.target)
    try:
        graph = replace(network, shown_names=None).graph()
    except NoPathError as error:
        doubts.append(str(error))
        facts |= dict.fromkeys(("reliability", "reliability_margin", "reliability_episodes"), 0)
        reach = Reach(
            np.zeros(len(edge_numbers(network)[0]), bool), True, "needless", "no path can exist"
        )
    else:
        facts |= connection_chance(graph, seed)
        reach = judge_reach(graph)
    facts |= {"relevant_edges": int(reach.relevant.sum()), "relevant_edges_exact": reach.is_exact}
    return facts | {"proof": reach.outlook, "proof_reason": reach.why}, reach.relevant


def _named(network: Network, role: str, nodes: Terminals) -> dict[str, Any]:
    return {role: nodes, f"{role}_name": shown_terminals(network, nodes)}


def _link(network: Network, edge: int) -> dict[str, Any]:
    assert network.p is not None
    assert network.cost is not None
    tail, head = (network.nodes[ends[edge]] for ends in (network.tails, network.heads))
    ends = _named(network, "from", tail) | _named(network, "to", head)
    numbers = {"p": float(network.p[edge]), "cost": float(network.cost[edge])}
    more = {"one_way": network.directed or edge in network.one_way}
    return {"edge": edge, **ends, **numbers, **more, "id": link_id(network, edge) or None}


def _site(network: Network, place: int) -> dict[str, Any]:
    node, (p, cost) = list((network.sites or {}).items())[place]
    return {
        "edge": network.num_edges + place,
        **_named(network, "node", node),
        "p": p,
        "cost": cost,
    }


def _with_known(network: Network, path: Path, encoding: str | None) -> Network:
    """The list is read against a graph, which needs terminals. Any link's two ends will do."""
    link = (network.tails != network.heads).argmax()
    ends = (network.nodes[each[link]] for each in (network.tails, network.heads))
    with warnings.catch_warnings(action="ignore"):
        graph = network.graph(*ends)
    known = Network.of(graph.with_known(load_known(path, graph, encoding=encoding)))
    return replace(network, p=known.p, cost=known.cost, sites=known.sites)


def _range(values: Any) -> dict[str, float]:
    least, median, most = np.quantile(values, [0, 0.5, 1]).tolist()
    return {"min": least, "median": median, "max": most}
