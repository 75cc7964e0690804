"""Plays an agent's episodes side by side, in its own vector environment."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from cdp_gym.agent import Agent
from cdp_gym.envs.episode_batch import EpisodeBatch
from cdp_gym.envs.vector import ConnectivityVectorEnv, episodes_of, native_env
from cdp_gym.evaluation.agent_player import AgentPlayer, Episode
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.clock import check_deadline
from cdp_gym.support.arrays import Array
from cdp_gym.support.snapshot import Snapshot


class BatchPlayer(AgentPlayer):
    """A copy takes up the next episode when it starts again, and plays for nothing if none is left.

    An agent with a memory can only clear it for all copies, so then they all start together.
    """

    def __init__(self, agent: Agent, graph: UncertainGraph, max_tests: int, seed: int) -> None:
        super().__init__(agent, graph, max_tests, seed)
        self._native = native_env(agent.env, "Agent")
        self._batch = batch = episodes_of(self._native)
        self.batch_size = self._native.num_envs
        batch.hold(graph)
        # These stand under the wrappers and the copies alike, so no test goes uncharged.
        self._batch_reset, self._batch_step = batch.reset, batch.step
        vars(batch).update(reset=self._reset, step=self._step)
        inside = ConnectivityVectorEnv, EpisodeBatch, gym.Space, UncertainGraph
        self.wrappers = Snapshot([agent.env], leave=inside)
        self._waiting: deque[Episode] = deque()
        self._playing: dict[int, Episode] = {}
        # For each copy, the episode in which it last stepped, and whether it may take another.
        self._numbers, self._may_begin = batch.numbers.copy(), np.ones(self.batch_size, bool)
        self._idle_steps = 0

    def play_all(self, episodes: Sequence[Episode]) -> Sequence[Episode]:
        self._waiting = deque(episodes)
        while self._waiting:
            self._play_round()
        return episodes

    def _play_round(self) -> None:
        agent, waiting = self.agent, len(self._waiting)
        env: Any = agent.env
        self._may_begin[:] = True
        observations, info = self.start()
        while self._playing or len(self._waiting) == waiting:
            check_deadline()
            self._idle_steps += 1
            self.refuse_idling(self._idle_steps)
            started = time.perf_counter()
            actions = agent.act(observations, info)
            self.seconds += time.perf_counter() - started
            observations, _, terminated, truncated, info = env.step(actions)
            ended = (terminated | truncated).tolist()
            self._playing = {
                row: each for row, each in self._playing.items() if not (each.over or ended[row])
            }
            if self._native.autoreset_mode is AutoresetMode.DISABLED and self._batch.ended.any():
                observations, info = env.reset(options={"reset_mask": self._batch.ended.copy()})

    def _reset(self, chosen: Array, seeds: Mapping[int, int], *_: Any) -> None:
        """Whatever a wrapper asks for, an episode starts on the scorer's graph with no answers."""
        self._batch_reset(chosen, seeds, {}, {}, {})

    def _step(self, actions: Array, resting: Array) -> tuple[Array, Array, Array, dict[str, Any]]:
        batch, edges, self._idle_steps = self._batch, actions.tolist(), 0
        for row in np.flatnonzero(~resting & (batch.numbers != self._numbers)).tolist():
            self._playing.pop(row, None)
            if self._waiting and self._may_begin[row]:
                self._playing[row] = self._waiting.popleft()
            self._numbers[row], self._may_begin[row] = batch.numbers[row], self.agent.reset is None
        stepping = {r: each for r, each in self._playing.items() if not (resting[r] or each.over)}
        for row, episode in stepping.items():
            if (present := self.answer(episode, edges[row])) is not None:
                batch.set_answer(row, edges[row], present)
        rewards, terminated, truncated, info = self._batch_step(actions, resting)
        paid, ended = (-rewards).tolist(), (terminated | truncated).tolist()
        for row, episode in stepping.items():
            decided = ended[row] and "_connected" in info and info["_connected"][row]
            stalled = ended[row] and batch.repeats(row) >= self.graph.num_edges
            self.record(episode, edges[row], paid[row], ended[row], bool(decided), stalled)
        self.decisions += len(stepping)
        return rewards, terminated, truncated, info
