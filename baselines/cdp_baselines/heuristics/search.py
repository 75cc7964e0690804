"""The policy `search`."""

from collections.abc import Iterator

import numpy as np

from cdp_baselines.bounds.budget import Budget, check_budget
from cdp_baselines.bounds.lookahead import Lookahead, survey_root
from cdp_baselines.bounds.sampled import load_kernels
from cdp_baselines.bounds.survey import PivotEstimator, own_rng
from cdp_baselines.common.region import SURVEY_EDGES, Region, RegionFinder
from cdp_baselines.heuristics.slack import promise
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.policy import Policy
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

_WIDTH = 3
# A tree that stops short of the end would favour cheap tests that get nowhere. So a saving earns up
# to this share of the slack that the root's most promising edge pays for one. It earns nothing
# where the bound is only a few typical tests, as the tree then sees to the end.
_CREDIT, _TESTS_IN_SIGHT = 0.7, 4.0
_LEAST_WORLDS = 192
# A first few worlds show how many the time will buy, and then this share of them surveys the root.
_TRIAL_WORLDS, _ROOT_SHARE = 8, 0.1
# The tree's last node and its final sweep must fit in the rest of the time.
_GROWING_SHARE = 0.85
# Noise costs a choice more than depth gains it, so a large budget goes into each node's worlds.
_LEAST_NODES, _MOST_NODES = 8, 100
_NO_TREE = "; as slack where that buys no tree"


class Search(Policy):
    """Tests the edge that a lookahead over slacks finds best, within a time for each decision.

    It grows the tree of `sampled_bound`, but only over the three edges that the policy `slack`
    likes best in each state. Where the time buys too few worlds for a tree, it plays as `slack`.

    Args:
        graph: The graph to test.
        time_limit: The seconds that one decision may take. The default is 0.1.
        samples: About how many worlds a decision may price, in place of a time. The policy is
            then deterministic.
        seed: The seed of the imagined worlds.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        time_limit: float | None = None,
        samples: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(graph)
        self.time_limit, self.samples = check_budget(time_limit, samples, default_seconds=0.1)
        self.seed, self.deterministic = check_count("seed", seed, least=0), samples is not None
        self._regions = RegionFinder(flat(graph), SURVEY_EDGES, SURVEY_EDGES + 1)
        effort = f"{self.time_limit:g} s" if samples is None else f"{samples:,} worlds"
        self.method = f"sampled lookahead of {effort} a decision"
        if problem_size(graph) > SURVEY_EDGES:
            self.method += f", in a region of up to {SURVEY_EDGES:,} edges"
            self._regions.region(initial_state(graph))  # compiling must not use up a decision
        load_kernels()

    def choose(self, state: Array) -> int:
        budget = Budget(self.time_limit, self.samples)
        return self._choose_in(self._regions.region(state), budget)

    def while_present(self, state: Array) -> Iterator[int]:
        return self._regions.along_chain(
            state, lambda region: self._choose_in(region, Budget(self.time_limit, self.samples))
        )

    def _choose_in(self, region: Region, budget: Budget) -> int:
        estimator, rng = PivotEstimator(flat(self.graph), region), own_rng(self.seed)
        root, worlds = survey_root(estimator, rng, budget, _TRIAL_WORLDS)
        worlds *= _GROWING_SHARE - budget.used()
        has_tree = worlds >= _LEAST_NODES * _LEAST_WORLDS
        if not has_tree and not self.method.endswith(_NO_TREE):
            self.method += _NO_TREE
        if (count := int(worlds * (_ROOT_SHARE if has_tree else 0.7))) > _TRIAL_WORLDS:
            root = survey_root(estimator, rng, budget, count)[0]
        best = int(np.argmax(promise(root)))
        if has_tree and min(root.bound, root.slack[best], root.saving[best]) > 0:
            unseen = max(0.0, 1 - _TESTS_IN_SIGHT * root.typical_cost / root.bound)
            credit = _CREDIT * unseen * root.slack[best] / root.saving[best]
            least = max(_LEAST_WORLDS, int(worlds / _MOST_NODES))
            lookahead = Lookahead(
                root, rng, worlds, width=_WIDTH, credit=credit, least_worlds=least
            )
            if lookahead.grow(budget, _GROWING_SHARE).states:
                best = lookahead.best_edge()
        return int(estimator.region.edges[best])
