"""The `ansi` render mode: a plain table."""

from cdp_gym.network import shown_link
from cdp_gym.rendering.scene import Scene
from cdp_gym.support.display import printable

_STATES = ("absent", "present", "?")


def describe(scene: Scene) -> str:
    graph = scene.graph
    rows = [("edge", "link", "p", "cost", "state")]
    for edge in scene.edges:
        state = _STATES[scene.state[edge]] + " (known)" * (not graph.cost[edge])
        state += "  * certificate" * (edge in scene.proof)
        link = printable(shown_link(graph, edge), 60)
        rows.append((str(edge), link, f"{graph.p[edge]:.3g}", f"{graph.cost[edge]:.4g}", state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([scene.caption, *lines]) + "\n"
