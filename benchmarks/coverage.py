"""How often a 95% interval holds the truth, on graphs whose rare worlds carry much of the mean.

Each graph is made of parts that are joined in series or side by side, cheap ones first. Its policy
settles one part after another, so the true cost follows from the parts' own exact costs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from cdp_gym import (
    Estimate,
    OrderedPolicy,
    UncertainGraph,
    estimate_cost,
    expected_cost,
    reliability,
    strategy,
)
from cdp_gym.generators import family_graph
from cdp_gym.support.display import Table
from cdp_gym.support.workers import Workers

TRIALS, EPISODES = 200, (100, 1000)
CHANCE_TRIALS = 40  # each takes a few seconds


class Part(NamedTuple):
    """Edges from `s` to `t`, what testing them in order costs, and the chance that they connect."""

    edges: list[tuple]
    cost: float
    chance: float

    def graph(self) -> UncertainGraph:
        return UncertainGraph.from_edges(self.edges, "s", "t", directed=False)


def _in_order(graph: UncertainGraph) -> OrderedPolicy:
    return OrderedPolicy(graph, np.arange(graph.num_edges))


def link(p: float, cost: float) -> Part:
    return Part([("s", "t", p, cost)], cost, p)


def mesh(edges: int, p: float | None, cost: float) -> Part:
    """With no p, each edge has one of its own from 0.05 to 0.95."""
    drawn = family_graph("mesh", edges, seed=edges)
    names = {drawn.source: "s", drawn.target: "t"}
    own = [(names.get(a, a), names.get(b, b), p or q, cost) for a, b, q, _ in drawn.edges]
    graph = Part(own, 0, 0).graph()
    return Part(own, expected_cost(graph, _in_order(graph)), reliability(graph).mean)


def _renamed(part: Part, tag: int, s: object, t: object) -> list[tuple]:
    ends = {"s": s, "t": t}
    return [(ends.get(a, (tag, a)), ends.get(b, (tag, b)), p, c) for a, b, p, c in part.edges]


def series(*parts: Part) -> Part:
    joints, edges, cost, chance = ["s", *range(len(parts) - 1), "t"], [], 0.0, 1.0
    for tag, part in enumerate(parts):
        edges += _renamed(part, tag, joints[tag], joints[tag + 1])
        cost, chance = cost + chance * part.cost, chance * part.chance
    return Part(edges, cost, chance)


def beside(*parts: Part) -> Part:
    edges, cost, failing = [], 0.0, 1.0
    for tag, part in enumerate(parts):
        edges += _renamed(part, tag, "s", "t")
        cost, failing = cost + failing * part.cost, failing * (1 - part.chance)
    return Part(edges, cost, 1 - failing)


def _path(links: int, p: float) -> Part:
    return series(*[link(p, 1)] * links)


def cases() -> dict[str, Part]:
    dear, dearer = mesh(16, 0.999, 500), mesh(16, 0.999, 20_000)
    found = {
        f"a link of p = {p}, beside a dear mesh": beside(link(p, 1), dear)
        for p in (0.9999, 0.999, 0.99, 0.9)
    }
    found |= {
        f"a link of p = {p}, before a dear mesh": series(link(p, 1), mesh(16, 0.001, 500))
        for p in (0.0001, 0.01)
    }
    found |= {
        "13 links of p = 0.5, beside a dear mesh": beside(*[link(0.5, 1)] * 13, dearer),
        "5 paths of three links of p = 0.9, likewise": beside(*[_path(3, 0.9)] * 5, dearer),
        "a path of 30 links of p = 0.9999, likewise": beside(_path(30, 0.9999), dearer),
        "a mesh of p = 0.9, likewise": beside(mesh(18, 0.9, 1), dearer),
        "an ordinary mesh, before a link and a dear mesh": series(
            mesh(18, None, 1), beside(link(0.9999, 1), dearer)
        ),
    }
    return found | {
        f"a mesh of p = {p}": mesh(18, p, 50) for p in (0.0001, 0.01, 0.5, 0.99, 0.9999)
    }


def _cell(estimate: Callable[[int], Estimate], truth: float, scale: float, trials: int) -> str:
    """The share of the intervals that cover, and their median margin as a share of `scale`."""
    found = [estimate(seed) for seed in range(trials)]
    covering = np.mean([abs(each.mean - truth) <= each.margin for each in found])
    return f"{covering:.0%} ({100 * np.median([each.margin for each in found]) / scale:.2g}%)"


def _cost_cells(part: Part) -> list[str]:
    graph, cells = part.graph(), []
    unfixed = _in_order(graph)
    unfixed.deterministic = False  # its tree is then not walked, as if it chose at random
    for player in (_in_order(graph), unfixed):
        for episodes in EPISODES:

            def estimate(seed: int, player=player, episodes=episodes) -> Estimate:
                return estimate_cost(graph, player, episodes, seed)

            cells.append(_cell(estimate, part.cost, part.cost, TRIALS))
    return cells


def cost_coverage() -> Table:
    parts = cases()
    with Workers(jobs=2) as workers:
        cells = workers.map(_cost_cells, list(parts.values()))
    lines = [(name, *own) for name, own in zip(parts, cells, strict=True)]
    columns = [f"{who}, {count:,}" for who in ("fixed", "random") for count in EPISODES]
    return Table("Intervals of a cost that cover it", ("graph", *columns), lines)


def _chance_line(p: float) -> tuple[str, str, str]:
    """Five meshes are narrow, so they are sampled as if they were not."""
    part = (beside if p < 0.5 else series)(*[mesh(16, p, 1)] * 5)
    graph, rarer = part.graph(), min(part.chance, 1 - part.chance)
    with patch.object(strategy, "_by_frontier", return_value=math.nan):
        cell = _cell(lambda seed: reliability(graph, seed=seed), part.chance, rarer, CHANCE_TRIALS)
    return str(p), f"{rarer:.2g}", cell


def chance_coverage() -> Table:
    with Workers(jobs=2) as workers:
        lines = workers.map(_chance_line, [0.0001, 0.01, 0.5, 0.99, 0.9999])
    columns = "p", "the rarer verdict", "covered"
    return Table("Intervals of a chance that cover it", columns, lines)
