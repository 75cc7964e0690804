"""Plays an agent's episodes in its own environment, on worlds that neither of them is shown."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import index
from typing import Any

import gymnasium as gym

from cdp_gym.agent import Agent
from cdp_gym.envs.base import ConnectivityEnv, base_env
from cdp_gym.evaluation.errors import DeadlineError
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import PolicyError
from cdp_gym.support.arrays import Array
from cdp_gym.support.snapshot import Snapshot, seeded_globals

# A wrapper that swallows actions could keep an episode going for ever.
_MOST_IDLE_STEPS = 10_000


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

    def __init__(
        self, agent: Agent, graph: UncertainGraph, max_tests: int, seed: int, deadline: float
    ) -> None:
        self.agent, self.graph, self.max_tests, self.deadline = agent, graph, max_tests, deadline
        self.decisions, self.seconds = 0, 0.0
        self._seed: int | None = seed
        self._episode = Episode()
        self._world: Array | None = None
        # Standing under the wrappers, these two hide the world from them and see the true charges.
        base = base_env(agent.env, "Agent")
        self._base_reset, self._base_step = base.reset, base.step
        vars(base).update(reset=self._reset, step=self._step)
        self._wrappers = Snapshot([agent.env], leave=(ConnectivityEnv, gym.Space, UncertainGraph))

    def play(self, world: Array, known_actions: Sequence[Any] = ()) -> Episode:
        """One episode. The first actions may be given, to spare asking the agent for them again."""
        agent = self.agent
        self._wrappers.restore(generators=False)
        self._world, self._episode = world, Episode()
        if agent.reset is not None:
            agent.reset()
        observation, info = agent.env.reset(seed=self._seed)
        self._seed, self._world, episode = None, None, self._episode
        while not episode.over:
            if time.monotonic() > self.deadline:
                raise DeadlineError(f"agent {agent.name!r} ran out of time")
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
        if self._world is None:  # a wrapper is starting the next episode by itself
            self._episode.over = True
        else:
            self._episode = Episode()
        return self._base_reset(seed=seed, options={"graph": self.graph, "world": self._world})

    def _step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self._base_step(action)
        episode, edge = self._episode, index(action)
        if not episode.over:
            repeat = edge in episode.tests or edge >= self.graph.num_edges
            if not repeat:
                episode.tests[edge] = len(episode.actions)
            episode.edges.append(edge)
            episode.cost -= reward
            episode.stalled = repeat and (terminated or truncated)
            at_limit = len(episode.tests) >= self.max_tests
            episode.finished = episode.stalled or at_limit or "connected" in info
            terminated = terminated or at_limit
            episode.over = terminated or truncated
        return observation, reward, terminated, truncated, info


@contextmanager
def playing(
    agent: Agent, graph: UncertainGraph, max_tests: int, seed: int = 0, deadline: float = math.inf
) -> Iterator[AgentPlayer]:
    """Borrow the agent's environment, and give it back exactly as it was."""
    with borrowed(agent.env) as found, seeded_globals(seed):
        for each in found:
            _freeze(each)
        agent.env.action_space.seed(seed)
        yield AgentPlayer(agent, graph, max_tests, seed, deadline)


@contextmanager
def borrowed(env: gym.Env[Any, Any]) -> Iterator[list[object]]:
    """Yield the objects that make up an environment, and undo whatever happens to them."""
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
