"""Plays a model in a vector environment, and records what PPO needs of each step."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.inference import device_of, evaluating, run_model
from cdp_agents.gnn.view import View, views_for
from cdp_agents.training.baseline import Baseline
from cdp_agents.training.devices import torch_threads
from cdp_agents.training.ppo_loop import Episode, Step
from cdp_gym.envs.vector import episodes_of, hidden_world, native_env
from cdp_gym.kernels.adjacency import Flat
from cdp_gym.support.arrays import Array
from cdp_gym.support.threads import share_rows

_SECONDS_PER_EDGE = 2e-6
# The model is asked about so many copies at a time, which fits a core's cache. Threads share them.
_GROUP = 32
# A view, the place of the edge that is chosen in it, its log chance, and the critic's inputs.
_Choice = tuple[View, int, float, Array]


class Hints(NamedTuple):
    """What the critic is told of a step. `inputs` are means of the arcs' features."""

    inputs: Array  # over all edges, over those that the model favours, and of the one tested
    surprise: float  # the answer less its probability


class Rollouts:
    """The copies go on from round to round, so a round's last episodes are unfinished.

    A good policy pays somewhat more than the bound, so shaped rewards leave a cost to come that
    grows with it. To `refund` a share of each cost is to shape with a multiple of the bound, which
    leaves the critic less to learn and the best policy the same.
    With a `baseline`, the rewards are not shaped.
    """

    def __init__(
        self, envs: gym.vector.VectorEnv[Any, Any, Any], baseline: Baseline | None, refund: float
    ) -> None:
        self._envs, self._baseline, self._refund = envs, baseline, refund
        self._native = native_env(envs, "PPO")
        self._episodes = episodes_of(self._native)

    def play(self, model: nn.Module, turns: int, rng: np.random.Generator) -> list[Episode]:
        """So many steps of each copy."""
        if not self._episodes.started:
            # No seed that a user types is so large, so these graphs are nobody's test graphs.
            self._envs.reset(seed=2**64 + int(rng.integers(2**62)))
        running: list[Episode] = [[] for _ in range(self._envs.num_envs)]
        finished: list[Episode] = []
        for _ in range(turns):
            steps, ended = self._turn(model, rng)
            for row, step in enumerate(steps):
                running[row].append(step)
                if ended[row]:
                    finished.append(running[row])
                    running[row] = []
            if ended.any():
                self._envs.reset(options={"reset_mask": ended})
        return finished + [
            [*each[:-1], each[-1]._replace(goes_on=True)] for each in running if each
        ]

    def _turn(self, model: nn.Module, rng: np.random.Generator) -> tuple[list[Step], Array]:
        states, (_, p, cost) = self._episodes.states, self._episodes.graphs.arrays
        rows, noise = np.arange(len(states)), rng.gumbel(size=states.shape)
        groups = np.array_split(rows, math.ceil(len(rows) / _GROUP))
        made: list[list[_Choice]] = [[] for _ in groups]

        def choose(first: int, last: int) -> None:
            made[first:last] = [self._choose(model, group, noise) for group in groups[first:last]]

        with evaluating(model), torch_threads(1):
            share_rows(choose, len(groups), _SECONDS_PER_EDGE * states.size)
        choices = [choice for group in made for choice in group]
        edges = np.array([view.edges[place] for view, place, _, _ in choices])
        # The model's inputs count costs in this unit, so the critic does too.
        open_edges = self._native.action_masks()
        units = np.exp((np.log(cost) * open_edges).sum(axis=1) / open_edges.sum(axis=1))
        _, rewards, terminated, truncated, info = self._envs.step(edges)
        ended, surprises = terminated | truncated, states[rows, edges] - p[rows, edges]
        if self._baseline is None:
            rewards += self._refund * info["cost"]
        else:
            for row in rows[ended]:
                played = self._native.graph_of(row), hidden_world(self._native, row)
                rewards[row] += self._baseline.cost(*played)
        outcomes = zip(choices, rewards.tolist(), surprises.tolist(), units.tolist(), strict=True)
        return [
            Step(view, place, log_chance, -reward, Hints(inputs, surprise), unit)
            for (view, place, log_chance, inputs), reward, surprise, unit in outcomes
        ], ended

    def _choose(self, model: nn.Module, rows: Array, noise: Array) -> list[_Choice]:
        """The model is shown what the observation holds: the graph and the state."""
        graphs = Flat(*(array[rows] for array in self._episodes.graphs.arrays))
        views = views_for(model, graphs, self._episodes.states[rows])
        with torch.inference_mode():
            batch = Batch.of(views, device_of(model))
            log_chances = run_model(model, batch)[0].log_softmax(dim=1).cpu().numpy()
        places = np.argmax(log_chances + noise[rows, : log_chances.shape[1]], axis=1)
        taken = log_chances[np.arange(len(rows)), places].tolist()
        return list(
            zip(views, places.tolist(), taken, _pooled(batch, log_chances, places), strict=True)
        )


def _pooled(batch: Batch, log_chances: Array, tested: Array) -> Array:
    """The `inputs` of each view's `Hints`."""
    features, view, slot = (each.cpu().numpy() for each in (batch.features, batch.view, batch.slot))
    is_tested = slot == view * log_chances.shape[1] + tested[view]
    weights = np.array(
        [np.ones(len(slot)), np.exp(log_chances.ravel()[slot]), is_tested], np.float32
    )
    starts = np.searchsorted(view, np.arange(len(tested) + 1))
    weights /= np.add.reduceat(weights, starts[:-1], axis=1)[:, view]
    return np.array([(weights[:, a:b] @ features[a:b]).ravel() for a, b in pairwise(starts)])
