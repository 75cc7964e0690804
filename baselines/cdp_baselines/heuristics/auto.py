"""The policy `auto`."""

import math
import time
from typing import cast

from cdp_baselines.bounds.lower import likeliest_cut_chance
from cdp_baselines.certificates import list_certificates
from cdp_baselines.exact.engine import TooLargeError
from cdp_baselines.exact.full import MOST_CERTIFICATES, FullEngine
from cdp_baselines.heuristics.weighted import MOST_EDGES_TO_SURVEY, Weighted
from cdp_baselines.region import MODEL_EDGES
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.registry import make_policy
from cdp_gym.state import UNTESTED, initial_state, relevant_edges
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_positive
from cdp_gym.support.extras import has_extra

# The search takes about 0.1 s at 20 relevant edges, and about 2.2 times as long for each more.
_EDGES_IN_A_TENTH, _GROWTH = 20, 2.2
# Within a larger problem the search is repeated for many end games, and gains little on each.
_LATER_MARGIN = 7
_SAFE_MARGIN = 4
_ALL_BUT_SURE = 0.75
_MODEL_SECONDS = 0.02
_MEMORY_LIMIT = 1_000_000_000


class Auto(Policy):
    """Exact where the remaining problem is small enough, and otherwise the best heuristic.

    The heuristic is `gnn`, or `weighted` without the `agents` extra, under a very short time
    limit, or on a large graph that is nearly sure to be cut. `method` says which have been used.

    Args:
        time_limit: the seconds that one decision may take.
    """

    def __init__(self, graph: UncertainGraph, time_limit: float = 5.0) -> None:
        super().__init__(graph)
        self.time_limit = check_positive("time_limit", time_limit)
        self._most_edges = _EDGES_IN_A_TENTH + int(math.log(self.time_limit / 0.1, _GROWTH))
        self._solved: tuple[Array, FullEngine] | None = None
        self._fallback: Policy | None = None
        self._used: set[str] = set()
        start = initial_state(graph)
        self._too_large = b""
        engine = self._engine(start)
        self._too_large = start.tobytes() if engine is None else b""
        # Loading the network takes seconds, which must not fall within a decision.
        if engine is None or len(engine.candidates(start)) > self._most_edges - _SAFE_MARGIN:
            self._heuristic().choose(start)

    @property
    def method(self) -> str:  # type: ignore[override]
        heuristics = sorted(self._used - {"exact"})
        if not heuristics:
            return "branch and bound" if self._used else "exact where it fits, else a heuristic"
        ending = ", then exact on few edges" if "exact" in self._used else ""
        return f"heuristic ({heuristics[0]}){ending}"

    def choose(self, state: Array) -> int:
        if (engine := self._engine(state)) is not None:
            try:
                engine.bound(state, 0.0)  # a first compile must not use up the search's time
                engine.deadline = time.monotonic() + 0.8 * self.time_limit
                edge = engine.best_edge(state)
            except (TimeoutError, TooLargeError):
                # Try again only when the problem has become clearly smaller.
                size = len(engine.candidates(state))
                self._most_edges, self._solved = (
                    min(self._most_edges, size + _LATER_MARGIN - 3),
                    None,
                )
            else:
                self._used.add("exact")
                return edge
        heuristic = self._heuristic()
        self._used.add(heuristic.name)
        return heuristic.choose(state)

    def _engine(self, state: Array) -> FullEngine | None:
        if self._solved is not None:
            root, engine = self._solved
            if ((state == root) | (root == UNTESTED)).all():
                return engine
        if self._too_large == state.tobytes():
            return None
        first = self._used <= {"exact"}
        if len(state) > MOST_EDGES_TO_SURVEY and not first:
            return None
        most_edges = self._most_edges - (0 if first else _LATER_MARGIN)
        if first:
            lists = list_certificates(self._flat.adjacency, state, MOST_CERTIFICATES, prune=True)
        else:
            lists = list_certificates(
                self._flat.adjacency, state, MOST_CERTIFICATES, most_edges + 4
            )
        if lists is None:
            return None
        is_chain = min(len(lists.paths), len(lists.cuts)) == 1
        if len(lists.live()) > most_edges and not is_chain:
            return None
        self._solved = state.copy(), FullEngine(self.graph, lists, _MEMORY_LIMIT)
        return self._solved[1]

    def _heuristic(self) -> Policy:
        if self._fallback is None:
            fits = has_extra("agents") and self.time_limit >= _MODEL_SECONDS
            if fits and not self._needs_whole_cut():
                self._fallback = cast(Policy, make_policy("gnn", self.graph))
            else:
                self._fallback = Weighted(self.graph)
                self._fallback.name = "weighted"
        return self._fallback

    def _needs_whole_cut(self) -> bool:
        """Where a cut is all but sure, what counts is the cheapest, which a region may miss."""
        size = relevant_edges(self.graph, initial_state(self.graph)).sum()
        return size > MODEL_EDGES and likeliest_cut_chance(self.graph) > _ALL_BUT_SURE
