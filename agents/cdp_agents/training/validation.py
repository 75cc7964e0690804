"""Measures a learner against the optimum and the heuristics, on graphs fixed for the run."""

from collections.abc import Callable, Sequence
from functools import partial

from cdp_baselines import PAPER_HEURISTICS
from cdp_baselines.benchmarking.protocol import rules
from cdp_baselines.benchmarking.reference import find_reference, is_small
from cdp_baselines.scoring.means import mean_gap
from cdp_baselines.scoring.reference import PROVED_BOUND, proved_reference, weakest
from cdp_baselines.scoring.score import score
from cdp_gym.data.suites import Instance
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import AnyPolicy
from cdp_gym.registry import make_policy

_MOST_NODES = 20_000
_EPISODES = 200


class Validation:
    """Gaps are relative to the optimum; where that is unknown, `basis` says what stands in."""

    def __init__(
        self, graphs: Sequence[UncertainGraph | Instance], episodes: int = _EPISODES, seed: int = 0,
        heuristics: Sequence[str] = (*PAPER_HEURISTICS, "weighted"),
    ) -> None:  # fmt: skip
        cases = [each if isinstance(each, Instance) else Instance(each) for each in graphs]
        self.graphs, self._episodes, self._seed = [each.graph for each in cases], episodes, seed
        self._cases, self._heuristics = cases, heuristics
        self.find_references()
        self._nodes = [_MOST_NODES * is_small(graph) for graph in self.graphs]
        self.basis = weakest(reference.gap_to for reference in self._references)
        self.sampled = False

    @classmethod
    def of_task(cls, task: str) -> "Validation":
        """On the protocol's validation graphs, beside the heuristics that are good at that size."""
        graphs = rules.validation_suite(task)
        return cls(graphs, rules.VALIDATION_WORLDS, rules.VALIDATION_SEED, ("intsort", "weighted"))

    def find_references(self, tilt: bool = True) -> None:
        self._references = [
            find_reference(each.graph, stored_bound=each.best_bound, tilt=tilt).with_controls(
                each.graph, self._episodes, self._seed
            )
            for each in self._cases
        ]

    def gap(self, make: Callable[[UncertainGraph], AnyPolicy]) -> float:
        """The mean over the graphs of cost / optimum - 1."""
        scores, play = [], partial(score, episodes=self._episodes, seed=self._seed)
        for graph, reference, nodes in zip(self.graphs, self._references, self._nodes, strict=True):
            least = proved_reference(reference) if self.basis == PROVED_BOUND else reference
            scores.append(play(graph, make(graph), least, max_nodes=nodes))
            scores[-1].warn(f"the learner on {graph.name}")
        self.sampled |= not all(each.exact for each in scores)
        return mean_gap(scores).mean

    def heuristic_gaps(self) -> dict[str, float]:
        return {name: self.gap(partial(make_policy, name)) for name in self._heuristics}
