"""What a policy's gap is measured from: the optimum where that is cheap, or else a lower bound."""

from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.certificates import list_certificates
from cdp_baselines.exact.full import MOST_CERTIFICATES
from cdp_baselines.exact.solve import solve
from cdp_gym.data.suites import Instance
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.state import initial_state
from cdp_gym.support.checks import most_tests

# Sizes and not clocks decide what is exact, so that every machine reports the same numbers.
MOST_EDGES, MOST_TESTS = 24, 10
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


def stored_optimum(case: Instance, max_tests: int | None) -> tuple[float, str] | None:
    """What `reference_cost` would give, if the graph's suite records it."""
    if max_tests is None and "optimal" in case.expected_cost:
        return case.expected_cost["optimal"], "optimum"
    return None


def reference_cost(graph: UncertainGraph, max_tests: int | None = None) -> tuple[float, str]:
    """A cost that no policy beats, and its name: `optimum` or `lower bound`."""
    tests = most_tests(max_tests, graph.num_edges)
    if is_small(graph, max_tests):
        solution = solve(
            graph, _LIMITED_SECONDS if tests < graph.num_edges else None, max_tests=tests
        )
        if solution.stopped == "interrupted":
            raise KeyboardInterrupt
        if solution.optimal:
            return float(solution.cost), "optimum"
    return float(lower_bound(graph, tests)), "lower bound"
