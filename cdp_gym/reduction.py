"""Turns a network with sites, one-way links, several terminals or known links into a plain one.

Edge i of the result is the user's link or site i, and helper edges follow. So a state crosses the
boundary by `with_helpers`, and comes back by dropping its tail. docs/architecture.md has more.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.kernels.adjacency import (
    ABSENT,
    DIRECTED,
    INFO,
    NODES,
    PRESENT,
    UNTESTED,
    Flat,
    build_adjacency,
    ends_of,
    with_helpers,
)
from cdp_gym.kernels.relevance import relevant, residual
from cdp_gym.kernels.rules import CONNECTED, verdict, work_for
from cdp_gym.support.arrays import Array

# Shortcuts take a search from each node that is kept, and a square matrix of those nodes.
_MOST_KEPT_NODES, _MOST_SEARCH_WORK = 2000, 100_000_000


class Stated(NamedTuple):
    """`two_way` has an entry for each link. The sites follow, each with its node at both ends."""

    nodes: int
    tails: Array
    heads: Array
    p: Array
    cost: Array
    two_way: Array
    sources: Array
    targets: Array


class Reduction:
    """The plain forms of one network. Each is made when it is first needed."""

    def __init__(self, stated: Stated) -> None:
        self._stated, self._links = stated, len(stated.two_way)
        self._start = known_state(stated.p, stated.cost)
        self._is_undirected = bool(stated.two_way.all()) and self._links == len(stated.p)

    @cached_property
    def whole(self) -> Flat:
        """It keeps every link, so its paths are the user's. Known and helper edges cost 0.

        A site runs from its node's inlet to its outlet. Among one-way edges, a two-way link is one
        edge that both of its nodes feed and drain, as two opposite edges would fail independently.
        """
        nodes, tails, heads, p, cost, two_way, sources, targets = self._stated
        sites, outlet = np.arange(self._links, len(p)), np.arange(nodes)
        outlet[tails[sites]] = nodes + np.arange(len(sites))
        both = np.flatnonzero(two_way & (not self._is_undirected))
        source = nodes + len(sites) + 2 * len(both)
        before, after = np.arange(nodes + len(sites), source).reshape(2, -1)
        ends = np.array([outlet[tails], heads])
        ends[:, sites] = tails[sites], outlet[tails[sites]]
        ends[:, both] = before, after
        helpers = [
            *([outlet[end[both]], before] for end in (tails, heads)),
            *([after, end[both]] for end in (tails, heads)),
            *_ties(source, sources, outlet[targets]),
        ]
        adjacency = _between(source, np.hstack([ends, *helpers]), not self._is_undirected)
        return Flat(adjacency, with_helpers(adjacency, p, 1), with_helpers(adjacency, cost, 0))

    @cached_property
    def core(self) -> Flat:
        """The same verdicts from as few edges as is quick to find, for policies and the solver.

        An edge that is known or can never matter is a loop at a spare node. Whatever is free gets
        the mean cost of the rest, which nobody pays, so that every cost can be divided by.
        """
        p, cost, start, whole = self._stated.p, self._stated.cost, self._start, self.whole.adjacency
        idle = (start == UNTESTED) & ~self._relevant_in(whole, start[None])[0]
        state = with_helpers(whole, np.where(idle, np.int8(ABSENT), start))
        small, names = residual(whole, state)
        if small[INFO, DIRECTED] and len(names):
            small, names = _with_fewer_known(small, names, state[names] == UNTESTED)
        in_doubt = (names >= 0) & (state[names] == UNTESTED)
        spare = int(small[INFO, NODES])
        ends, helpers = np.full((2, len(p)), spare), ends_of(small)[:, ~in_doubt]
        ends[:, names[in_doubt]] = ends_of(small)[:, in_doubt]
        if not len(names) and _is_connected(whole, state):
            helpers = np.array([[0], [1]])
        tails, heads = np.hstack([ends, helpers])
        adjacency = build_adjacency(spare + 1, tails, heads, 0, 1, bool(small[INFO, DIRECTED]))
        paid = cost[cost > 0] if cost.any() else np.ones(1)
        usual = float(paid.mean().clip(paid.min(), paid.max()))
        cost = with_helpers(adjacency, np.where(cost > 0, cost, usual), usual)
        return Flat(adjacency, with_helpers(adjacency, p, 1), cost)

    @cached_property
    def size(self) -> int:
        """The edges of the core that a search can meet, or 1 if there are none."""
        tails, heads = ends_of(self.core.adjacency)
        return max(1, int(np.count_nonzero(tails != heads)))

    def relevant(self, states: Array) -> Array:
        """For each row of the user's states, the untested edges that may still matter."""
        return self._relevant_in(self.core.adjacency, states)

    def _relevant_in(self, adjacency: Array, states: Array) -> Array:
        wide = with_helpers(adjacency, states)
        masks = np.array([relevant(adjacency, state, self._is_undirected) for state in wide])
        masks = masks[:, : states.shape[1]]
        if self._is_undirected or not self._stated.two_way.any():
            return masks
        return masks & self._off_the_spurs(np.where(masks | (states != UNTESTED), states, ABSENT))

    def _off_the_spurs(self, states: Array) -> Array:
        """What lies on a simple path if direction is ignored.

        Reachability alone would keep every dead end, as a two-way link leads into it and back out.
        """
        adjacency, sites_at_ends = self._outline
        own = with_helpers(adjacency, states[:, : self._links])
        ends = np.hstack([states, np.full((len(states), 1), PRESENT, np.int8)])[:, sites_at_ends]
        joins = with_helpers(adjacency, self._stated.two_way, True) & (ends == PRESENT).all(axis=1)
        outlined = np.where(joins, own, np.int8(UNTESTED))
        outlined[(own == ABSENT) | (ends == ABSENT).any(axis=1)] = ABSENT
        rows, edges = np.nonzero([relevant(adjacency, np.array(each), True) for each in outlined])
        kept, is_link = np.zeros((len(states), states.shape[1] + 1), bool), edges < self._links
        kept[rows, sites_at_ends[:, edges]] = kept[rows[is_link], edges[is_link]] = True
        return kept[:, :-1]

    @cached_property
    def _outline(self) -> tuple[Array, Array]:
        """The links as an undirected graph, and the site at each of their ends, or -1."""
        nodes, tails, heads, p, _, _, sources, targets = self._stated
        links = np.array([tails, heads])[:, : self._links]
        ends, site = np.hstack([links, *_ties(nodes, sources, targets)]), np.full(nodes + 2, -1)
        site[tails[self._links :]] = np.arange(self._links, len(p))
        return _between(nodes, ends, directed=False), site[ends]


def known_state(p: Array, cost: Array) -> Array:
    """What is known before any test: the edges that cost nothing, whose p is 0 or 1."""
    return np.where(cost > 0, UNTESTED, p).astype(np.int8)


def _ties(source: int, sources: Array, targets: Array) -> list[list[Array]]:
    """The edges from one new source, and to one new target, which is the node after it."""
    return [[np.full(len(sources), source), sources], [targets, np.full(len(targets), source + 1)]]


def _between(source: int, ends: Array, directed: bool) -> Array:
    return build_adjacency(source + 2, ends[0], ends[1], source, source + 1, directed)


def _is_connected(adjacency: Array, state: Array) -> bool:
    return verdict(adjacency, work_for(adjacency), state) == CONNECTED


def _with_fewer_known(adjacency: Array, names: Array, in_doubt: Array) -> tuple[Array, Array]:
    """A directed residual in which each known cycle is one node. Known edges get the name -1."""
    from scipy.sparse.csgraph import connected_components

    ends, nodes = ends_of(adjacency), int(adjacency[INFO, NODES])
    group = connected_components(_matrix(ends[:, ~in_doubt], nodes), connection="strong")[1]
    doubtful, known = group[ends[:, in_doubt]], np.unique(group[ends[:, ~in_doubt]], axis=1)
    known = known[:, known[0] != known[1]]
    # The nodes next to a doubtful edge stay, or d links at one node would need d * d shortcuts.
    beside = known[0, np.isin(known[1], doubtful[0])], known[1, np.isin(known[0], doubtful[1])]
    kept = np.unique(np.concatenate([group[:2], *doubtful, *beside]))
    if len(kept) <= _MOST_KEPT_NODES and len(kept) * known.shape[1] <= _MOST_SEARCH_WORK:
        known = min(known, _shortcuts(_matrix(known, nodes), kept), key=np.size)
    tails, heads = np.hstack([doubtful, known])
    fewer = build_adjacency(nodes, tails, heads, int(group[0]), int(group[1]), True)
    small, places = residual(fewer, with_helpers(fewer, np.full(in_doubt.sum(), UNTESTED, np.int8)))
    return small, with_helpers(fewer, names[in_doubt], -1)[places]


def _shortcuts(acyclic: Any, kept: Array) -> Array:
    """The fewest edges among the kept nodes under which each reaches the same ones as before."""
    from scipy.sparse.csgraph import breadth_first_order

    reached = (breadth_first_order(acyclic, node, return_predecessors=False) for node in kept)
    reaches = np.array([np.isin(kept, nodes[1:]) for nodes in reached], np.float32)
    return kept[np.array(np.nonzero((reaches > 0) & (reaches @ reaches == 0)))]


def _matrix(ends: Array, nodes: int) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((np.ones(ends.shape[1]), (ends[0], ends[1])), (nodes, nodes))
