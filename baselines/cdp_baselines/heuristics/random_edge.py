"""The policy `random`."""

from collections.abc import Iterator

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import Policy
from cdp_gym.state import PRESENT, UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count


class RandomEdge(Policy):
    """Tests a uniform untested edge."""

    deterministic = False

    def __init__(self, graph: UncertainGraph, seed: int = 0) -> None:
        super().__init__(graph)
        self._rng = np.random.default_rng(check_count("seed", seed, least=0))

    def choose(self, state: Array) -> int:
        # Drawing until an untested edge comes up saves listing them all on a large graph.
        while state[edge := int(self._rng.random() * len(state))] != UNTESTED:
            pass
        return edge

    def while_present(self, state: Array) -> Iterator[int]:
        for _ in range(np.count_nonzero(state == UNTESTED)):
            yield (edge := self.choose(state))
            state[edge] = PRESENT
