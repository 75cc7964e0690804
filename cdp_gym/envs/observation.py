"""The observation spaces, and one copy's part of a batch of observations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from cdp_gym.graph import UncertainGraph
from cdp_gym.network import is_one_way, terminal_nodes
from cdp_gym.support.arrays import Array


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


def padding_of(space: Any) -> tuple[int, int]:
    """The `max_nodes` and `max_edges` of a `graph_space`."""
    return space["node_mask"].shape[0], space["edge_mask"].shape[0]


def graph_instance(graph: UncertainGraph, state: Array) -> spaces.GraphInstance:
    """A state as `GraphObservation` shows it. Padding at the end of the state is left out."""
    refuse_sites(graph)
    terminals = list(terminal_nodes(graph).values())
    columns = state[: graph.num_edges], graph.tails, graph.heads, graph.p, graph.cost
    return _instance(graph.num_nodes, terminals, is_one_way(graph), *columns)


def refuse_sites(graph: UncertainGraph) -> None:
    if graph.num_links < graph.num_edges:
        raise ValueError(
            f"{graph.name} has failing sites, which GraphObservation and to_pyg cannot describe, "
            "as each of their actions is an edge; use the plain state"
        )


def unpadded_instance(observation: Mapping[str, Any]) -> spaces.GraphInstance:
    """The same, from an observation in a `graph_space`."""
    shown = {name: np.asarray(part) for name, part in observation.items()}
    nodes, edges = int(shown["node_mask"].sum()), int(shown["edge_mask"].sum())
    columns = (shown[name][:edges] for name in ("state", "tails", "heads", "p", "cost"))
    return _instance(nodes, shown["terminals"], shown["directed"][0], *columns)


def _instance(count: int, terminals: Any, directed: Any, *columns: Array) -> spaces.GraphInstance:
    state, tails, heads, p, cost = columns
    nodes = np.zeros((count, 2), np.float32)
    nodes[terminals[0], 0] = nodes[terminals[1], 1] = 1
    edges = np.column_stack([np.eye(3)[state], p, cost, np.full(len(p), directed)])
    return spaces.GraphInstance(nodes, edges.astype(np.float32), np.column_stack([tails, heads]))


def one_copy(observations: Any, row: int) -> Any:
    """One copy's part of a batch of observations."""
    if isinstance(observations, dict):
        return {name: part[row] for name, part in observations.items()}
    return observations[row]
