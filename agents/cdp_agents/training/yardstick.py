"""Measures a learner against the optimum and the heuristics, on graphs fixed for the run."""

import statistics
from collections.abc import Callable, Sequence
from functools import partial

from cdp_baselines import PAPER_HEURISTICS, solve
from cdp_gym.evaluation import TreeTooLargeError, estimate_cost, expected_cost
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import AnyPolicy
from cdp_gym.registry import make_policy

_SOLVE_SECONDS = 20.0
_MOST_NODES = 20_000
_EPISODES = 200


class Yardstick:
    """Gaps are relative to the optimum; where that is unknown, `basis` says what stands in."""

    def __init__(self, graphs: Sequence[UncertainGraph]) -> None:
        self.graphs = graphs
        solutions = [solve(graph, _SOLVE_SECONDS) for graph in graphs]
        if any(solution.stopped == "interrupted" for solution in solutions):
            raise KeyboardInterrupt
        self._floors = [solution.lower_bound for solution in solutions]
        self.basis = "optimum" if all(each.optimal for each in solutions) else "lower bound"
        self.sampled = False

    def gap(self, make: Callable[[UncertainGraph], AnyPolicy]) -> float:
        """The mean over the graphs of cost / optimum - 1."""
        costs = [self._cost(graph, make(graph)) for graph in self.graphs]
        return statistics.mean(c / floor - 1 for c, floor in zip(costs, self._floors, strict=True))

    def heuristic_gaps(self) -> dict[str, float]:
        names = (*PAPER_HEURISTICS, "weighted")
        return {name: self.gap(partial(make_policy, name)) for name in names}

    def _cost(self, graph: UncertainGraph, policy: AnyPolicy) -> float:
        try:
            return expected_cost(graph, policy, max_nodes=_MOST_NODES)
        except TreeTooLargeError:
            self.sampled = True
            return estimate_cost(graph, policy, _EPISODES).mean
