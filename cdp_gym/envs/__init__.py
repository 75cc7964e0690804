"""The Gymnasium environments."""

from cdp_gym.envs.fixed import STConnectivityEnv
from cdp_gym.envs.random_graph import STConnectivityRandomEnv
from cdp_gym.envs.tasks import TaskEnv, TaskVectorEnv
from cdp_gym.envs.vector import STConnectivityRandomVectorEnv, STConnectivityVectorEnv
from cdp_gym.envs.wrappers import (
    GraphObservation,
    MaskObservation,
    UniformInfo,
    VectorMaskObservation,
)

__all__ = [
    "GraphObservation",
    "MaskObservation",
    "STConnectivityEnv",
    "STConnectivityRandomEnv",
    "STConnectivityRandomVectorEnv",
    "STConnectivityVectorEnv",
    "TaskEnv",
    "TaskVectorEnv",
    "UniformInfo",
    "VectorMaskObservation",
]
