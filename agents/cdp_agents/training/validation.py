"""Measures a learner against the optimum and the heuristics, on graphs fixed for the run."""

from collections.abc import Callable, Sequence
from functools import partial

from cdp_baselines import PAPER_HEURISTICS
from cdp_baselines.benchmarking.reference import find_reference, is_small
from cdp_baselines.scoring.means import mean_gap
from cdp_baselines.scoring.reference import PROVED_BOUND, proved_reference, weakest
from cdp_baselines.scoring.score import score
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import AnyPolicy
from cdp_gym.registry import make_policy

_MOST_NODES = 20_000
_EPISODES = 200


class Validation:
    """Gaps are relative to the optimum; where that is unknown, `basis` says what stands in."""

    def __init__(self, graphs: Sequence[UncertainGraph], episodes: int = _EPISODES) -> None:
        self.graphs, self._episodes = graphs, episodes
        self._references = [
            find_reference(each).with_controls(each, episodes, 0) for each in graphs
        ]
        self._nodes = [_MOST_NODES * is_small(graph) for graph in graphs]
        self.basis = weakest(reference.gap_to for reference in self._references)
        self.sampled = False

    def gap(self, make: Callable[[UncertainGraph], AnyPolicy]) -> float:
        """The mean over the graphs of cost / optimum - 1."""
        scores, episodes = [], self._episodes
        for graph, reference, nodes in zip(self.graphs, self._references, self._nodes, strict=True):
            least = proved_reference(reference) if self.basis == PROVED_BOUND else reference
            scores.append(score(graph, make(graph), least, episodes=episodes, max_nodes=nodes))
            scores[-1].warn(f"the learner on {graph.name}")
        self.sampled |= not all(each.exact for each in scores)
        return mean_gap(scores).mean

    def heuristic_gaps(self) -> dict[str, float]:
        names = (*PAPER_HEURISTICS, "weighted")
        return {name: self.gap(partial(make_policy, name)) for name in names}
