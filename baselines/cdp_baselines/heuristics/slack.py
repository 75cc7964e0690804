"""The policy `slack`."""

from collections.abc import Iterator

import numpy as np

from cdp_baselines.bounds.survey import PivotEstimator, Survey, draw_keys, own_rng
from cdp_baselines.common.region import SURVEY_EDGES, Region, RegionFinder
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.policy import ScoringPolicy, first_best
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

WORLDS = 256
# On a small graph worlds are cheap, and their noise is a good part of what is lost.
_SMALL_EDGES, _SMALL_WORLDS = 24, 1024
# A share of each cost, which lets the larger saving decide among edges that have no slack.
_LEAST_SLACK = 0.002
_LEAST_SAVING = 1e-9


def promise(survey: Survey) -> Array:
    """For each edge of the region, log(sqrt(saving) / slack), or -inf if it is known."""
    untested, scores = survey.estimator.region.untested, np.full(len(survey.slack), -np.inf)
    cost, slack = survey.estimator.cost[untested], survey.slack[untested]
    saving = cost - slack + _LEAST_SAVING * cost
    scores[untested] = np.log(saving) / 2 - np.log(slack + _LEAST_SLACK * cost)
    return scores


class Slack(ScoringPolicy):
    """Tests the edge with the least slack over the square root of its saving.

    An edge's *saving* is how far a test of it is expected to lower the pivot bound, and its *slack*
    is the rest of its cost. Both are means over some imagined worlds, the same at every step. Past
    1,024 edges that can matter, it looks at a region of that size.

    Args:
        graph: The graph to test.
        worlds: How many worlds to imagine: by default 256, or 1,024 for a graph of up to 24 edges.
            The time of a decision grows in proportion.
        seed: The seed of those worlds, which have nothing to do with any hidden one.
    """

    def __init__(self, graph: UncertainGraph, worlds: int | None = None, seed: int = 0) -> None:
        super().__init__(graph)
        if worlds is None:
            worlds = _SMALL_WORLDS if np.count_nonzero(graph.cost) <= _SMALL_EDGES else WORLDS
        self.worlds, self._key = check_count("worlds", worlds), draw_keys(own_rng(seed), 1)[0]
        self._regions = RegionFinder(flat(graph), SURVEY_EDGES, SURVEY_EDGES + 1)
        self.method = f"{self.worlds:,} imagined worlds"
        if problem_size(graph) > SURVEY_EDGES:
            self.method += f", in a region of up to {SURVEY_EDGES:,} edges"

    def score(self, state: Array) -> Array:
        region = self._regions.region(state)
        return region.spread(self._promise(region), len(state))

    def while_present(self, state: Array) -> Iterator[int]:
        return self._regions.along_chain(
            state, lambda region: int(region.edges[first_best(self._promise(region))])
        )

    def _promise(self, region: Region) -> Array:
        return promise(PivotEstimator(flat(self.graph), region).survey(self._key, self.worlds))
