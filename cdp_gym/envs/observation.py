"""The observation spaces, and one copy's part of a batch of observations."""

from typing import Any

import numpy as np
from gymnasium import spaces


def state_space(edges: int) -> spaces.Space[Any]:
    space: Any = spaces.MultiDiscrete(np.full(edges, 3), dtype=np.int8)
    # Stable-Baselines3 adds these up to size its layers, which in int8 overflows at 43 edges.
    space.nvec = space.nvec.astype(np.int64)
    return space


def graph_space(max_nodes: int, max_edges: int) -> spaces.Dict:
    def node_numbers(count: int) -> spaces.Box:
        return spaces.Box(0, max_nodes - 1, (count,), np.int32)

    return spaces.Dict(
        {
            "state": state_space(max_edges),
            "tails": node_numbers(max_edges),
            "heads": node_numbers(max_edges),
            "p": spaces.Box(0, 1, (max_edges,), np.float32),
            "cost": spaces.Box(0, float(np.finfo(np.float32).max), (max_edges,), np.float32),
            "terminals": node_numbers(2),
            "directed": spaces.MultiBinary(1),
            "edge_mask": spaces.MultiBinary(max_edges),
            "node_mask": spaces.MultiBinary(max_nodes),
        }
    )


def one_copy(observations: Any, row: int) -> Any:
    """One copy's part of a batch of observations."""
    if isinstance(observations, dict):
        return {name: part[row] for name, part in observations.items()}
    return observations[row]
