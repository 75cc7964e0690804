"""The callback that logs the true gap while Stable-Baselines3 trains."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    VecCheckNan,
    VecEnvWrapper,
    VecMonitor,
    VecNormalize,
    VecVideoRecorder,
)

from cdp_agents.sb3.agent import sb3_agent, takes_masks
from cdp_agents.sb3.policy import Sb3Policy
from cdp_agents.sb3.vec_env import NativeVecEnv
from cdp_baselines.benchmarking.cases import Subject
from cdp_baselines.benchmarking.entrants import Entrant
from cdp_baselines.benchmarking.gap import Gap, measure_gap, own_graphs
from cdp_baselines.scoring.score import MOST_NODES
from cdp_gym.envs import STConnectivityEnv, STConnectivityRandomEnv
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.agent_player import borrowed
from cdp_gym.evaluation.worlds import own_worlds
from cdp_gym.graph import UncertainGraph
from cdp_gym.support.checks import check_count

# These leave the observations alone, or in the last case are applied by `sb3_agent`.
_UNDERSTOOD = (VecCheckNan, VecMonitor, VecVideoRecorder, VecNormalize)
# Playing asks the model one step at a time. This covers every tree of a graph of 12 edges.
_MOST_NODES_PLAYED = 4096


class GapCallback(BaseCallback):
    """Logs the model's gap to the optimum as `eval/gap`, with the rest of what `measure_gap` logs.

    It measures when training starts, every so many steps, and when training ends. Measuring
    leaves the training as it would have been without it. Behind wrappers or without masks, a cost
    is sampled if its decision tree has more than 4,096 nodes, to keep the pause short.

    Args:
        graphs: The graphs to measure on. The default is as for `measure_gap`.
        every: The environment steps between two measurements.
        env: A single environment like those of the training. It is needed only with subprocesses,
            or with a `VecEnvWrapper` other than `VecNormalize` that changes the observations.
        episodes: How many worlds a sampled cost rests on.
        max_tests: The `max_tests` of the training environments, if they have one.
        verbose: With 1, each gap is printed too.
        worlds: The worlds to measure on. The default is those of the environment. With any but
            independent ones, the gap is logged as `eval/gap_to_hindsight`.

    Attributes:
        history: The steps done and the `Gap`, for each measurement so far.
    """

    def __init__(
        self,
        graphs: Subject | Sequence[Subject] | None = None,
        every: int = 10_000,
        *,
        env: gym.Env[Any, Any] | None = None,
        episodes: int = 200,
        max_tests: int | None = None,
        verbose: int = 0,
        worlds: Worlds | None = None,
    ) -> None:
        super().__init__(verbose)
        self.graphs, self.every, self.env = graphs, check_count("every", every), env
        self.episodes, self.max_tests = check_count("episodes", episodes), max_tests
        self.worlds = worlds
        self.history: list[tuple[int, Gap]] = []

    def _on_training_start(self) -> None:
        masks = takes_masks(self.model.policy) and self.locals.get("use_masking", True)
        env = self.env or _single_env(self.training_env)
        agent = sb3_agent(self.model, env, masks=masks)
        self._graphs = own_graphs(agent) if self.graphs is None else self.graphs
        self._worlds = own_worlds(agent) if self.worlds is None else self.worlds
        self._entrant: Entrant = agent
        self._max_nodes = _MOST_NODES_PLAYED
        mask = _plain_mask(env, self.max_tests)
        if masks and mask and self.model.get_vec_normalize_env() is None:
            # It then plays as a policy does, and can be asked about many states at once.
            def as_policy(graph: UncertainGraph) -> Sb3Policy:
                with borrowed(env):
                    env.reset(options={"graph": graph})  # refused unless it can be played there
                return Sb3Policy(graph, self.model.policy, mask == "relevant")

            self._entrant, self._max_nodes = as_policy, MOST_NODES
        self._measure()

    def _on_step(self) -> bool:
        if self.num_timesteps // self.every > self.history[-1][0] // self.every:
            self._measure()
        return True

    def _on_training_end(self) -> None:
        self._measure()

    def _measure(self) -> None:
        def record(name: str, value: float) -> None:
            self.logger.record(f"eval/{name}", value)

        steps = self.model.num_timesteps
        gap = measure_gap(
            self._entrant, self._graphs, episodes=self.episodes, max_tests=self.max_tests,
            max_nodes=self._max_nodes, log=record, worlds=self._worlds,
        )  # fmt: skip
        self.history.append((steps, gap))
        self.logger.record("time/total_timesteps", steps, exclude="tensorboard")
        self.logger.dump(steps)
        if self.verbose:
            print(f"step {steps:,}: {gap}")


def _plain_mask(env: Any, max_tests: int | None) -> str | None:
    """The environment's `mask`, if nothing else stands between the model and the game."""
    while type(env) in (Monitor, gym.wrappers.RecordEpisodeStatistics):
        env = env.env
    if type(env) not in (STConnectivityEnv, STConnectivityRandomEnv) or env.spec is None:
        return None
    options = env.spec.kwargs
    return options.get("mask", "untested") if options.get("max_tests") == max_tests else None


def _single_env(vec_env: Any) -> gym.Env[Any, Any]:
    while isinstance(vec_env, VecEnvWrapper) and isinstance(vec_env, _UNDERSTOOD):
        vec_env = vec_env.venv
    if isinstance(vec_env, DummyVecEnv):
        return vec_env.envs[0]
    if isinstance(vec_env, NativeVecEnv) and (spec := vec_env.envs[0].spec) is not None:
        return gym.make(spec)
    raise ValueError(
        f"GapCallback cannot play through a {type(vec_env).__name__}; give it env=, a single "
        "environment whose wrappers show the model the same observations"
    )
