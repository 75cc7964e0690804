"""Chooses the next test with a policy that knows nothing of crews, or of skipped links."""

import math
import warnings

import numpy as np

from cdp_gym.evaluation import Estimate
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.policy import AnyPolicy
from cdp_gym.readers.days.findings import KNOWN, SKIP, Findings
from cdp_gym.registry import make_policy, parse_name, policy_names
from cdp_gym.state import ABSENT, PRESENT, UNTESTED, verdict
from cdp_gym.strategy import reliability_within
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike

# The chance is asked for at every step, so past so many edges it gets only so many seconds.
_EDGES_AT_LEISURE, _CHANCE_SECONDS = 1000, 0.5
# A rough chance will do for choosing between a path and a cut.
_AIMING_SECONDS, _AIMING_WORLDS = 0.05, 1000


class Planner:
    """Shows the policy a state in which the open questions have assumed answers."""

    def __init__(
        self, graph: UncertainGraph, policy: AnyPolicy | PathLike, max_tests: int | None
    ) -> None:
        if policy == "auto" and graph.history is not None:
            policy = "history"
        elif policy == "auto" and max_tests is not None:
            policy = "decisive"
        self._policy, self._budget = policy, max_tests if policy == "decisive" else None
        # Leaving out what is known may bring the rest within a built-in policy's reach.
        self._leaves_out_known = _plans_without_known(policy)
        self._made: tuple[object, CheckedPolicy] | None = None

    def choose(self, graph: UncertainGraph, state: Array, findings: Findings) -> int | None:
        """None if no further test is needed when each pending one has its likelier answer."""
        assumed = state.copy()
        assumed[findings.pending] = graph.p[findings.pending] >= 0.5
        ways = ways_round(graph, assumed, findings.edges(SKIP))
        if len(ways) == 2:
            path, no_cut = (
                reliability_within(graph, _AIMING_SECONDS, _AIMING_WORLDS, state=way).mean
                for way in ways
            )
            ways = ways if path >= 1 - no_cut else ways[1:]
        return self.policy(graph, findings).choose(ways[0]) if ways else None

    def policy(self, graph: UncertainGraph, findings: Findings) -> CheckedPolicy:
        """It is made anew if what it rests on has changed, as when a known link is taken back."""
        policy, given = self._policy, findings.edges(KNOWN) if self._leaves_out_known else []
        if self._budget is not None:  # the skipped links' assumed answers look like tests
            policy = f"decisive[max_tests={self._budget + len(findings.edges(SKIP))}]"
        key = graph, policy, given, findings.day[given].tobytes()
        if self._made is None or self._made[0] != key:
            if given:
                known = np.full(graph.num_edges, UNTESTED, np.int8)
                known[given] = findings.day[given]
                graph = graph.with_known(known)
            made = policy if callable(policy) else make_policy(policy, graph)
            if self._budget is not None and (note := getattr(made, "note", "")):
                warnings.warn(note, stacklevel=2)
            self._made = key, CheckedPolicy(graph, made)
        return self._made[1]


def ways_round(graph: UncertainGraph, state: Array, skipped: list[int]) -> list[Array]:
    """The open states in which a verdict may still be found without the skipped edges.

    A path must hold with all of them absent, and a cut with all of them present.
    """
    if verdict(graph, state) is not None:
        return []
    if not skipped:
        return [state]
    ways = [state.copy(), state.copy()]
    ways[0][skipped], ways[1][skipped] = ABSENT, PRESENT
    return [way for way in ways if verdict(graph, way) is None]


def chance_so_far(graph: UncertainGraph, state: Array) -> Estimate:
    seconds = math.inf if problem_size(graph) <= _EDGES_AT_LEISURE else _CHANCE_SECONDS
    return reliability_within(graph, seconds, state=state)


def _plans_without_known(policy: AnyPolicy | PathLike) -> bool:
    if callable(policy):
        return False
    name, options = parse_name(policy)
    return name in policy_names() and name != "history" and "base" not in options
