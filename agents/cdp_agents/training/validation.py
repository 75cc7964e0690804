"""Measures a learner against the optimum and the heuristics, on graphs fixed for the run."""

import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from cdp_baselines import PAPER_HEURISTICS
from cdp_baselines.benchmarking.reference import is_small, reference_cost
from cdp_gym.evaluation import TreeTooLargeError, estimate_cost, expected_cost
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import AnyPolicy
from cdp_gym.registry import make_policy

_MOST_NODES = 20_000
_EPISODES = 200


class Validation:
    """Gaps are relative to the optimum; where that is unknown, `basis` says what stands in."""

    def __init__(self, graphs: Sequence[UncertainGraph]) -> None:
        self.graphs = graphs
        self._references, kinds = zip(*map(reference_cost, graphs), strict=True)
        self._small = list(map(is_small, graphs))
        self.basis = "lower bound" if "lower bound" in kinds else "optimum"
        self.sampled = False

    def gap(self, make: Callable[[UncertainGraph], AnyPolicy]) -> float:
        """The mean over the graphs of cost / optimum - 1."""
        cases = zip(self.graphs, self._small, self._references, strict=True)
        return statistics.fmean(
            self._cost(g, make(g), small) / least - 1 for g, small, least in cases
        )

    def heuristic_gaps(self) -> dict[str, float]:
        names = (*PAPER_HEURISTICS, "weighted")
        return {name: self.gap(partial(make_policy, name)) for name in names}

    def _cost(self, graph: UncertainGraph, policy: AnyPolicy, small: bool) -> float:
        if small:
            with suppress(TreeTooLargeError):
                return expected_cost(graph, policy, max_nodes=_MOST_NODES)
        self.sampled = True
        return estimate_cost(graph, policy, _EPISODES).mean
