"""Draws a decision tree, with its root on the left."""

import re
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cdp_gym.graph import UncertainGraph, name_edge
from cdp_gym.network import link_id, shown_id, shown_name
from cdp_gym.support.display import printable
from cdp_gym.support.files import PathLike, replacing

MOST_LEAVES = 200
_BRANCHES: dict[str, Any] = {"present": "-", "absent": (0, (2, 2))}
_ENDINGS = {True: "connected", False: "cut", None: "undecided"}
_COLOURS = {True: "#d8f0dc", False: "#f6dcd8", None: "#ececec"}


def draw_tree(graph: UncertainGraph, tree: dict[str, Any], path: PathLike) -> None:
    """Save a picture of what `decision_tree` returned, in the format of the path's suffix."""
    nodes = tree["nodes"]
    if (leaves := (len(nodes) + 1) // 2) > MOST_LEAVES:
        raise ValueError(
            f"the tree has {leaves:,} leaves, and a picture takes {MOST_LEAVES} at most; "
            "export it as JSON, or limit it with --depth"
        )
    places = _places(nodes)
    depth = max(x for x, _ in places.values()) + 1
    figure = Figure(figsize=(max(6, 1.6 * depth), 1 + 0.42 * leaves), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-0.5, depth - 0.5), ylim=(leaves - 0.4, -0.6))
    axes.set_axis_off()
    for number, node in enumerate(nodes):
        x, y = places[number]
        for branch, style in _BRANCHES.items() if "edge" in node else ():
            to_x, to_y = places[node[branch]]
            axes.plot([x, x, to_x], [y, to_y, to_y], color="black", linestyle=style, linewidth=1)
        if "edge" in node:
            text, box = _question(graph, node["edge"]), {"fc": "white"}
        else:
            text = f"{_ENDINGS[node['connected']]} {node['chance']:.1%}"
            box = {"fc": _COLOURS[node["connected"]], "boxstyle": "round"}
        axes.text(x, y, text, size=8, ha="center", va="center", bbox=box, parse_math=False)
    keys = [Line2D([], [], color="black", linestyle=s, label=b) for b, s in _BRANCHES.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    title = f"{tree['policy']} on {graph.name}: expected cost {tree['expected_cost']:.6g}"
    title += " of what is shown" * any(node.get("connected", True) is None for node in nodes)
    figure.suptitle(printable(title), parse_math=False)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=100)


def _question(graph: UncertainGraph, edge: int) -> str:
    if link_id(graph, edge):
        return printable(shown_id(graph, edge), 18) + "?"
    text = name_edge(graph, edge, lambda node: printable(shown_name(graph, node), 18))
    return (text if len(text) < 18 else re.sub(" (->|--) ", " \\1\n", text, count=1)) + "?"


def _places(nodes: list[dict[str, Any]]) -> dict[int, tuple[int, float]]:
    """Each node's depth and row. Leaves get a row each, and a test sits between its children."""
    depths, rows, stack = {0: 0}, dict[int, float](), [0]
    while stack:
        number = stack.pop()
        if "edge" not in nodes[number]:
            rows[number] = len(rows)
        for child in (nodes[number][b] for b in ("absent", "present") if b in nodes[number]):
            depths[child] = depths[number] + 1
            stack.append(child)
    for number in reversed(range(len(nodes))):  # children have higher numbers
        if number not in rows:
            rows[number] = sum(rows[nodes[number][branch]] for branch in _BRANCHES) / 2
    return {number: (depths[number], rows[number]) for number in rows}
