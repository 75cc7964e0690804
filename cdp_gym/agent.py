"""An agent: what acts on an environment's observations, together with that environment."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from cdp_gym.envs.base import base_env
from cdp_gym.envs.vector import native_env
from cdp_gym.support.checks import check_flag

__all__ = ["Agent"]

AnyEnv = gym.Env[Any, Any] | gym.vector.VectorEnv[Any, Any, Any]


class Agent:
    """Anyone's agent, which is scored by playing in its own environment, wrappers and all.

    Give it to `expected_cost`, `estimate_cost`, `benchmark` or `measure_gap` in place of a policy.
    Its cost is what the environment charges, repeats and the stall charge included, before any
    wrapper changes the rewards. Scoring freezes the wrappers' running statistics, and leaves the
    environment as it found it, even in the middle of an episode.

    Args:
        act: Called as `act(observation, info)`, it returns the action. In a vector environment it
            gets the whole batch, and returns an action for each copy.
        env: An `STConnectivity-v0`, which is scored on its own graph, or one with random graphs,
            which is scored on any graph that fits its padding. It may be single, or a native vector
            environment, whose copies then play many worlds at once for the same score.
        reset: Called with no arguments before each episode, to clear the agent's own memory. In a
            vector environment, all copies then start their episodes together.
        deterministic: False if the agent chooses at random, so that its cost is always sampled.
            True promises that it does not, and that it has no memory unless `reset` is given,
            which makes exact scoring faster. By default, replays of its episodes decide.
        name: What tables and errors call the agent. The default is the name of `act`.
        version: A text or a number that you change with the agent or its environment. With it, a
            benchmark may reuse the results that it stored under this name.

    Attributes:
        method: What its choices rest on, for a benchmark's row.
        note: What a reader of its score should know, for a benchmark's row.
    """

    method = ""
    note = ""

    def __init__(
        self,
        act: Callable[[Any, dict[str, Any]], Any],
        env: AnyEnv,
        *,
        reset: Callable[[], object] | None = None,
        deterministic: bool | None = None,
        name: str | None = None,
        version: str | int | float | None = None,
    ) -> None:
        if not callable(act):
            raise ValueError(f"act must be a function of the observation and the info, not {act!r}")
        if reset is not None and not callable(reset):
            raise ValueError(f"reset must be a function with no arguments, not {reset!r}")
        (native_env if isinstance(env, gym.vector.VectorEnv) else base_env)(env, "Agent")
        self.act, self.env, self.reset, self.version = act, env, reset, version
        self.deterministic = (
            None if deterministic is None else check_flag("deterministic", deterministic)
        )
        own_name = getattr(act, "__name__", type(act).__name__)
        self.name = name or ("agent" if own_name in ("act", "<lambda>", "partial") else own_name)

    def __repr__(self) -> str:
        return f"<Agent {self.name!r} in {self.env}>"
