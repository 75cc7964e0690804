"""The observation as a `gymnasium.spaces.Graph`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from cdp_gym.envs.base import ConnectivityEnv


class GraphObservation(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Turns either environment's observation into a `GraphInstance` without padding.

    A node's features are (is source, is target). An edge's are (absent, present, untested, p,
    cost, directed), and row i of `edges` and `edge_links` is the edge of action i.

    Args:
        env: A single `STConnectivity-v0` or `STConnectivityRandom-v0`.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        if not isinstance(env.unwrapped, ConnectivityEnv):
            raise ValueError("GraphObservation wraps STConnectivity-v0 or STConnectivityRandom-v0")
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._inner = env.unwrapped
        highest = np.array([1, 1, 1, 1, np.inf, 1], np.float32)
        self.observation_space = spaces.Graph(
            spaces.Box(0, 1, (2,), np.float32), spaces.Box(np.zeros_like(highest), highest)
        )

    def observation(self, observation: Any) -> spaces.GraphInstance:
        graph = self._inner.graph
        state = observation["state"] if isinstance(observation, dict) else observation
        nodes = np.zeros((graph.num_nodes, 2), np.float32)
        nodes[[graph.nodes.index(graph.source), graph.nodes.index(graph.target)], [0, 1]] = 1
        directed = np.full(graph.num_edges, graph.directed)
        edges = np.column_stack(
            [np.eye(3)[state[: graph.num_edges]], graph.p, graph.cost, directed]
        )
        links = np.column_stack([graph.tails, graph.heads])
        return spaces.GraphInstance(nodes, edges.astype(np.float32), links)
