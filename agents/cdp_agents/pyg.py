"""An observation as PyTorch Geometric's `Data`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import GraphInstance
from torch_geometric.data import Data

from cdp_gym.envs.observation import graph_instance, unpadded_instance
from cdp_gym.graph import UncertainGraph
from cdp_gym.state import UNTESTED, check_state


def to_pyg(observation: Any, graph: UncertainGraph | None = None, both_ways: bool = False) -> Data:
    """Convert one observation for PyTorch Geometric. It needs the `pyg` extra.

    Args:
        observation: From either environment or from `GraphObservation`, with or without
            `MaskObservation` around it.
        graph: The graph, which only the plain state of `STConnectivity-v0` does not describe.
        both_ways: Whether to add each edge's reverse after the m edges, so that messages can pass
            both ways. `edge_attr` then gains a last column, which is 1 for the reverses.

    Returns:
        `Data` in which edge i of `edge_index` and `edge_attr` is action i, without any padding.
        `x` and `edge_attr` hold the features of `GraphObservation`. The bool `action_mask` is the
        observation's own if it has one, and else marks the untested edges. It marks no reverse.
    """
    mask = None
    if isinstance(observation, Mapping):
        mask = observation.get("action_mask")
        observation = observation.get("observation", observation)
    nodes, edges, links = (np.array(part) for part in _as_instance(observation, graph))
    allowed = (edges[:, UNTESTED] if mask is None else np.asarray(mask)[: len(edges)]) > 0
    if both_ways:
        reverse = np.repeat(np.array([0, 1], np.float32), len(edges))
        edges = np.column_stack([np.tile(edges, (2, 1)), reverse])
        links, allowed = np.vstack([links, links[:, ::-1]]), np.pad(allowed, (0, len(allowed)))
    return Data(
        x=torch.from_numpy(nodes),
        edge_index=torch.from_numpy(links.T.astype(np.int64, order="C")),
        edge_attr=torch.from_numpy(edges),
        action_mask=torch.from_numpy(allowed),
    )


def _as_instance(observation: Any, graph: UncertainGraph | None) -> GraphInstance:
    if isinstance(observation, GraphInstance):
        return observation
    if isinstance(observation, Mapping):
        if np.ndim(observation.get("edge_mask", 0)) != 1:
            raise ValueError("to_pyg takes one observation of STConnectivityRandom-v0, not a batch")
        return unpadded_instance(observation)
    if graph is None:
        raise ValueError("a state does not describe its graph, so pass graph=env.unwrapped.graph")
    return graph_instance(graph, check_state(graph, observation))
