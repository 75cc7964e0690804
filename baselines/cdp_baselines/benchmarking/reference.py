"""Finds a graph's reference: the optimum where that is cheap, or else a lower bound.

Both assume independent edges. Under other worlds there is only hindsight.
"""

from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.bounds.sampled import sampled_bound
from cdp_baselines.common.certificates import list_certificates
from cdp_baselines.exact.full import MOST_CERTIFICATES
from cdp_baselines.scoring.reference import OPTIMUM, PROVED_BOUND, SAMPLED_BOUND, Reference
from cdp_baselines.solving import solve
from cdp_gym.data.suites import Instance, KnownCost
from cdp_gym.graph import UncertainGraph, flat, problem_size
from cdp_gym.state import initial_state, tests_allowed
from cdp_gym.support.checks import most_tests

# Sizes and not clocks decide what is exact, so that every machine reports the same numbers.
MOST_EDGES, MOST_TESTS = 24, 10
# Likewise a bound prices worlds of this many edges in all, which takes a second or two.
_BOUND_WORK, _LEAST_BOUND_WORLDS, _MOST_BOUND_WORLDS = 20_000_000, 100, 300_000
# Only the query-limited search, whose time no size predicts, has a clock.
_LIMITED_SECONDS = 30.0


def is_small(graph: UncertainGraph, max_tests: int | None = None) -> bool:
    """Whether the problem, and the decision tree of a fair policy, are small enough to be exact."""
    if most_tests(max_tests, graph.num_edges) <= MOST_TESTS:
        return True
    lists = list_certificates(
        flat(graph).adjacency, initial_state(graph), MOST_CERTIFICATES, prune=True
    )
    return lists is not None and len(lists.live()) <= MOST_EDGES


def stored_optimum(case: Instance, max_tests: int | None) -> Reference | None:
    """What `find_reference` would give, if the graph's suite records it."""
    if max_tests is None and (optimum := case.expected_cost.get("optimal")):
        return Reference(optimum, OPTIMUM, optimum, "stored in the suite")
    return None


def find_reference(
    graph: UncertainGraph,
    max_tests: int | None = None,
    seed: int = 0,
    stored_bound: KnownCost | None = None,
    bound_seconds: float | None = None,
    tilt: bool = True,
) -> Reference:
    """The best reference that the problem's size allows. With seconds, no stored bound is used."""
    tests = tests_allowed(graph, max_tests)
    if is_small(graph, max_tests):
        solution = solve(
            graph, _LIMITED_SECONDS if tests < graph.num_edges else None, max_tests=tests
        )
        if solution.stopped == "interrupted":
            raise KeyboardInterrupt
        if solution.optimal:
            return Reference(float(solution.cost), OPTIMUM, float(solution.cost), "solved")
    if tests < graph.num_edges:  # the pivot bound is for episodes that end decided
        proved = float(lower_bound(graph, tests))
        return Reference(proved, PROVED_BOUND, proved, "the cheapest certificates")
    if stored_bound is not None and bound_seconds is None:
        proved, method = float(lower_bound(graph, tests)), stored_bound.method
        return Reference(
            stored_bound.value, SAMPLED_BOUND, proved, f"stored in the suite: {method}"
        )
    worlds = min(_MOST_BOUND_WORLDS, max(_LEAST_BOUND_WORLDS, _BOUND_WORK // problem_size(graph)))
    samples = None if bound_seconds else worlds
    bound = sampled_bound(graph, bound_seconds, seed, samples=samples, tilt=tilt)
    return Reference(bound.value, SAMPLED_BOUND, bound.proved, bound.method)
