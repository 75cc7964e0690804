"""What a reference policy pays on the world that a learner has just played."""

from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.sampled import outcomes
from cdp_gym.graph import UncertainGraph
from cdp_gym.registry import find_factory, make_policy
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array


class Baseline:
    """Added to an episode's last reward, its cost takes the luck of the world out of the return.

    The world does not depend on the actions, so the best policy stays the same. Neither policy is
    shown the world.
    """

    def __init__(self, name: str) -> None:
        find_factory(name)
        self._name = name
        self._policy: CheckedPolicy | None = None

    def cost(self, graph: UncertainGraph, world: Array) -> float:
        if self._policy is None or self._policy.graph is not graph:
            self._policy = CheckedPolicy(graph, make_policy(self._name, graph))
        worlds = world[None, : graph.num_edges]
        return next(outcomes(self._policy, initial_state(graph), worlds, graph.num_edges)).cost
