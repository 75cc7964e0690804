"""The one place that chooses among the methods: the policy `auto`, and the best heuristic."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np

from cdp_baselines.bounds.lower import has_likely_cut
from cdp_baselines.common.certificates import MOST_EDGES_TO_SURVEY, Certificates, list_certificates
from cdp_baselines.common.region import SURVEY_EDGES, has_only_long_paths
from cdp_baselines.exact.engine import TooLargeError
from cdp_baselines.exact.full import MOST_CERTIFICATES, FullEngine
from cdp_baselines.heuristics.weighted import MOST_LISTED_EDGES
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.kernels.clock import DeadlineError, check_deadline, now, stop_at
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import follows, initial_state, relevant_edges
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_positive
from cdp_gym.support.locks import exclusive

# The search takes about 0.1 s at 20 relevant edges, and about 2.2 times as long for each more.
_EDGES_IN_A_TENTH, _GROWTH = 20, 2.2
# Within a larger problem the search is repeated for many end games, and gains little on each.
_FEWER_IN_AN_END_GAME = 7
# After a search has failed, the next problem must be clearly smaller.
_FEWER_AFTER_A_FAILURE = 3
# A count of edges that is this close to a limit leaves open whether a search fits.
_DOUBTFUL_EDGES = 4
_MEMORY_LIMIT = 1_000_000_000
_MODEL_SECONDS = 0.02
# The flows of the other heuristics can take seconds on a huge lattice, where this one's do not.
_LAST_RESORT, _GRACE_SECONDS = "intsort", 0.5


def best_heuristic(graph: UncertainGraph) -> str:
    """Its name. The benchmarks `fresh_sizes` and `large_families` measure what this rests on."""
    relevant = relevant_edges(graph, initial_state(graph)).sum()
    # Where a cut is all but sure, what counts is the cheapest, which the others may miss.
    if relevant > SURVEY_EDGES and has_likely_cut(graph):
        return "weighted"
    # Of so large a graph `gnn` sees a small region, in which long paths leave no room for rivals.
    is_huge = relevant > SURVEY_EDGES and problem_size(graph) > MOST_EDGES_TO_SURVEY
    return "influence" if is_huge and has_only_long_paths(graph) else "gnn"


class Auto(Policy):
    """Exact where the remaining problem is small enough, and otherwise the best heuristic.

    It searches for the best edge when only one path or one cut is left, or when few enough edges
    can still matter for the time limit: 24 by default, and 17 once it has needed its heuristic.
    Otherwise it asks the heuristic, as it does when a search fails, after which it searches only
    problems with three edges fewer. The heuristic is `gnn`.
    Where over 1,024 edges matter, it is `weighted` if one cut is more than 75% likely, or else
    `influence` if the graph has over 50,000 edges and no path of under 12. Under a limit below
    0.02 s it is always `weighted`.
    If it overruns the limit by half a second on over 1,024 edges, `intsort` takes over for good.

    Args:
        graph: The graph to test.
        time_limit: The seconds that one decision may take.
    """

    def __init__(self, graph: UncertainGraph, time_limit: float = 5.0) -> None:
        super().__init__(graph)
        self.time_limit = check_positive("time_limit", time_limit)
        self._most_edges = _EDGES_IN_A_TENTH + int(math.log(self.time_limit / 0.1, _GROWTH))
        self._most_end_game_edges = self._most_edges - _FEWER_IN_AN_END_GAME
        self._used_search = self._used_heuristic = False
        # A search serves every state that follows the one that it started from.
        self._search: tuple[Array, FullEngine] | None = None

        self._start = start = initial_state(graph)
        engine = self._new_engine(start)
        self._start_fits = engine is not None
        if engine is None or len(engine.candidates(start)) > self._most_edges - _DOUBTFUL_EDGES:
            self._heuristic_edge(start)  # loading a model takes longer than a decision may

    @property
    def method(self) -> str:  # type: ignore[override]
        """Which of the search and the heuristic have been used so far."""
        if self._used_heuristic:
            ending = ", then exact on few edges" if self._used_search else ""
            return f"heuristic ({self._heuristic.name}){ending}"
        return "branch and bound" if self._used_search else "exact where it fits, else a heuristic"

    @exclusive
    def choose(self, state: Array) -> int:
        engine = self._engine_for(state)
        if engine is not None and (edge := self._best_edge(engine, state)) is not None:
            self._used_search = True
            return edge
        self._used_heuristic = True
        return self._heuristic_edge(state)

    def while_present(self, state: Array) -> Iterator[int]:
        # The heuristics' plans end well before few enough edges are left for a new search.
        is_searched = (search := self._search) is not None and follows(state, search[0])
        fits_soon = self._most_end_game_edges + _DOUBTFUL_EDGES > MOST_LISTED_EDGES
        if self._used_heuristic and not is_searched and not fits_soon:
            yield from self._heuristic.while_present(state)

    def _engine_for(self, state: Array) -> FullEngine | None:
        if self._search is not None and follows(state, self._search[0]):
            return self._search[1]
        if not self._start_fits and np.array_equal(state, self._start):
            return None  # every episode begins here, so spare finding that out again
        return self._new_engine(state)

    def _new_engine(self, state: Array) -> FullEngine | None:
        certificates = self._certificates_if_small(state)
        if certificates is None:
            return None
        self._search = state.copy(), FullEngine(self.graph, certificates, _MEMORY_LIMIT)
        return self._search[1]

    def _certificates_if_small(self, state: Array) -> Certificates | None:
        """The paths and cuts that are left, if a search of them should end in time."""
        adjacency = flat(self.graph).adjacency
        if not self._used_heuristic:
            most = self._most_edges
            found = list_certificates(adjacency, state, MOST_CERTIFICATES, prune=True)
        elif len(state) <= MOST_EDGES_TO_SURVEY:  # this comes at every step, so it gives up early
            most = self._most_end_game_edges
            found = list_certificates(adjacency, state, MOST_CERTIFICATES, most + _DOUBTFUL_EDGES)
        else:
            return None
        if found is None:
            return None
        one_path_or_cut = min(len(found.paths), len(found.cuts)) == 1
        return found if one_path_or_cut or len(found.live()) <= most else None

    def _best_edge(self, engine: FullEngine, state: Array) -> int | None:
        """None if the search runs out of time or memory."""
        try:
            engine.deadline = math.inf
            engine.bound(state, 0.0)  # loading the search must not use up its time
            engine.deadline = now() + 0.8 * self.time_limit
            return engine.best_edge(state)
        except (TimeoutError, TooLargeError):
            smaller = len(engine.candidates(state)) - _FEWER_AFTER_A_FAILURE
            self._most_end_game_edges = min(self._most_end_game_edges, smaller)
            self._search = None
            return None

    def _heuristic_edge(self, state: Array) -> int:
        if problem_size(self.graph) > SURVEY_EDGES and self._heuristic.name != _LAST_RESORT:
            with suppress(DeadlineError), stop_at(now() + self.time_limit + _GRACE_SECONDS):
                return self._heuristic.choose(state)
            check_deadline()  # it may have been the caller's
            self._heuristic = cast(Policy, make_policy(_LAST_RESORT, self.graph))
        return self._heuristic.choose(state)

    @cached_property
    def _heuristic(self) -> Policy:
        name = "weighted" if self.time_limit < _MODEL_SECONDS else best_heuristic(self.graph)
        return cast(Policy, make_policy(name, self.graph))
