"""Foretells the size of a policy's decision tree, so that a hopeless walk need not begin."""

import numpy as np

from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.errors import TreeTooLargeError
from cdp_gym.graph import UncertainGraph, problem_size
from cdp_gym.kernels.rules import OPEN
from cdp_gym.state import initial_state, verdicts, with_both_answers

# The states that are followed at each depth: as many as so much work allows, within these limits.
_WORK, _LEAST_WIDTH, _MOST_WIDTH = 20_000, 8, 256


def exceeds(checked: CheckedPolicy, depth: int, most: float) -> bool:
    """Whether the tree seems to have more than so many tests, down to that depth.

    It goes depth by depth. Where there are too many states, a random few stand for them all.
    """
    if depth <= _full_depth(most):
        return False
    graph, rng = checked.graph, np.random.default_rng(0)
    width = int(np.clip(_WORK // problem_size(graph), _LEAST_WIDTH, _MOST_WIDTH))
    states, weight, total = initial_state(graph)[None], 1.0, 0.0
    for _ in range(depth):
        states = states[verdicts(graph, states) == OPEN]
        total += weight * len(states)
        if total > most or not len(states):
            break
        if len(states) > width:
            states, weight = rng.permutation(states)[:width], weight * len(states) / width
        states = with_both_answers(states, checked.choose_batch(states))
    return total > most


def too_large(graph: UncertainGraph, form: str, most: int) -> TreeTooLargeError:
    """For a form of the plan that takes so many tests."""
    return TreeTooLargeError(
        f"the plan for {graph.name} branches too much for {form}; limit it with --depth, which "
        f"always fits up to {_full_depth(most)}, or follow it one test at a time with probe"
    )


def _full_depth(tests: float) -> int:
    """The depth to which even a full tree has no more tests than this."""
    return (int(tests) + 1).bit_length() - 1
