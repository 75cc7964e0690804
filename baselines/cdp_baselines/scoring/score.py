"""The one scorer: exactly where that fits, and else on a sample of worlds."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from cdp_baselines.scoring.reference import Reference
from cdp_baselines.scoring.result import EXACT, SAMPLED, STEERED, Score
from cdp_gym.agent import Agent
from cdp_gym.evaluation.agent_costs import REPLAYS, NotDeterministicError, Tally
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.errors import TreeTooLargeError
from cdp_gym.evaluation.estimate import Estimate, exact_estimate, unseen_margin
from cdp_gym.evaluation.exact import default_max_nodes, walk
from cdp_gym.evaluation.profile import Endings
from cdp_gym.evaluation.rare_worlds import estimate_from
from cdp_gym.evaluation.sampled import as_player, outcomes
from cdp_gym.evaluation.steering import Player
from cdp_gym.evaluation.worlds import history_note, own_worlds, scoring_keys
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import DeadlineError, share_of_time, stop_at
from cdp_gym.policy import AnyPolicy
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import most_tests

MOST_NODES = 300_000
# A tree of ten tests is walked on a graph of any size.
_LEAST_NODES = 2**10
# With longer episodes than this, a decision tree is seldom small enough to walk in a hurry.
_MOST_TESTS_TO_WALK = 64
# In a hurry, the walk and then the sample get these shares of the time that is left.
_WALKING_SHARE, _SAMPLING_SHARE = 0.5, 0.85
# The rest goes to rare worlds, which may take this much longer.
_GRACE_SECONDS = 0.15


def score(
    graph: UncertainGraph,
    entrant: AnyPolicy | Agent,
    reference: Reference | None = None,
    *,
    episodes: int = 1000,
    seed: int = 0,
    max_tests: int | None = None,
    max_nodes: int = MOST_NODES,
    worlds: Array | None = None,
    weights: Array | float = 1.0,
    deadline: float = math.inf,
    least_episodes: int | None = None,
) -> Score:
    """Find what a policy or an agent costs, and its gap.

    Args:
        graph: The graph to test.
        entrant: The policy or the agent.
        reference: What the gap is measured from. `Score.against` can add it later.
        episodes: How many worlds a sampled cost rests on.
        seed: The seed of those worlds.
        max_tests: Stop each episode after this many tests, decided or not.
        max_nodes: The largest decision tree to walk, which may be 0.
        worlds: Rows to play, each once, in place of independent worlds.
        weights: How much each of those counts. Their mean is 1.
        deadline: When to give up, by the clock `now`.
        least_episodes: For a policy in a hurry: at the deadline, make do with so many episodes.
            Its score has a `profile`.

    Raises:
        DeadlineError: If the time runs out.
    """
    if worlds is None and own_worlds(entrant) is not None:
        raise ValueError(
            "its environment has worlds of its own, but the benchmark's edges are independent; "
            "give the benchmark the same worlds"
        )
    nodes = min(max_nodes, max(_LEAST_NODES, default_max_nodes(graph))) if worlds is None else 0
    job = _Job(graph, entrant, most_tests(max_tests, graph.num_edges), nodes, seed, deadline)
    with stop_at(deadline + _GRACE_SECONDS * (least_episodes is not None)):
        if worlds is not None:
            found = _with_notes(job.sample(worlds, weights), graph, entrant, worlds)
        elif least_episodes is not None:
            found = job.hurry(scoring_keys(seed, episodes), least_episodes)
        else:
            found = job.walk() or job.sample(scoring_keys(seed, episodes))
    return found.against(reference)


@dataclass(frozen=True)
class _Job:
    graph: UncertainGraph
    entrant: AnyPolicy | Agent
    max_tests: int
    max_nodes: int
    seed: int
    deadline: float

    def walk(self, endings: Endings | None = None) -> Score | None:
        """None if the tree is too large, or the player chooses at random."""
        claim, start = getattr(self.entrant, "deterministic", None), initial_state(self.graph)
        if not self.max_nodes or not (claim is None or claim):
            return None
        with (
            suppress(TreeTooLargeError, NotDeterministicError),
            as_player(self.graph, self.entrant, self.max_tests, self.seed) as player,
        ):
            if isinstance(player, CheckedPolicy):
                player.endings = endings
            walk_tree = partial(walk, player, start, self.max_tests, self.max_nodes)
            means, is_checked = walk_tree(), claim is not None or isinstance(self.entrant, Agent)
            # A policy that does not say must give the same cost again. An agent's walk has a check.
            replays = 0 if is_checked else math.ceil(REPLAYS / player.decisions)
            if all(walk_tree() == means for _ in range(replays)):
                found = Score(exact_estimate(means.cost), EXACT, cut_short=means.cut_short)
                return self._described(replace(found, stall_share=min(means.stalled, 1.0)), player)
        return None

    def sample(self, worlds: Array, weights: Array | float = 1.0) -> Score:
        with as_player(self.graph, self.entrant, self.max_tests, self.seed) as player:
            return self._summed_up(list(self._play(player, worlds)), player, worlds, weights)

    def hurry(self, keys: Array, least_episodes: int) -> Score:
        """A few episodes come first, which show whether a walk has any hope."""
        with as_player(self.graph, self.entrant, self.max_tests, self.seed) as player:
            assert isinstance(player, CheckedPolicy)
            player.batch_size = 1  # a batch that is cut short gives nothing
            player.endings, leaves = (Endings(self.graph, self.max_tests) for _ in range(2))
            episodes = self._play(player, keys)
            with stop_at(self.deadline):
                played = list(islice(episodes, least_episodes))
            depth = min(self.max_tests, player.decisions / least_episodes)
            if depth <= _MOST_TESTS_TO_WALK or self.deadline == math.inf:
                with suppress(DeadlineError), stop_at(share_of_time(self.deadline, _WALKING_SHARE)):
                    if found := self.walk(leaves):
                        return replace(found, profile=leaves.profile(is_exact=True))
            with suppress(DeadlineError), stop_at(share_of_time(self.deadline, _SAMPLING_SHARE)):
                for outcome in episodes:
                    played.append(outcome)
            profile = player.endings.profile(is_exact=False)
            return replace(self._summed_up(played, player, keys), profile=profile)

    def _play(self, player: Player, worlds: Array) -> Iterator[Tally]:
        return outcomes(player, initial_state(self.graph), worlds, self.max_tests)

    def _summed_up(
        self, played: list[Tally], player: Player, worlds: Array, weights: Array | float = 1.0
    ) -> Score:
        costs, stalled, cut_short = np.array(played).T
        start, independent = initial_state(self.graph), worlds.ndim == 1
        cost = estimate_from(weights * costs, player, start, self.max_tests, self.seed, independent)
        found = Score(cost, SAMPLED if cost.corrected is None else STEERED)
        if isinstance(self.entrant, Agent):  # a policy that repeats an edge is refused
            stalls = Estimate.of(stalled, unseen_margin(len(played), 1.0))
            found = replace(found, stall_share=stalls.mean, stall_margin=stalls.margin)
        return self._described(replace(found, cut_short=float(cut_short.mean())), player)

    def _described(self, found: Score, player: Player) -> Score:
        method, note = (str(getattr(self.entrant, name, "")) for name in ("method", "note"))
        seconds = player.seconds / max(1, player.decisions)
        return replace(found, method=method, note=note, seconds_per_decision=seconds)


def _with_notes(found: Score, graph: UncertainGraph, entrant: object, worlds: Array) -> Score:
    notes = [found.note, overlap := history_note(graph, entrant, worlds)]
    if getattr(entrant, "name", "") == "optimal":
        notes.append("It is optimal only for independent edges, which these worlds need not have.")
    return replace(found, note=" ".join(filter(None, notes)), overlap=overlap)
