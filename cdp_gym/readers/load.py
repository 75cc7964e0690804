"""From a file to its network: reads it in its format, then settles what any format leaves open."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.doubles import lists_all_both_ways, settle_reverses, settle_spellings
from cdp_gym.readers.recognise import parse, plain_name
from cdp_gym.support.checks import ArgumentError
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import notify


def read_network(path: PathLike, directed: bool | None = None, **options: Any) -> Parsed:
    """`load_network`, with an account of how the file was read."""
    if unknown := sorted(options.keys() - ReadOptions.__dataclass_fields__.keys()):
        raise ArgumentError(f"unknown option for reading a graph: {', '.join(unknown)}")
    request = Request(
        Path(path), ReadOptions(**options), None if directed is None else bool(directed)
    )
    parsed, name = parse(request), plain_name(request.path)
    network = replace(parsed.network, name=parsed.network.name or name.stem)
    columns = dict(parsed.columns)
    if name.suffix.lower() == ".cites":  # Cora's format: a line is "cited citing"
        network = replace(network, tails=network.heads, heads=network.tails)
        if "from" in columns:
            columns["from"], columns["to"] = columns["to"], columns["from"]
    return settle(request, replace(parsed, network=network, columns=columns))


def settle(request: Request, parsed: Parsed) -> Parsed:
    """Decide the direction, and deal with the nodes and the links that are there twice."""
    path, options, stated = request.path, request.options, parsed.direction
    direction = _direction(request, stated)
    network = replace(parsed.network, directed=bool(direction.directed))
    if not parsed.is_exact or options.spellings:
        network = settle_spellings(path, network, options.spellings)
    if not parsed.is_exact or options.both_directions or network.directed != stated.directed:
        network = settle_reverses(path, network, options.both_directions, not parsed.is_exact)
    if stated.directed is None and request.directed is None and lists_all_both_ways(network):
        notify(
            path,
            "every link is listed in both directions, and is read as two one-way links that fail "
            "independently; settle it with --undirected or --directed",
        )
    if parsed.ends_in_node_order and not network.directed:
        tails, heads = np.sort([network.tails, network.heads], axis=0)
        network = replace(network, tails=tails, heads=heads)
    return replace(parsed, network=network, direction=direction)


def _direction(request: Request, stated: Direction) -> Direction:
    if request.directed is not None:
        why = f"--{'' if request.directed else 'un'}directed is given"
        against = stated.mixed or stated.directed not in (None, request.directed)
        return Direction(request.directed, why + ", though the file says otherwise" * against)
    if stated.mixed:
        raise request.error(
            None,
            f"has both directed and undirected edges ({stated.why}), which cannot be mixed; "
            "--directed or --undirected reads all as one kind",
        )
    return stated._replace(directed=stated.directed is not False)
