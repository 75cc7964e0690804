"""Plays an agent's episodes in its own environment, on worlds that neither of them is shown."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import index
from typing import Any, NoReturn

import gymnasium as gym
import numpy as np

from cdp_gym.agent import Agent
from cdp_gym.envs.base import ConnectivityEnv, base_env, hand_to_scorer, set_answer
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.policy import PolicyError
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import Lock
from cdp_gym.support.snapshot import Snapshot, seeded_globals

# A wrapper that swallows actions could keep an episode going for ever.
_MOST_IDLE_STEPS = 10_000
# Threads take turns, as agents may share an environment, and all share the global generators.
_BORROWING = Lock()

# From an edge, and the money spent once it is tested, to its answer. None abandons the episode.
Answers = Callable[[int, float], bool | None]


@dataclass
class Episode:
    """What happened under the wrappers.

    Attributes:
        tests: each edge that was tested, in order, with the number of `actions` taken by then.
        edges: every edge that was asked for, repeats included.
        actions: what the agent gave the outermost wrapper.
        finished: whether it ended in a verdict, in a stall or at the scorer's limit on tests.
    """

    tests: dict[int, int] = field(default_factory=dict)
    edges: list[int] = field(default_factory=list)
    actions: list[Any] = field(default_factory=list)
    cost: float = 0.0
    over: bool = False
    finished: bool = False
    stalled: bool = False


class AgentPlayer:
    """Use it through `playing`. It counts and times decisions as `CheckedPolicy` does."""

    def __init__(self, agent: Agent, graph: UncertainGraph, max_tests: int, seed: int) -> None:
        self.agent, self.graph, self.max_tests = agent, graph, max_tests
        self.decisions, self.tests, self.seconds = 0, 0, 0.0
        self.claims_determinism, self.has_repeated = agent.deterministic, False
        self._seed: int | None = seed
        self._episode = Episode()
        self._answers: Answers | None = None
        self._is_starting = False
        # Standing under the wrappers, these two see the true charges. They tell the environment an
        # answer only when it is tested, so there is no world in it for an agent to find.
        self._base = base = base_env(agent.env, "Agent")
        self._base_reset, self._base_step = base.reset, base.step
        hand_to_scorer(base, self._reset, self._step)
        self._wrappers = Snapshot([agent.env], leave=(ConnectivityEnv, gym.Space, UncertainGraph))

    def __reduce__(self) -> NoReturn:
        raise PolicyError(
            f"agent {self.agent.name!r} copied the inside of its environment while it was being "
            "scored; to look ahead, use env.unwrapped.fork()"
        )

    def play(self, world: Array, known_actions: Sequence[Any] = ()) -> Episode:
        """One episode. The first actions may be given, to spare asking the agent for them again."""
        return self.play_against(lambda edge, _: bool(world[edge]), known_actions)

    def play_against(self, answers: Answers, known_actions: Sequence[Any] = ()) -> Episode:
        agent = self.agent
        self._wrappers.restore(generators=False)
        self._answers, self._is_starting, self._episode = answers, True, Episode()
        if agent.reset is not None:
            agent.reset()
        observation, info = agent.env.reset(seed=self._seed)
        self._seed, self._is_starting, episode = None, False, self._episode
        while not episode.over:
            check_deadline()
            if len(episode.actions) > len(episode.edges) + _MOST_IDLE_STEPS:
                raise PolicyError(f"the wrappers of agent {agent.name!r} pass on no actions")
            if len(episode.actions) < len(known_actions):
                action = known_actions[len(episode.actions)]
            else:
                started = time.perf_counter()
                action = agent.act(observation, info)
                self.seconds += time.perf_counter() - started
                self.decisions += 1
            episode.actions.append(action)
            observation, _, terminated, truncated, info = agent.env.step(action)
            episode.over = episode.over or terminated or truncated
        return episode

    def _reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        if self._is_starting:
            self._episode = Episode()
        else:  # a wrapper is starting the next episode by itself
            self._episode.over = True
        blank = np.zeros(self.graph.num_edges, bool)
        return self._base_reset(seed=seed, options={"graph": self.graph, "world": blank})

    def _step(self, action: Any) -> Any:
        is_abandoned = not self._prepare_answer(action)
        observation, reward, terminated, truncated, info = self._base_step(action)
        episode, edge = self._episode, index(action)
        if not episode.over:
            repeat = edge in episode.tests or edge >= self.graph.num_edges
            if not repeat:
                episode.tests[edge] = len(episode.actions)
            self.tests, self.has_repeated = self.tests + (not repeat), self.has_repeated or repeat
            episode.edges.append(edge)
            episode.cost -= reward
            episode.stalled = repeat and (terminated or truncated)
            at_limit = len(episode.tests) >= self.max_tests
            episode.finished = episode.stalled or at_limit or "connected" in info
            terminated = terminated or at_limit
            episode.over = terminated or truncated or is_abandoned
        return observation, reward, terminated, truncated, info

    def _prepare_answer(self, action: Any) -> bool:
        """False if the episode is to end here."""
        episode, cost = self._episode, self.graph.cost
        try:
            edge = index(action)
        except TypeError:  # the environment has the words for this
            return True
        if self._answers is None or episode.over or edge in episode.tests:
            return True
        if not 0 <= edge < len(cost):
            return True
        present = self._answers(edge, episode.cost + cost[edge])
        set_answer(self._base, edge, bool(present))
        return present is not None


@contextmanager
def playing(
    agent: Agent, graph: UncertainGraph, max_tests: int, seed: int = 0
) -> Iterator[AgentPlayer]:
    """Borrow the agent's environment, and give it back exactly as it was."""
    with borrowed(agent.env) as found, seeded_globals(seed):
        for each in found:
            _freeze(each)
        agent.env.action_space.seed(seed)
        yield AgentPlayer(agent, graph, max_tests, seed)


@contextmanager
def borrowed(env: gym.Env[Any, Any]) -> Iterator[list[object]]:
    """Yield the objects that make up an environment, and undo whatever happens to them."""
    with _BORROWING:
        snapshot = Snapshot([env], leave=(UncertainGraph,))
        try:
            yield snapshot.objects
        finally:
            snapshot.restore()


def refuse_start(start: object) -> None:
    if start is not None:
        raise ValueError("an Agent plays whole episodes, so it cannot be given a start")


def _freeze(part: Any) -> None:
    """Stop one part of an environment from learning from the episodes, or from showing them."""
    if isinstance(part, gym.Wrapper) and hasattr(part, "update_running_mean"):
        part.update_running_mean = False
    # Gymnasium, Stable-Baselines3 and Tianshou all keep their statistics in a class of this name.
    if any(kind.__name__ == "RunningMeanStd" for kind in type(part).__mro__):
        vars(part)["update"] = lambda *_, **__: None
    if isinstance(part, gym.Wrapper) and "results_writer" in vars(part):
        vars(part)["results_writer"] = None  # the file of Stable-Baselines3's Monitor
    if isinstance(part, ConnectivityEnv) and part.render_mode == "human":
        part.render_mode = None
