"""Draws a scene. Line style and weight carry the meaning; colour only repeats it."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from cdp_gym.rendering.scene import Positions, Scene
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


def draw(figure: Figure, scene: Scene, positions: Positions) -> None:
    figure.clear()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, _HEIGHT))
    axes.set_axis_off()
    graph = scene.graph
    points = {
        node: complex(0.6 + x * (_WIDTH - 1.2), 0.9 + y * (_HEIGHT - 1.8))
        for node, (x, y) in positions.items()
    }
    ends = {edge: (int(graph.tails[edge]), int(graph.heads[edge])) for edge in scene.edges}
    bundle, drawn = Counter(frozenset(pair) for pair in ends.values()), Counter[frozenset[int]]()
    labels = list(points.values())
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
        role = {graph.source: "source", graph.target: "target"}.get(graph.nodes[node])
        box = {"boxstyle": "square,pad=0.45" if role else "round,pad=0.4", "fc": "white"}
        text = printable(graph.nodes[node], 12)
        _write(axes, point, text, size=10, bbox=box | {"lw": 2.5 if role else 1}, zorder=5)
        if role:
            _write(axes, point - 0.32j, role, size=9, weight="bold", zorder=5)
    _write(axes, complex(_WIDTH / 2, _HEIGHT - 0.25), scene.caption, size=11)
    handles = [Line2D([], [], **style) for style in (*_STYLES[::-1], _PROOF)]
    handles.append(Line2D([], [], linestyle="", label="labels: p | cost"))
    axes.legend(
        handles=handles, loc="lower center", ncols=5, frameon=False, fontsize=9, handletextpad=1.2
    )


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
    graph, style = scene.graph, _STYLES[scene.state[edge]]
    axes.plot(curve.real, curve.imag, zorder=2, **style)
    if edge in scene.proof:
        axes.plot(curve.real, curve.imag, zorder=1, **_PROOF)
    if graph.directed:
        tip = max(2, int(np.flatnonzero(np.abs(curve - curve[-1]) > 0.3).max(initial=30)))
        path = Path(np.column_stack([curve.real, curve.imag])[tip - 1 : tip + 1])
        arrow = {"arrowstyle": "-|>", "mutation_scale": 20, "color": style["color"], "lw": 0}
        axes.add_patch(FancyArrowPatch(path=path, zorder=3, **arrow))
    text = f"{_SIGNS[scene.state[edge]]}{graph.p[edge]:.3g} | {graph.cost[edge]:.4g}"
    box = {
        "boxstyle": "round,pad=0.15",
        "fc": "white",
        "ec": "black",
        "lw": int(edge in scene.proof),
    }
    _write(axes, label_at, text, size=8, bbox=box, zorder=4)


def _write(axes: Axes, at: complex, text: str, **style: Any) -> None:
    axes.text(at.real, at.imag, text, ha="center", va="center", parse_math=False, **style)
