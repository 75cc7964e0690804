"""The named tasks: `STConnectivityRandom-v0` on fresh graphs like those of one suite."""

from typing import Any

from cdp_gym.envs.random_graph import STConnectivityRandomEnv
from cdp_gym.envs.vector import STConnectivityRandomVectorEnv
from cdp_gym.generators.suites import SuiteGenerator

TASKS = {"STConnectivityRandom100-v0": "edges100", "STConnectivityRandom400-v0": "edges400"}
"""Each named task's id, and the suite that it is distributed as and scored on."""


class TaskEnv(STConnectivityRandomEnv):
    """`STConnectivityRandom100-v0` or `STConnectivityRandom400-v0`.

    Args:
        suite: The suite whose `SuiteGenerator` draws the graphs.
        **options: Those of `STConnectivityRandom-v0`, apart from `generator`.
    """

    def __init__(self, suite: str, **options: Any) -> None:
        super().__init__(_generator(suite, options), **options)


class TaskVectorEnv(STConnectivityRandomVectorEnv):
    """Many copies of a named task.

    Args:
        num_envs: The number of copies.
        suite: The suite whose `SuiteGenerator` draws the graphs.
        **options: Those of the vector form of `STConnectivityRandom-v0`, apart from `generator`.
    """

    def __init__(self, num_envs: int = 1, *, suite: str, **options: Any) -> None:
        super().__init__(num_envs, _generator(suite, options), **options)


def suite_of(task: str) -> str:
    if task not in TASKS:
        raise ValueError(f"the task must be {' or '.join(TASKS)}, not {task!r}")
    return TASKS[task]


def _generator(suite: str, options: dict[str, Any]) -> SuiteGenerator:
    if "generator" in options:
        raise ValueError(
            "a named task draws its own graphs; give a generator to STConnectivityRandom-v0"
        )
    return SuiteGenerator(suite)
