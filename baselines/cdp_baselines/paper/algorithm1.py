"""The paper's Algorithm 1: dynamic programming over all 3^m states. The readable reference."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy, first_best
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, check_state, initial_state, verdict
from cdp_gym.support.arrays import Array

MOST_EDGES = 13

State = tuple[int, ...]


class Algorithm1(Policy):
    """The paper's exact method, which works out the best test in every one of the 3^m states.

    u(s) = 0 if s is decided, else max over e of -c(e) + p(e) u(s + e) + (1 - p(e)) u(s - e), where
    s + e and s - e are s with e present and absent. `solve` gives the same costs far faster.

    Args:
        graph: The graph to test, of at most 13 edges that are not known.

    Attributes:
        utility: The paper's u, for every state as a tuple. It is minus the expected cost.
        strategy: The paper's pi: the best edge for every state, or None if it is decided.
        cost: The least expected cost from the initial state.
    """

    name = "algorithm1"

    def __init__(self, graph: UncertainGraph) -> None:
        super().__init__(graph)
        start = initial_state(graph).tolist()
        if start.count(UNTESTED) > MOST_EDGES:
            raise ValueError(
                f"Algorithm 1 visits 3^m states and takes at most {MOST_EDGES} edges, not "
                f"{start.count(UNTESTED)}; use solve() or the policy 'optimal'"
            )
        self._p, self._cost = graph.p.tolist(), graph.cost.tolist()
        self.utility: dict[State, float] = {}
        self.strategy: dict[State, int | None] = {}
        every = ABSENT, PRESENT, UNTESTED
        states = itertools.product(*(every if first == UNTESTED else [first] for first in start))
        for state in sorted(states, key=lambda state: state.count(UNTESTED)):
            if verdict(graph, np.array(state, np.int8)) is not None:
                self.utility[state], self.strategy[state] = 0.0, None
            else:
                utilities = self._utilities(state)
                self.utility[state] = float(utilities.max())
                self.strategy[state] = first_best(utilities)
        self.cost = self.value(initial_state(graph))

    def value(self, state: ArrayLike) -> float:
        """Look up what a state is still going to cost.

        Args:
            state: Any state of the graph.

        Returns:
            The least expected cost still to pay.
        """
        return abs(self.utility[self._key(state)])

    def action(self, state: ArrayLike) -> int | None:
        """Look up the best test.

        Args:
            state: Any state of the graph.

        Returns:
            The best edge's index, or None in a decided state.
        """
        return self.strategy[self._key(state)]

    def q_values(self, state: ArrayLike) -> Array:
        """Price every next test.

        Args:
            state: Any state of the graph.

        Returns:
            For each edge, the expected cost of testing it and going on optimally. Tested edges get
            infinity.
        """
        return -self._utilities(self._key(state))

    def choose(self, state: Array) -> int:
        return first_best(self._utilities(self._key(state)))

    def _utilities(self, state: State) -> Array:
        utilities = np.full(len(state), -np.inf)
        for edge, (p, cost) in enumerate(zip(self._p, self._cost, strict=True)):
            if state[edge] == UNTESTED:
                present = self.utility[(*state[:edge], PRESENT, *state[edge + 1 :])]
                absent = self.utility[(*state[:edge], ABSENT, *state[edge + 1 :])]
                utilities[edge] = -cost + p * present + (1 - p) * absent
        return utilities

    def _key(self, state: ArrayLike) -> State:
        return tuple(check_state(self.graph, state).tolist())
