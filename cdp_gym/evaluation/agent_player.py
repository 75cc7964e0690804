"""Plays an agent's episodes in its own environment, on worlds that neither of them is shown."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import index
from typing import Any, NoReturn

import gymnasium as gym
import numpy as np

from cdp_gym.agent import Agent, AnyEnv
from cdp_gym.envs.base import ConnectivityEnv, base_env, hand_to_scorer, set_answer
from cdp_gym.envs.vector import ConnectivityVectorEnv
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.policy import PolicyError
from cdp_gym.state import PRESENT, initial_state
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
    """An episode to play, and then what happened under the wrappers.

    Attributes:
        answers: what its tests find.
        known_actions: its first actions, if they are known, to spare asking the agent again.
        tests: each edge that was tested, in order, with the number of `actions` taken by then.
        edges: every edge that was asked for, repeats included.
        actions: what the agent gave the outermost wrapper of a single environment.
        finished: whether it ended in a verdict, in a stall or at the scorer's limit on tests.
    """

    answers: Answers
    known_actions: Sequence[Any] = ()
    tests: dict[int, int] = field(default_factory=dict)
    edges: list[int] = field(default_factory=list)
    actions: list[Any] = field(default_factory=list)
    cost: float = 0.0
    abandoned: bool = False
    over: bool = False
    finished: bool = False
    stalled: bool = False

    @classmethod
    def in_world(cls, world: Array, known_actions: Sequence[Any] = ()) -> "Episode":
        return cls(lambda edge, _: bool(world[edge]), known_actions)


class AgentPlayer(ABC):
    """It stands under the wrappers, where it sees the true charges.

    The environment is told an answer only when it is tested, so there is no world in it for an
    agent to find. Decisions are counted and timed as `CheckedPolicy` does.
    """

    batch_size = 1
    wrappers: Snapshot

    def __init__(self, agent: Agent, graph: UncertainGraph, max_tests: int, seed: int) -> None:
        self.agent, self.graph, self.max_tests = agent, graph, max_tests
        self.decisions, self.tests, self.seconds = 0, 0, 0.0
        self.claims_determinism, self.has_repeated = agent.deterministic, False
        self._seed: int | None = seed
        self._costs: list[float] = graph.cost.tolist()
        self._unknown = frozenset(np.flatnonzero(graph.cost).tolist())

    def __reduce__(self) -> NoReturn:
        raise PolicyError(
            f"agent {self.agent.name!r} copied the inside of its environment while it was being "
            "scored; to look ahead, use env.unwrapped.fork()"
        )

    @abstractmethod
    def play_all(self, episodes: Sequence[Episode]) -> Sequence[Episode]:
        """Play some new episodes to their ends, and return them."""

    def start(self) -> tuple[Any, Any]:
        self.wrappers.restore(generators=False)
        if self.agent.reset is not None:
            self.agent.reset()
        seed, self._seed = self._seed, None
        return self.agent.env.reset(seed=seed)

    def answer(self, episode: Episode, edge: int) -> bool | None:
        """What a test of the edge will find, or None if it would reveal nothing."""
        if episode.over or edge in episode.tests or edge not in self._unknown:
            return None
        present = episode.answers(edge, episode.cost + self._costs[edge])
        episode.abandoned = present is None
        return bool(present)

    def record(
        self, episode: Episode, edge: int, paid: float, ended: bool, decided: bool, stalled: bool
    ) -> None:
        repeat = edge in episode.tests or edge not in self._unknown
        if not repeat:
            episode.tests[edge] = len(episode.actions)
        self.tests, self.has_repeated = self.tests + (not repeat), self.has_repeated or repeat
        episode.edges.append(edge)
        episode.cost += paid
        episode.stalled, at_limit = repeat and stalled, len(episode.tests) >= self.max_tests
        episode.finished = episode.stalled or at_limit or decided
        episode.over = ended or at_limit or episode.abandoned

    def refuse_idling(self, idle_steps: int) -> None:
        if idle_steps > _MOST_IDLE_STEPS:
            raise PolicyError(f"the wrappers of agent {self.agent.name!r} pass on no actions")


class SinglePlayer(AgentPlayer):
    """Plays one episode at a time, in a single environment."""

    def __init__(self, agent: Agent, graph: UncertainGraph, max_tests: int, seed: int) -> None:
        super().__init__(agent, graph, max_tests, seed)
        self._is_starting = False
        self._base = base = base_env(agent.env, "Agent")
        self._base_reset, self._base_step = base.reset, base.step
        hand_to_scorer(base, self._reset, self._step)
        self.wrappers = Snapshot([agent.env], leave=(ConnectivityEnv, gym.Space, UncertainGraph))

    def play_all(self, episodes: Sequence[Episode]) -> Sequence[Episode]:
        for episode in episodes:
            self._play(episode)
        return episodes

    def _play(self, episode: Episode) -> None:
        self._episode, self._is_starting = episode, True
        observation, info = self.start()
        self._is_starting = False
        while not episode.over:
            check_deadline()
            self.refuse_idling(len(episode.actions) - len(episode.edges))
            if len(episode.actions) < len(episode.known_actions):
                action = episode.known_actions[len(episode.actions)]
            else:
                started = time.perf_counter()
                action = self.agent.act(observation, info)
                self.seconds += time.perf_counter() - started
                self.decisions += 1
            episode.actions.append(action)
            observation, _, terminated, truncated, info = self.agent.env.step(action)
            episode.over = episode.over or terminated or truncated

    def _reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        episode = self._episode
        if self._is_starting:  # a wrapper may try more than once
            vars(episode).update(vars(Episode(episode.answers, episode.known_actions)))
        else:  # a wrapper is starting the next episode by itself
            episode.over = True
        blank = initial_state(self.graph) == PRESENT
        return self._base_reset(seed=seed, options={"graph": self.graph, "world": blank})

    def _step(self, action: Any) -> Any:
        episode = self._episode
        try:
            edge = index(action)
        except TypeError:  # the environment has the words for this
            return self._base_step(action)
        if (present := self.answer(episode, edge)) is not None:
            set_answer(self._base, edge, present)
        observation, reward, terminated, truncated, info = self._base_step(action)
        if not episode.over:
            ended = terminated or truncated
            self.record(episode, edge, -reward, ended, "connected" in info, ended)
            terminated = terminated or len(episode.tests) >= self.max_tests
        return observation, reward, terminated, truncated, info


@contextmanager
def frozen(env: AnyEnv, seed: int) -> Iterator[None]:
    """Borrow an agent's environment for scoring, and give it back exactly as it was."""
    with borrowed(env) as found, seeded_globals(seed):
        for each in found:
            _freeze(each)
        env.action_space.seed(seed)
        yield


@contextmanager
def borrowed(env: AnyEnv) -> Iterator[list[object]]:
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
    if isinstance(part, gym.Wrapper | gym.vector.VectorWrapper) and hasattr(
        part, "update_running_mean"
    ):
        part.update_running_mean = False
    # Gymnasium, Stable-Baselines3 and Tianshou all keep their statistics in a class of this name.
    if any(kind.__name__ == "RunningMeanStd" for kind in type(part).__mro__):
        vars(part)["update"] = lambda *_, **__: None
    if isinstance(part, gym.Wrapper) and "results_writer" in vars(part):
        vars(part)["results_writer"] = None  # the file of Stable-Baselines3's Monitor
    if isinstance(part, ConnectivityEnv | ConnectivityVectorEnv) and part.render_mode == "human":
        part.render_mode = None
