"""The policy `rollout`."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.common.intersection import PathCutIntersection, likely_weights
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.estimate import plain_estimate
from cdp_gym.evaluation.exact import TreeTooLargeError, walk_trees
from cdp_gym.evaluation.sampled import play_worlds
from cdp_gym.evaluation.worlds import world_keys
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.policy import AnyPolicy, Policy, ScoringPolicy, first_best, open_state, policy_name
from cdp_gym.registry import make_policy
from cdp_gym.state import ABSENT, PRESENT, relevant_edges, with_answer
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count
from cdp_gym.support.files import PathLike
from cdp_gym.support.locks import exclusive

_MOST_EDGES_EXACTLY = 24
_MOST_NODES_EXACTLY = 20_000
_MOST_REMEMBERED_BYTES = 50_000_000


class Rollout(Policy):
    """One step of lookahead: tries a few edges, and prices each by following a base policy.

    The prices are exact once few edges are left. Before that they come from worlds that the
    policy draws itself, and it leaves the base's choice only for a gain of a standard error.

    Args:
        graph: The graph to test.
        base: A policy for this graph, or its name.
        width: How many edges to try, the base's own choice included.
        worlds: How many worlds price an edge while that cannot be done exactly.
        seed: With the state, it fixes those worlds.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        base: AnyPolicy | PathLike = "weighted",
        width: int = 4,
        worlds: int = 32,
        seed: int = 0,
    ) -> None:
        super().__init__(graph)
        self.base = base if callable(base) else make_policy(base, graph)
        self.width, self.worlds = check_count("width", width), check_count("worlds", worlds, 2)
        self.deterministic = bool(getattr(self.base, "deterministic", False))
        self.method = f"{self.width} edges ahead of {policy_name(self.base)}"
        if np.count_nonzero(graph.cost) > _MOST_EDGES_EXACTLY:
            self.method += f", on {self.worlds} sampled worlds until few edges are left"
        self._seed = check_count("seed", seed, least=0)
        self._checked_policy = CheckedPolicy(graph, _Remembering(graph, self.base))
        _, p, cost = arrays = flat(graph)
        self._others = [
            PathCutIntersection(
                arrays, likely_weights(p, cost, k), likely_weights(1 - p, cost, k), cost
            )
            for k in (0.03, 0.3, 3.0)
        ]

    def choose(self, state: Array) -> int:
        return first_best(-self._prices(state))

    def q_values(self, state: ArrayLike) -> Array:
        """Price the edges that the policy would try.

        Args:
            state: A state that is not decided yet.

        Returns:
            For each edge that was tried, the expected cost of testing it and then following the
            base, and infinity for the others. A sampled price includes the standard error of its
            difference from the base's choice.
        """
        return self._prices(open_state(self, state))

    def _candidates(self, state: Array) -> list[int]:
        """The base's choice, then its next best, then other edges on likely paths and cuts."""
        edges = [self._checked_policy.choose(state)]
        if isinstance(self.base, ScoringPolicy):
            scores = self.base.score(state)
            ranked = np.flatnonzero(scores > -np.inf)
            edges += ranked[np.argsort(-scores[ranked], kind="stable")][: self.width].tolist()
        if len(set(edges)) < self.width:
            edges += [other.edge(state) for other in self._others]
            relevant = np.flatnonzero(relevant_edges(self.graph, state))
            if len(relevant) <= _MOST_EDGES_EXACTLY:
                edges += relevant[np.argsort(self.graph.cost[relevant], kind="stable")].tolist()
        return list(dict.fromkeys(edges))[: self.width]

    def _prices(self, state: Array) -> Array:
        edges, prices = self._candidates(state), np.full(len(state), np.inf)
        children = np.array([with_answer(state, e, a) for e in edges for a in (PRESENT, ABSENT)])
        costs = self._costs_to_go(state, children).reshape(len(edges), 2, -1)
        p, cost = self.graph.p[edges, None], self.graph.cost[edges, None]
        samples = cost + p * costs[:, 0] + (1 - p) * costs[:, 1]
        prices[edges] = samples.mean(axis=1)
        if samples.shape[1] > 1:
            prices[edges] += [plain_estimate(row - samples[0]).stderr for row in samples]
        return prices

    def _costs_to_go(self, state: Array, children: Array) -> Array:
        """For each child, one exact cost, or a cost in each of the shared worlds."""
        if relevant_edges(self.graph, state).sum() <= _MOST_EDGES_EXACTLY:
            try:
                return walk_trees(self._checked_policy, children, len(state), _MOST_NODES_EXACTLY)
            except TreeTooLargeError:
                pass
        # The state goes into the seed, so these worlds are never those of an evaluation.
        keys = world_keys((self._seed + 1) << 32 | zlib.crc32(state.data), self.worlds)
        plays = [
            list(play_worlds(self._checked_policy, child, keys, len(state))) for child in children
        ]
        return np.array([np.concatenate(batches) for batches in plays])


class _Remembering(Policy):
    """A policy that does not think twice about one state, as lookahead revisits many."""

    def __init__(self, graph: UncertainGraph, policy: AnyPolicy) -> None:
        super().__init__(graph)
        self._checked_policy = CheckedPolicy(graph, policy)
        self.name = policy_name(policy)
        self.deterministic = self._checked_policy.deterministic
        self.batch_size = self._checked_policy.batch_size
        self._choices: dict[bytes, int] = {}

    def choose(self, state: Array) -> int:
        return int(self.choose_batch(state[None])[0])

    @exclusive
    def choose_batch(self, states: Array) -> Array:
        full = len(self._choices) * (states.shape[1] + 100) > _MOST_REMEMBERED_BYTES
        if full or not self.deterministic:
            self._choices.clear()
        keys = [state.tobytes() for state in states]
        if new := [row for row, key in enumerate(keys) if key not in self._choices]:
            edges = self._checked_policy.choose_batch(states[new]).tolist()
            self._choices.update(zip([keys[row] for row in new], edges, strict=True))
        return np.array([self._choices[key] for key in keys])
