"""Draws a scene. Line style and weight carry the meaning; colour only repeats it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from cdp_gym.graph import UncertainGraph
from cdp_gym.network import Network, link_id, shown_id, shown_name, terminal_nodes
from cdp_gym.rendering.network_map import NetworkMap
from cdp_gym.rendering.scene import MOST_SHOWN, Positions, Scene, Stage, most_drawn
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import printable

# 800 by 560 pixels: video encoders want multiples of 16.
_WIDTH, _HEIGHT, _DPI = 8.0, 5.6, 100
_STYLES: list[dict[str, Any]] = [
    {"label": "absent", "color": "#c0392b", "linewidth": 1.6, "linestyle": (0, (2, 3))},
    {"label": "present", "color": "#14532d", "linewidth": 3.2},
    {"label": "untested", "color": "#8a8a8a", "linewidth": 0.9},
]
_PROOF: dict[str, Any] = {"label": "certificate", "color": "#f7d154", "linewidth": 12}
# What is known from the start, by its state.
KNOWN_STYLES: list[dict[str, Any]] = [
    {"label": "known down", "color": "#d9958e", "linewidth": 1.2, "linestyle": (0, (1, 2))},
    {"label": "known up", "color": "#6fae86", "linewidth": 1.9},
]
SITE_KEY: dict[str, Any] = {
    "label": "site",
    "marker": "D",
    "linestyle": "",
    "color": "#555555",
    "mfc": "white",
}
_SITE_MARKS: list[dict[str, Any]] = [
    {"marker": "X"},
    {"marker": "D"},
    {"marker": "D", "mfc": "white"},
]
_MOST_NAMED = 20
_ABOVE = 0.28j
_SIGNS = ("\u2717 ", "\u2713 ", "")


def new_figure(in_window: bool) -> Figure:
    if in_window:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(_WIDTH, _HEIGHT), dpi=_DPI)
    return FigureCanvasAgg(Figure(figsize=(_WIDTH, _HEIGHT), dpi=_DPI)).figure


def show(figure: Figure, seconds: float) -> None:
    figure.show()
    figure.canvas.draw_idle()
    figure.canvas.start_event_loop(seconds)


def pixels(figure: Any) -> Array:
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[..., :3].copy()


def blank_axes(figure: Figure, size: Sequence[float]) -> Axes:
    """Axes that fill the figure, whose width and height in their units are `size`."""
    figure.clear()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
    axes.set_axis_off()
    return axes


def add_legend(axes: Axes, styles: Sequence[dict[str, Any]], notes: Sequence[str]) -> None:
    handles = [Line2D([], [], **style) for style in styles]
    handles += [Line2D([], [], linestyle="", label=note) for note in notes]
    if handles:
        axes.legend(
            handles=handles,
            loc="lower center",
            ncols=5,
            frameon=False,
            fontsize=9,
            handletextpad=1.2,
        )


def draw(figure: Figure, scene: Scene, stage: Stage) -> None:
    axes = blank_axes(figure, (_WIDTH, _HEIGHT))
    edges = scene.graph.num_edges
    is_map = (edges > MOST_SHOWN or scene.graph.positions) and edges <= most_drawn(scene.graph)
    known = np.unique(scene.state[scene.graph.cost == 0])[::-1]
    more_keys = [*(KNOWN_STYLES[state] for state in known), *[SITE_KEY] * bool(scene.graph.sites)]
    if is_map:
        foot = 0.25 * bool(more_keys)  # the legend's second row
        points = stage.whole_map(_WIDTH - 0.9, _HEIGHT - 1.3 - foot) + complex(0.45, 0.62 + foot)
        _draw_map(axes, scene, points, foot)
    else:
        _draw_in_detail(axes, scene, stage.positions(scene))
    caption = scene.summary if is_map else scene.caption
    _write(axes, complex(_WIDTH / 2, _HEIGHT - 0.25), caption, size=11)
    note = "last test: p | cost" if is_map and edges > MOST_SHOWN else "labels: p | cost"
    add_legend(axes, [*_STYLES[::-1], _PROOF, *more_keys], [note])


def site_mark(state: int, color: str) -> dict[str, Any]:
    return _SITE_MARKS[state] | {"color": color}


def id_prefix(graph: UncertainGraph | Network, edge: int) -> str:
    """What a link's label starts with."""
    return f"{printable(shown_id(graph, edge), 16)}: " if link_id(graph, edge) else ""


def _style(scene: Scene, edge: int) -> dict[str, Any]:
    return (_STYLES if scene.graph.cost[edge] else KNOWN_STYLES)[scene.state[edge]]


def _draw_map(axes: Axes, scene: Scene, points: Array, foot: float) -> None:
    """Every edge, the untested ones faint. Names go to the certificate and the latest tests."""
    graph, state = scene.graph, scene.state
    drawing = NetworkMap(
        axes, Network.of(graph), points, (0.03, _WIDTH - 0.03, 0.38 + foot, _HEIGHT - 0.4)
    )
    scale = float(np.clip(12 / np.sqrt(graph.num_edges), 0.35, 1))
    bold, proof = max(scale, 0.7), np.array(sorted(scene.proof), int)
    drawing.links(proof, 0, 1, color=_PROOF["color"], linewidth=10 * bold, capstyle="round")
    drawing.links(
        np.flatnonzero(state == UNTESTED), 0.08 * scale, color="#b0b0b0", linewidth=0.9 * scale
    )
    drawing.sites(proof, 17 * bold, 1, marker="o", color=_PROOF["color"])
    for answer in np.unique(state[graph.cost == 0]).tolist():
        known, style = np.flatnonzero((state == answer) & (graph.cost == 0)), KNOWN_STYLES[answer]
        drawing.links(known, 0.11 * scale, **style | {"linewidth": style["linewidth"] * scale})
        drawing.sites(known, 8 * scale, **site_mark(answer, style["color"]))
    paid = np.where(graph.cost > 0, state, -1)
    for answer, style in enumerate(_STYLES):
        size = 8 * (scale if answer == UNTESTED else bold)
        drawing.sites(np.flatnonzero(paid == answer), size, **site_mark(answer, style["color"]))
    absent = _STYLES[ABSENT] | {"linewidth": 2 * bold, "linestyle": (0, (1.4, 1.2))}
    drawing.links(np.flatnonzero(paid == ABSENT), 0.13 * bold, 3, **absent)
    present = _STYLES[PRESENT] | {"linewidth": 3 * bold}
    drawing.links(np.flatnonzero(paid == PRESENT), 0.17 * bold, 3, **present)
    drawing.dots(np.union1d(graph.tails, graph.heads), 3.5 * scale, "#8a8a8a", 2)
    tested = np.array(scene.tested, int)
    drawing.dots(np.union1d(graph.tails[tested], graph.heads[tested]), 5 * bold, "black")
    drawing.avoid(tested[-500:])
    ends = drawing.terminals()
    if (edge := scene.latest) is not None:
        drawing.name_link(edge, _numbers(scene, edge), 8, ec=_STYLES[state[edge]]["color"], lw=1)
    every = scene.edges if graph.num_edges <= MOST_SHOWN else []
    in_focus = [*scene.tested[-1:], *proof, *scene.tested[::-1], *every]
    nodes = dict.fromkeys(int(each[e]) for e in in_focus for each in (graph.tails, graph.heads))
    named = [node for node in nodes if node not in ends]
    drawing.name_nodes(named if every else named[:_MOST_NAMED], 8)
    for edge in every:
        if edge != scene.latest and graph.cost[edge]:
            drawing.name_link(edge, _numbers(scene, edge), 7)


def _draw_in_detail(axes: Axes, scene: Scene, positions: Positions) -> None:
    graph = scene.graph
    points = {
        node: complex(0.6 + x * (_WIDTH - 1.2), 0.9 + y * (_HEIGHT - 1.8))
        for node, (x, y) in positions.items()
    }
    links = [edge for edge in scene.edges if edge < graph.num_links]
    sites = {int(graph.tails[edge]): edge for edge in scene.edges if edge >= graph.num_links}
    ends = {edge: (int(graph.tails[edge]), int(graph.heads[edge])) for edge in links}
    roles = {node: role for role, nodes in terminal_nodes(graph).items() for node in nodes}
    bundle, drawn = Counter(frozenset(pair) for pair in ends.values()), Counter[frozenset[int]]()
    labels = [*points.values(), *(points[node] + _ABOVE for node in sites)]
    for edge, (tail, head) in ends.items():
        pair = frozenset((tail, head))
        lane = drawn[pair] - (0 if tail == head else (bundle[pair] - 1) / 2)
        drawn[pair] += 1
        others = [point for node, point in points.items() if node not in pair]
        curve = _curve(points[tail], points[head], lane * (1 if tail <= head else -1), others)
        # The label goes where it is furthest from the nodes and from the labels before it.
        spots = curve[[20, 16, 24, 13, 27]]
        labels.append(max(spots, key=lambda at: min(0.8, *(abs(_flat(at - o)) for o in labels))))
        _draw_edge(axes, scene, edge, curve, labels[-1])
    for node, point in points.items():
        if node in sites:
            _draw_site(axes, scene, sites[node], point + _ABOVE)
        role = roles.get(node)
        box = {"boxstyle": "square,pad=0.45" if role else "round,pad=0.4", "fc": "white"}
        text = printable(shown_name(graph, graph.nodes[node]), 12)
        _write(axes, point, text, size=10, bbox=box | {"lw": 2.5 if role else 1}, zorder=5)
        if role:
            _write(axes, point - 0.32j, role, size=9, weight="bold", zorder=5)


def _draw_site(axes: Axes, scene: Scene, edge: int, at: complex) -> None:
    """A tag on its node, whose border is drawn as a link in its state would be."""
    style = _style(scene, edge)
    border = {
        "ec": style["color"],
        "lw": min(2, style["linewidth"]),
        "ls": style.get("linestyle", "-"),
    }
    fill = _PROOF["color"] if edge in scene.proof else "white"
    box = {"boxstyle": "round,pad=0.25", "fc": fill} | border
    _write(axes, at, f"\u25c7 {_numbers(scene, edge)}", size=8, bbox=box, zorder=6)


def _flat(offset: complex) -> complex:
    """Labels are wider than they are tall."""
    return complex(offset.real, 2.5 * offset.imag)


def _curve(start: complex, end: complex, lane: float, others: list[complex]) -> Array:
    """Points along an edge. Parallel edges bow apart, and so does one that would cross a node."""
    along = np.linspace(0, 1, 41)
    if start == end:
        return start + (0.25 + 0.1 * lane) * 1j * (1 - np.exp(2j * np.pi * along))
    line = start + (end - start) * along
    bow = 1j * (end - start) / abs(end - start) * 4 * along * (1 - along)
    curves = [line + bow * (0.45 * lane + swerve) for swerve in (0, 0.4, -0.4)]
    return max(curves, key=lambda c: min([0.25, *(np.abs(c - other).min() for other in others)]))


def _draw_edge(axes: Axes, scene: Scene, edge: int, curve: Array, label_at: complex) -> None:
    graph, style = scene.graph, _style(scene, edge)
    axes.plot(curve.real, curve.imag, zorder=2, **style)
    if edge in scene.proof:
        axes.plot(curve.real, curve.imag, zorder=1, **_PROOF)
    if graph.directed or edge in graph.one_way:
        tip = max(2, int(np.flatnonzero(np.abs(curve - curve[-1]) > 0.3).max(initial=30)))
        path = Path(np.column_stack([curve.real, curve.imag])[tip - 1 : tip + 1])
        arrow = {"arrowstyle": "-|>", "mutation_scale": 20, "color": style["color"], "lw": 0}
        axes.add_patch(FancyArrowPatch(path=path, zorder=3, **arrow))
    box = {
        "boxstyle": "round,pad=0.15",
        "fc": "white",
        "ec": "black",
        "lw": int(edge in scene.proof),
    }
    if graph.cost[edge]:
        _write(axes, label_at, _numbers(scene, edge), size=8, bbox=box, zorder=4)


def _numbers(scene: Scene, edge: int) -> str:
    graph, start = scene.graph, _SIGNS[scene.state[edge]] + id_prefix(scene.graph, edge)
    return start + (
        f"{graph.p[edge]:.3g} | {graph.cost[edge]:.4g}" if graph.cost[edge] else "known"
    )


def _write(axes: Axes, at: complex, text: str, **style: Any) -> None:
    axes.text(at.real, at.imag, text, ha="center", va="center", parse_math=False, **style)
