"""From a file to its network: reads it in its format, then settles what any format leaves open."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cdp_gym.network import ordered_ends
from cdp_gym.readers.common.direction import Direction
from cdp_gym.readers.common.link_ids import settle_ids
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request
from cdp_gym.readers.doubles import lists_all_both_ways, settle_reverses, settle_spellings
from cdp_gym.readers.recognise import parse, plain_name
from cdp_gym.readers.sites import SiteSource, with_file_sites
from cdp_gym.support.checks import ArgumentError
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import explain


def read_network(
    path: PathLike, directed: bool | None = None, sites: SiteSource = None, **options: Any
) -> Parsed:
    """`load_network`, with an account of how the file was read."""
    if unknown := sorted(options.keys() - ReadOptions.__dataclass_fields__.keys()):
        raise ArgumentError(f"unknown option for reading a graph: {', '.join(unknown)}")
    asked = None if directed is None else bool(directed)
    request = Request(Path(path), ReadOptions(**options), asked)
    parsed, name = parse(request), plain_name(request.path)
    network = replace(parsed.network, name=parsed.network.name or name.stem)
    columns = dict(parsed.columns)
    if name.suffix.lower() == ".cites":  # Cora's format: a line is "cited citing"
        network = replace(network, tails=network.heads, heads=network.tails)
        if "from" in columns:
            columns["from"], columns["to"] = columns["to"], columns["from"]
    parsed = settle_ids(request, settle(request, replace(parsed, network=network, columns=columns)))
    if parsed.why_columns:
        roles = ", ".join(f"{role} = {title}" for role, title in parsed.columns.items())
        explain(request.path, f"{roles}; {parsed.why_columns}")
    return with_file_sites(request, parsed, sites)


def settle(request: Request, parsed: Parsed) -> Parsed:
    """Decide the direction, and deal with the nodes and the links that are there twice."""
    path, options, stated = request.path, request.options, parsed.direction
    direction = _direction(request, parsed)
    network = replace(parsed.network, directed=bool(direction.directed), one_way=direction.one_way)
    if not parsed.is_exact or options.spellings:
        network = settle_spellings(path, network, options.spellings)
    if not parsed.is_exact or options.both_directions or network.directed != bool(stated.directed):
        network = settle_reverses(path, network, options.both_directions, not parsed.is_exact)
    if not stated.is_stated and request.directed is None and lists_all_both_ways(network):
        request.note(
            "every link is listed in both directions, and is read as two one-way links that fail "
            "independently; settle it with --undirected or --directed"
        )
    if parsed.ends_in_node_order and not network.directed:
        tails, heads = ordered_ends(network)
        network = replace(network, tails=tails, heads=heads)
    return replace(parsed, network=network, direction=direction)


def _direction(request: Request, parsed: Parsed) -> Direction:
    stated, asked = parsed.direction, request.directed
    if request.options.one_way_column is not None:
        if stated.column is None:
            raise request.error(None, "has no columns or attributes for --one-way-column to name")
        if asked:
            raise request.error(None, "--directed makes all links one-way; drop --one-way-column")
        asked = None  # --undirected then speaks of the other links, as the column does
    if asked is None or (parsed.is_exact and stated.one_way and not asked):
        if stated.fault:
            advice = "write yes or no, and swap the ends of a link that runs back, or give "
            advice += "--directed or --undirected to read all links as one kind"
            raise request.error(None, f"{stated.fault}; {advice}")
        if stated.doubt:
            request.note(stated.doubt)
        return stated._replace(directed=stated.directed is not False and not stated.one_way)
    flag = f"--{'' if asked else 'un'}directed is given"
    if stated.one_way or stated.fault or (stated.column and stated.directed and not asked):
        request.note(
            f"{flag}, so every link is read as {'one' if asked else 'two'}-way, though some are "
            f"not ({stated.why}); without it each link keeps its own direction",
        )
    against = stated.is_stated and stated.directed != asked
    return Direction(asked, flag + ", though the file says otherwise" * against)
