"""The policy `lazysp`."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.common.chain import only_path
from cdp_gym.graph import UncertainGraph, flat, positive_costs
from cdp_gym.kernels.paths import Router, whole_weights
from cdp_gym.policy import Policy
from cdp_gym.state import ABSENT, UNTESTED, tests_made
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import exclusive

SELECTORS = ("forward", "reverse", "alternating", "fail-fast")
_SPELLINGS = {"alternate": "alternating", "failfast": "fail-fast", "fail_fast": "fail-fast"}


class LazySP(Policy):
    """Lazy shortest path, the usual baseline of motion planning. It never looks for a cut.

    It finds the shortest path that is not yet known to be broken, and lets a *selector* choose one
    of its untested edges.

    Args:
        graph: The graph to test.
        selector: `forward` takes the edge nearest to s, and `reverse` the one nearest to t.
            `alternating` takes turns at those two, and `fail-fast` takes the one of least p.
        lengths: A length for each edge, such as a roadmap's. By default a path is as long as the
            cost of testing what is left of it. A link that the graph knows has no length.
    """

    def __init__(
        self, graph: UncertainGraph, selector: str = "fail-fast", lengths: ArrayLike | None = None
    ) -> None:
        super().__init__(graph)
        self.selector = _SPELLINGS.get(selector, selector)
        if self.selector not in SELECTORS:
            raise ValueError(f"selector must be one of {', '.join(SELECTORS)}, not {selector!r}")
        given = positive_costs(graph) if lengths is None else np.asarray(lengths)
        fits = given.shape == graph.cost.shape and given.dtype.kind in "iuf"
        if not (fits and np.isfinite(given).all() and given.min() >= 0 and given.any()):
            raise ValueError(f"lengths must hold a length for each of the {graph.num_edges} edges")
        self._router = Router(flat(graph).adjacency, whole_weights(given))
        self._tested_are_free = lengths is None
        self.method = f"{self.selector} selector"

    def choose(self, state: Array) -> int:
        untested = self._untested_on_path(state)
        if self.selector == "fail-fast":
            return int(untested[np.lexsort((untested, self.graph.p[untested]))[0]])
        odd_turn = self.selector == "alternating" and tests_made(self.graph, state) % 2
        return int(untested[-1 if self.selector == "reverse" or odd_turn else 0])

    def while_present(self, state: Array) -> Iterator[int]:
        only = only_path(flat(self.graph).adjacency, state)
        untested, tests = self._untested_on_path(state), tests_made(self.graph, state)
        if only is None or len(only) != len(untested):
            return
        if self.selector == "fail-fast":
            untested = untested[np.lexsort((untested, self.graph.p[untested]))]
        left = deque(untested.tolist())
        for turn in range(tests, tests + len(left)):
            from_end = self.selector == "reverse" or (self.selector == "alternating" and turn % 2)
            yield left.pop() if from_end else left.popleft()

    @exclusive
    def _untested_on_path(self, state: Array) -> Array:
        possible = np.where(state == ABSENT, state, np.int8(UNTESTED))
        path = self._router.path_from_source(state if self._tested_are_free else possible)
        return path[state[path] == UNTESTED]
