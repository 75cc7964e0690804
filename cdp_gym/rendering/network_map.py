"""Draws a whole network: every link as a line, and labels only where there is room."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.textpath import TextPath

from cdp_gym.network import Network, is_one_way, shown_name, terminal_nodes
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import printable

_MOST_FAINT_ARROWS = 1000
# A label is left out if it would hide more, where a node counts 2 and a whole link 17.
_MOST_HIDDEN = 12
# Where a label may sit, from the best place to the worst, in units of its own size.
_SIDES = np.array([1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j])


class NetworkMap:
    """The axes' unit is an inch, and `points` has a complex number for each node.

    Edges are numbered as in a graph, so the sites follow the links.
    """

    def __init__(
        self, axes: Axes, network: Network, points: Array, frame: tuple[float, ...]
    ) -> None:
        self._axes, self._network, self._points, self._frame = axes, network, points, frame
        position = {node: at for at, node in enumerate(network.nodes)} if network.sites else {}
        sites = points[[position[node] for node in network.sites or ()]]
        self._curves = np.vstack([_curves(network, points), sites[:, None].repeat(5, axis=1)])
        self._is_one_way = is_one_way(network)
        self._taken: list[tuple[complex, complex]] = []  # each box's centre and half its size
        self._obstacles = np.empty(0, complex)

    def links(self, edges: Array, arrow: float = 0.0, zorder: float = 2, **style: Any) -> None:
        """`arrow` is the length of the heads, which one-way links get. Sites are passed over."""
        edges = edges[edges < self._network.num_edges]
        lines = LineCollection(_pairs(self._curves[edges]), zorder=zorder, **style)
        self._axes.add_collection(lines)
        curves = self._curves[edges[self._is_one_way[edges]]]
        if arrow and 0 < len(curves) <= _MOST_FAINT_ARROWS:
            along = curves[:, 3] - curves[:, 2]
            size = np.minimum(arrow, 1.6 * np.abs(along)) * np.exp(1j * np.angle(along))
            corners = curves[:, 3, None] + size[:, None] * [0.5, -0.5 + 0.38j, -0.5 - 0.38j]
            heads = PolyCollection(_pairs(corners), color=style["color"], lw=0, zorder=zorder)
            self._axes.add_collection(heads)

    def sites(self, edges: Array, size: float, zorder: float = 4.5, **style: Any) -> None:
        """Mark those of the edges that are sites."""
        at = self._curves[edges[edges >= self._network.num_edges], 0]
        self._axes.plot(at.real, at.imag, linestyle="", markersize=size, zorder=zorder, **style)

    def avoid(self, edges: Array) -> None:
        """Labels keep off these links if they can."""
        curves = self._curves[edges]
        between = [curves[:, :-1] + np.diff(curves) * share for share in (0, 0.25, 0.5, 0.75)]
        self._obstacles = np.concatenate([self._obstacles, np.ravel(between), curves[:, -1]])

    def dots(self, nodes: Array, size: float, color: str, zorder: float = 4) -> None:
        at = self._points[nodes]
        self._axes.scatter(at.real, at.imag, size**2, color, linewidths=0, zorder=zorder)

    def terminals(self) -> list[int]:
        """Mark and name the sources and the targets, if there are any. Returns their positions."""
        roles = terminal_nodes(self._network).items()
        nodes = {node: role for role, positions in roles for node in positions}
        size = 14 if self._network.sites else 9  # with room for a site's mark
        for node in nodes:
            at = self._points[node]
            self._axes.plot(at.real, at.imag, "sk", ms=size, mfc="white", mew=2, zorder=4.2)
            self._taken.append((at, 0.08 + 0.08j))
        for node, role in nodes.items():
            text, box = f"{role}: {self._name(node)}", {"ec": "black", "lw": 1, "alpha": 1}
            self._label(self._points[node], text, 9.5, box, weight="bold", must=True)
        return list(nodes)

    def name_nodes(self, nodes: Iterable[int], size: float) -> None:
        for node in nodes:
            self._label(self._points[node], self._name(node), size, {})

    def name_link(self, edge: int, text: str, size: float, **box: Any) -> None:
        is_link = edge < self._network.num_edges
        self._label(self._curves[edge, 2], text, size, box, is_centred=is_link and not box)

    def _name(self, node: int) -> str:
        return printable(shown_name(self._network, self._network.nodes[node]), 20)

    def _label(
        self,
        at: complex,
        text: str,
        size: float,
        box: dict[str, Any],
        weight: str = "normal",
        must: bool = False,
        is_centred: bool = False,
    ) -> None:
        """Write beside a point, on the side that hides least. With no room, write nothing."""
        width = TextPath((0, 0), text.replace("$", "S") + ".", size=size).vertices[:, 0].max() / 72
        half = complex((1.16 if weight == "bold" else 1) * width / 2 + 0.02, size / 120 + 0.02)
        gap = np.where(np.abs(_SIDES) > 1, 0.02, 0.05) + 0.05 * (must + bool(self._network.sites))
        offsets = _SIDES.real * (half.real + gap) + 1j * _SIDES.imag * (half.imag + gap)
        spots = at + np.concatenate([[0] * is_centred, offsets])
        left, right, bottom, top = self._frame
        spots = spots.real.clip(left + half.real, right - half.real) + 1j * spots.imag.clip(
            bottom + half.imag, top - half.imag
        )
        clashes = np.zeros(len(spots))
        for centre, other in self._taken:
            clashes += _within(spots - centre, half + other)
        hidden = _within(spots[:, None] - self._obstacles, half).sum(1)
        hidden = hidden + 2 * _within(spots[:, None] - self._points, half).sum(1)
        best = int(np.argmin(1e9 * clashes + hidden))
        if not must and (clashes[best] or (hidden[best] > _MOST_HIDDEN and not is_centred)):
            return
        self._taken.append((spots[best], half))
        bbox = {"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0, "alpha": 0.8} | box
        self._axes.text(
            spots[best].real, spots[best].imag, text, size=size, weight=weight, bbox=bbox,
            ha="center", va="center", parse_math=False, zorder=6,
        )  # fmt: skip


def _within(offsets: Array, half: complex) -> Array:
    return (np.abs(offsets.real) < half.real) & (np.abs(offsets.imag) < half.imag)


def _pairs(points: Array) -> Any:
    return np.stack([points.real, points.imag], axis=-1)


def _curves(network: Network, points: Array) -> Array:
    """Five points along each edge. Those between the same two nodes bow apart."""
    tails, heads = (np.asarray(ends, np.int64) for ends in (network.tails, network.heads))
    between = np.minimum(tails, heads) * len(points) + np.maximum(tails, heads)
    order = np.argsort(between, kind="stable")
    _, starts, sizes = np.unique(between[order], return_index=True, return_counts=True)
    lane = np.empty(len(order))
    lane[order] = np.arange(len(order)) - np.repeat(starts + (sizes - 1) / 2, sizes)
    along, span = np.linspace(0, 1, 5), points[heads] - points[tails]
    across = 1j * np.exp(1j * np.angle(span)) * np.minimum(0.13, 0.3 * np.abs(span))
    bow = across * lane * np.where(tails < heads, 1, -1)
    curves = points[tails, None] + span[:, None] * along + bow[:, None] * 4 * along * (1 - along)
    curves[tails == heads] += 0.07j * (1 - np.exp(2j * np.pi * along))
    return curves
