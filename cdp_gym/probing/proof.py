"""A certificate in the order in which people follow it."""

from collections.abc import Hashable

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.state import certificate, verdict
from cdp_gym.support.arrays import Array


def ordered_proof(graph: UncertainGraph, state: Array) -> list[int]:
    """A path's links and sites from its source, or a cut's by index. An open state has none."""
    if (connected := verdict(graph, state)) is None:
        return []
    edges = np.flatnonzero(certificate(graph, state)).tolist()
    return _along_path(graph, edges) if connected else edges


def _along_path(graph: UncertainGraph, edges: list[int]) -> list[int]:
    at_node, site_at = dict[Hashable, set[int]](), dict[Hashable, int]()
    for edge in edges:
        for end in graph.edge(edge)[:2]:
            if edge < graph.num_links:
                at_node.setdefault(end, set()).add(edge)
            else:
                site_at[end] = edge
    node = next(source for source in graph.sources if len(at_node.get(source, ())) == 1)
    ordered, last = list[int](), -1
    while True:
        ordered += [site_at[node]] if node in site_at else []
        if not (onward := at_node[node] - {last}):
            return ordered
        ordered.append(last := onward.pop())
        (node,) = set(graph.edge(last)[:2]) - {node}
