"""A policy of your own, set beside the built-in ones.

From this folder, the same works as `cdp-gym benchmark edges12 --policies own_policy:doubt_first`.
"""

import numpy as np

from cdp_gym import expected_cost, load_suite, make_policy, relevant_edges


def doubt_first(graph):
    """Test the edge with the most doubt for its cost, among those that can still matter."""
    merit = graph.p * (1 - graph.p) / graph.cost
    return lambda state: int(np.argmax(np.where(relevant_edges(graph, state), merit, -1)))


if __name__ == "__main__":
    suite = load_suite("edges12")
    for name in ("greedy", "own_policy:doubt_first", "intsort", "weighted"):
        ratios = [
            expected_cost(each.graph, make_policy(name, each.graph)) / each.expected_cost["optimal"]
            for each in suite
        ]
        print(f"{name}: {np.mean(ratios) - 1:.1%} above the optimum")
