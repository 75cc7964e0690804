"""The picture of a network before any test, which `cdp-gym inspect` saves."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cdp_gym.network import Network, edge_numbers, shown_id
from cdp_gym.rendering.layout import given_places, place_nodes
from cdp_gym.rendering.network_map import NetworkMap
from cdp_gym.rendering.picture import (
    KNOWN_STYLES,
    SITE_KEY,
    add_legend,
    blank_axes,
    id_prefix,
    site_mark,
)
from cdp_gym.rendering.scene import MOST_SHOWN, most_drawn
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import printable
from cdp_gym.support.files import PathLike, replacing

_WIDTH, _HEIGHT, _DPI = 11.0, 8.0, 130
_MOST_NAMED, _MOST_NAMED_IN_A_CROWD = 120, 40
_MATTERS: dict[str, Any] = {"label": "can matter", "color": "#33597f"}
_IDLE: dict[str, Any] = {"label": "cannot matter", "color": "#b4b4b4", "linestyle": (0, (3, 2))}


def save_overview(network: Network, relevant: Array | None, path: PathLike) -> None:
    """`relevant` marks the edges that can matter between the network's terminals, if it has any."""
    if network.num_edges > (most := 5 * most_drawn(network)):
        raise ValueError(
            f"{network.name} has {network.num_edges:,} links; its picture takes {most:,} at most"
        )
    figure = draw_overview(network, relevant)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=_DPI)


def draw_overview(network: Network, relevant: Array | None) -> Figure:
    figure, edges = Figure(figsize=(_WIDTH, _HEIGHT)), network.num_edges
    axes = blank_axes(figure, (_WIDTH, _HEIGHT))
    points = place_nodes(network, _WIDTH - 1.4, _HEIGHT - 1.7, 0.3) + 0.7 + 0.8j
    drawing = NetworkMap(axes, network, points, (0.05, _WIDTH - 0.05, 0.4, _HEIGHT - 0.5))
    p, cost = edge_numbers(network)
    is_open = cost > 0
    matters = is_open if relevant is None else relevant
    # A few links in doubt stand out among thousands that are known.
    width, known_width = np.clip(18 / np.sqrt([max(1, is_open.sum()), edges]), 0.25, 1.5).tolist()
    keys = [] if relevant is None else [_MATTERS, _IDLE]
    drawing.links(np.flatnonzero(is_open & ~matters), 0.08, 1, linewidth=0.8 * width, **_IDLE)
    drawing.links(np.flatnonzero(matters), 0.04 + 0.07 * width, linewidth=width, **_MATTERS)
    for marks, style in ((is_open & ~matters, _IDLE), (matters, _MATTERS)):
        drawing.sites(np.flatnonzero(marks), 3 + 4 * width, **site_mark(UNTESTED, style["color"]))
    for state in (PRESENT, ABSENT):
        known, style = np.flatnonzero(~is_open & (p == state)), KNOWN_STYLES[state]
        drawing.links(known, 0.04 + 0.07 * known_width, 1, **style | {"linewidth": known_width})
        drawing.sites(known, 3 + 4 * known_width, **site_mark(state, style["color"]))
        keys += [style] * bool(len(known))
    link_ends = np.concatenate([network.tails, network.heads])
    degree, open_degree = (
        np.bincount(link_ends),
        np.bincount(link_ends, np.tile(is_open[:edges], 2)),
    )
    nodes = np.lexsort((-degree, -open_degree))[: np.count_nonzero(degree)]
    drawing.dots(nodes, 1 + 3 * known_width, "#1d2f42")
    drawing.avoid(np.flatnonzero(matters)[:500])
    ends = drawing.terminals()
    named = nodes if len(nodes) <= _MOST_NAMED else nodes[:_MOST_NAMED_IN_A_CROWD]
    drawing.name_nodes((node for node in named if node not in ends), 9 if edges < 150 else 8)
    keys += [SITE_KEY] * bool(network.sites)
    notes = (
        []
        if given_places(network) is not None
        else ["no positions are given, so the layout is made up"]
    )
    if edges <= MOST_SHOWN and network.p is not None and network.cost is not None:
        notes.insert(0, "labels: p | cost")
        for edge in np.flatnonzero(is_open).tolist():
            mark = "\u25c7 " if edge >= edges else id_prefix(network, edge)
            drawing.name_link(edge, f"{mark}{p[edge]:.3g} | {cost[edge]:.4g}", 8)
    elif network.link_ids:
        for edge in np.flatnonzero(matters[:edges])[:_MOST_NAMED].tolist():
            drawing.name_link(edge, printable(shown_id(network, edge), 16), 7)
    if len(named) < len(nodes):
        notes.insert(
            0, f"the nodes with the most {'links' if is_open.all() else 'in doubt'} are named"
        )
    add_legend(axes, keys, notes)
    kind = "directed links" if network.directed else "undirected links"
    kind = f"links, {len(network.one_way):,} of them one-way" if network.one_way else kind
    title = f"{printable(network.name, 60)}: {len(network.nodes):,} nodes, {edges:,} {kind}"
    axes.text(_WIDTH / 2, _HEIGHT - 0.3, title, size=13, ha="center", va="center", parse_math=False)
    return figure
