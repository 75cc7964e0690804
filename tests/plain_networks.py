"""Networks with sites, several terminals, and one-way and known links, worked out as stated.

Nothing here uses the reduction: a search walks the user's links, and stops at a site that is down.
"""

from functools import cache
from pathlib import Path

import numpy as np

from cdp_gym import ABSENT, PRESENT, UNTESTED, UncertainGraph, load_graph


class PlainNetwork:
    """States are tuples, with the links and then the sites."""

    def __init__(self, edges, sources, targets, directed, sites, one_way):
        self.edges, self.sources, self.targets = edges, sources, targets
        self.directed, self.sites, self.one_way = directed, sites, one_way
        self.p, self.cost = zip(*[edge[2:] for edge in edges], *sites.values(), strict=True)
        self.start = tuple(
            UNTESTED if c else int(p) for p, c in zip(self.p, self.cost, strict=True)
        )
        self.site_at = {node: len(edges) + at for at, node in enumerate(sites)}
        self.leaving = {end: [] for edge in edges for end in edge[:2]}
        for link, (tail, head, _, _) in enumerate(edges):
            self.leaving[tail].append((link, head))
            if not directed and link not in one_way:
                self.leaving[head].append((link, tail))
        self._joins = cache(self._joins)
        self.verdict, self.value, self.chance, self.matters = map(
            cache, (self._verdict, self._value, self._chance, self._matters)
        )

    def graph(self):
        ends = self.sources, self.targets
        return UncertainGraph.from_edges(
            self.edges, *ends, self.directed, sites=self.sites, one_way=self.one_way
        )

    def joins(self, usable):
        """Whether some source reaches some target by the links and sites that are true here."""
        return self._joins(tuple(usable))

    def _joins(self, usable):
        waiting, seen = list(self.sources), set()
        while waiting:
            node = waiting.pop()
            if node not in seen and (node not in self.site_at or usable[self.site_at[node]]):
                seen.add(node)
                waiting += [far for link, far in self.leaving[node] if usable[link]]
        return not seen.isdisjoint(self.targets)

    def children(self, state, edge):
        """The chance of each answer, and the state after it."""
        before, after, p = state[:edge], state[edge + 1 :], self.p[edge]
        return (1 - p, (*before, ABSENT, *after)), (p, (*before, PRESENT, *after))

    def q_value(self, state, edge, tests=99):
        (q, absent), (p, present), left = *self.children(state, edge), tests - 1
        return self.cost[edge] + q * self.value(absent, left) + p * self.value(present, left)

    def cost_of(self, policy, state=None):
        state = state or self.start
        if self.verdict(state) is not None:
            return 0.0
        edge = policy(np.array(state, np.int8))
        assert state[edge] == UNTESTED
        after = self.children(state, edge)
        return self.cost[edge] + sum(p * self.cost_of(policy, child) for p, child in after if p)

    def is_certificate(self, state, marks):
        """Whether the marks prove the state's verdict, and no fewer of them would."""
        state, connected = tuple(state), self.verdict(tuple(state))
        marked = set(np.flatnonzero(marks).tolist())

        def proves(some):
            return self.joins([(at in some) == connected for at in range(len(state))]) == connected

        are_known = all(state[at] == connected for at in marked)
        return are_known and proves(marked) and not any(proves(marked - {at}) for at in marked)

    def states(self, count, rng):
        """The start, and some states that could follow it."""
        drawn = rng.choice(3, (count, len(self.p)), p=[0.2, 0.3, 0.5])
        later = np.where(np.equal(self.start, UNTESTED), drawn, self.start)
        return [self.start, *map(tuple, later.tolist())]

    def _verdict(self, state):
        if self.joins([each == PRESENT for each in state]):
            return True
        return None if self.joins([each != ABSENT for each in state]) else False

    def _value(self, state, tests=99):
        if not tests or self.verdict(state) is not None:
            return 0.0
        left = min(tests, state.count(UNTESTED))
        return min(self.q_value(state, edge, left) for edge in untested(state))

    def _chance(self, state):
        if (verdict := self.verdict(state)) is not None:
            return float(verdict)
        return sum(p * self.chance(child) for p, child in self.children(state, untested(state)[0]))

    def _matters(self, state):
        """The untested edges that decide the verdict in some world."""
        if self.verdict(state) is not None:
            return frozenset()
        first, *others = untested(state)
        if not others:
            return frozenset([first])
        later = (self.children(state, edge) for edge in (first, others[0]))
        return frozenset().union(*(self.matters(child) for both in later for _, child in both))


def untested(state):
    return [edge for edge, each in enumerate(state) if each == UNTESTED]


def random_network(seed, nodes=6, links=9, in_doubt=7, is_open=False):
    """Most seeds mix all four features. Loops, parallel links and a p of 0 or 1 come up too."""
    rng = np.random.default_rng(seed)
    has_sites, has_one_way, has_several = rng.random(3) < 0.92
    directed = seed % 7 == 0

    def numbers(count):
        p = np.where(rng.random(count) < 0.08, rng.integers(2, size=count), rng.random(count))
        cost = rng.uniform(1, 10, count)
        known = rng.permutation(count)[in_doubt:]
        p[known], cost[known] = rng.random(len(known)) < 0.9, 0
        return list(zip(p.tolist(), cost.tolist(), strict=True))

    while True:
        ends = [tuple(f"n{end}" for end in pair) for pair in rng.integers(nodes, size=(links, 2))]
        names = rng.permutation(sorted({end for pair in ends for end in pair})).tolist()
        sources, targets = (rng.integers(1, 2 + has_several) for _ in range(2))
        failing = rng.permutation(names)[: has_sites * rng.integers(1, nodes // 2 + 1)].tolist()
        drawn = numbers(links + len(failing))
        one_way = np.flatnonzero(rng.random(links) < 0.35 * has_one_way * (not directed)).tolist()
        network = PlainNetwork(
            [(*pair, *own) for pair, own in zip(ends, drawn[:links], strict=True)],
            names[:sources], names[sources : sources + targets], directed,
            dict(zip(failing, drawn[links:], strict=True)), one_way,
        )  # fmt: skip
        is_undecided = network.verdict(network.start) is None
        if network.joins([True] * len(drawn)) and (is_undecided or not (is_open or seed % 20)):
            return network


def lattice_network(side, in_doubt, seed=0, directed=False, sites=0, one_way=0.0):
    """A lattice of known links, with some in doubt on the walls between its three parts."""
    rng, walls = np.random.default_rng(seed), (side // 3, 2 * side // 3)
    crossings = {wall: rng.permutation(side)[: in_doubt // 4].tolist() for wall in walls}
    edges = []
    for x, y, dx, dy in np.ndindex(side, side, 2, 2):
        if dx + dy != 1 or max(x + dx, y + dy) == side:
            continue
        if not (dx and x in walls):
            edges.append(((x, y), (x + dx, y + dy), 1, 0))
        elif y in crossings[x]:  # two in a row
            stops = (x, y), ("wall", x, y), (x + 1, y)
            edges += [
                (*stops[at : at + 2], rng.uniform(0.3, 0.9), rng.uniform(1, 9)) for at in (0, 1)
            ]
    failing = [(wall, y) for wall in walls for y in crossings[wall]][:sites]
    marked = np.flatnonzero(rng.random(len(edges)) < one_way).tolist()
    ends = [(0, 0), (1, 0)], [(side - 1, side - 1)]
    return PlainNetwork(edges, *ends, directed, dict.fromkeys(failing, (0.9, 3.0)), marked)


def feeder():
    """The example, with all four features."""
    examples = Path(__file__).parent.parent / "examples"
    sites = examples / "feeder_sites.csv"
    return load_graph(examples / "feeder.csv", ["Grid", "Hydro"], "Hospital", sites=sites)
