"""What several crews save in waiting and add in cost, and what stopping early saves."""

import heapq
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from cdp_gym import (
    PRESENT,
    Estimate,
    Probe,
    UncertainGraph,
    initial_state,
    make_policy,
    sample_world,
    verdict,
)
from cdp_gym.generators import family_graph, lattice
from cdp_gym.policy import AnyPolicy
from cdp_gym.support.arrays import Array
from cdp_gym.support.display import Table

_GRAPHS, _SEED = 8, 20261227
_LINES, _SECTIONS, _TIES = 3, 7, 4


def _feeder(rng: np.random.Generator) -> UncertainGraph:
    """Three lines from the source to the target, with ties between neighbouring ones."""
    lines = [["s", *((line, at) for at in range(_SECTIONS - 1)), "t"] for line in range(_LINES)]
    ends = [(line[at], line[at + 1]) for line in lines for at in range(_SECTIONS)]
    for line in rng.integers(_LINES - 1, size=_TIES):
        ends.append(tuple(lines[line + side][rng.integers(1, _SECTIONS)] for side in range(2)))
    edges = [(*pair, rng.uniform(0.7, 0.98), rng.uniform(10, 60)) for pair in ends]
    return UncertainGraph.from_edges(edges, "s", "t", directed=False)


_FAMILIES: dict[str, tuple[Callable[[np.random.Generator], UncertainGraph], int]] = {
    "feeders of 25 links": (_feeder, 200),
    "meshes of 20": (lambda rng: family_graph("mesh", 20, seed=rng), 200),
    "lattices of 113": (lambda rng: lattice(8, seed=rng), 40),
}


def _days(family: str) -> Iterator[tuple[UncertainGraph, AnyPolicy, Array]]:
    (draw, worlds), rng = _FAMILIES[family], np.random.default_rng(_SEED)
    for number in range(_GRAPHS):
        gnn = make_policy("gnn", graph := draw(rng))
        choose = cache(lambda state, gnn=gnn: gnn(np.frombuffer(state, np.int8)))
        for world in range(worlds):
            policy = partial(lambda choose, state: choose(state.tobytes()), choose)
            yield graph, policy, sample_world(graph, number, world)


class _AsIfUp:
    """The rule to beat, with the part of `Probe` that `_work_day` uses."""

    def __init__(self, graph: UncertainGraph, policy: AnyPolicy) -> None:
        self._graph, self._policy = graph, policy
        self._state, self._pending = initial_state(graph), list[int]()

    @property
    def done(self) -> bool:
        return verdict(self._graph, self._state) is not None

    def next_edges(self, k: int) -> list[int]:
        while len(self._pending) < k:
            assumed = self._state.copy()
            assumed[self._pending] = PRESENT
            if verdict(self._graph, assumed) is not None:
                break
            self._pending.append(self._policy(assumed))
        return self._pending

    def answer(self, present: bool, link: int) -> None:
        self._state[link] = present
        self._pending.remove(link)


def _work_day(probe: Probe | _AsIfUp, cost: Array, world: Array, crews: int) -> tuple[float, float]:
    """The wait for a verdict, where a test takes as long as it costs, and the cost of all begun."""
    clock, begun, under_way = 0.0, set[int](), list[tuple[float, int]]()
    while not probe.done:
        for edge in set(probe.next_edges(crews)) - begun:
            begun.add(edge)
            heapq.heappush(under_way, (clock + cost[edge], edge))
        clock, edge = heapq.heappop(under_way)
        probe.answer(bool(world[edge]), edge)
    return clock, float(cost[list(begun)].sum())


def _mean(samples: Array) -> str:
    found = Estimate.of(samples)
    return f"{found.mean:.0f} \u00b1 {found.margin:.0f}"


def _change(samples: Array, baseline: Array) -> str:
    if np.array_equal(samples, baseline):
        return "the same"
    found = Estimate.of((samples - baseline) / baseline.mean())
    return f"{found.mean:+.1%} \u00b1 {found.margin:.1%}"


def crews() -> Table:
    rows = []
    for family in _FAMILIES:
        days = list(_days(family))
        for count in (1, 2, 3):
            own, rival = (
                np.transpose(
                    [_work_day(kind(g, rule), g.cost, world, count) for g, rule, world in days]
                )
                for kind in (Probe, _AsIfUp)
            )
            rows.append((family, str(count), *map(_mean, own), *map(_change, own, rival)))
    against = "waiting, against as if up", "cost, against as if up"
    return Table("Several crews", ("networks", "crews", "waiting", "cost", *against), rows)


def early_stops() -> Table:
    rows = []
    for family in list(_FAMILIES)[:2]:
        days, proving = list(_days(family)), None
        for confidence in (1, 0.99, 0.95):
            costs, wrong = [], 0
            for graph, policy, world in days:
                result = Probe(graph, policy, confidence=confidence).run(world.__getitem__)
                costs.append(result["cost"])
                wrong += result["likely"] == (not verdict(graph, world.astype(np.int8)))
            proving = np.array(costs) if proving is None else proving
            change = _change(np.array(costs), proving)
            rows.append(
                (
                    family,
                    str(confidence),
                    _mean(np.array(costs)),
                    change,
                    f"{wrong} of {len(days):,}",
                )
            )
    columns = ("networks", "confidence", "cost", "against a proof", "wrong verdicts")
    return Table("Stopping at a confidence", columns, rows)
