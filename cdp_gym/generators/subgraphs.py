"""Connected parts of a given network."""

from collections import deque
from dataclasses import replace

import numpy as np

from cdp_gym.generators.families import Seed
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.adjacency import ARC, FAR, START, build_adjacency
from cdp_gym.network import Network
from cdp_gym.recipe import apply_recipe, draw_pairs
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

_ATTEMPTS = 500


def snowball(network: Network, num_nodes: int, seed: Seed = None) -> Network:
    """The first `num_nodes` nodes that a breadth-first search meets, with all edges among them.

    The search starts at a uniform node, ignores direction, and takes neighbours in random order.

    Args:
        network: The network to cut a part from.
        num_nodes: The number of nodes to keep.
        seed: A seed, or a numpy generator.

    Returns:
        The part, as a network without terminals.
    """
    check_count("num_nodes", num_nodes, least=2)
    rng = np.random.default_rng(seed)
    adjacency = build_adjacency(len(network.nodes), network.tails, network.heads, 0, 0, False)
    for start in rng.permutation(len(network.nodes))[:_ATTEMPTS].tolist():
        seen, queue = {start}, deque([start])
        while queue and len(seen) < num_nodes:
            for far in rng.permutation(adjacency[FAR, _slots(adjacency, queue.popleft())]).tolist():
                if far not in seen and len(seen) < num_nodes:
                    seen.add(far)
                    queue.append(far)
        if len(seen) == num_nodes:
            inside = np.isin(network.tails, list(seen)) & np.isin(network.heads, list(seen))
            return _part(network, np.flatnonzero(inside), f"{network.name}-{num_nodes}")
    raise ValueError(f"found no connected part of {network.name} with {num_nodes} nodes")


def connected_subgraph(
    network: Network | UncertainGraph, num_edges: int, seed: Seed = None, min_cut: int = 2
) -> UncertainGraph:
    """A connected subgraph, with terminals whose minimum cut has at least `min_cut` edges.

    It grows from a uniform edge. Each step takes a uniform edge that closes a cycle if there is
    one, and otherwise any that touches the part. Edges keep their p and cost; a bare network
    gets them by the paper's recipe first.

    Args:
        network: The network, or the graph, to cut a part from.
        num_edges: The number of edges to keep.
        seed: A seed, or a numpy generator.
        min_cut: The fewest edges that a cut between the terminals may have.

    Returns:
        The part, with newly drawn terminals.
    """
    rng = np.random.default_rng(seed)
    whole = Network.of(network) if isinstance(network, UncertainGraph) else network
    whole = apply_recipe(whole, rng)
    if check_count("num_edges", num_edges) > whole.num_edges:
        raise ValueError(f"{whole.name} has only {whole.num_edges} edges, not {num_edges}")
    adjacency = build_adjacency(len(whole.nodes), whole.tails, whole.heads, 0, 0, False)
    for _ in range(_ATTEMPTS):
        edges = _grow(whole, adjacency, num_edges, rng)
        if len(edges) == num_edges:
            part = _part(whole, np.sort(edges), f"{whole.name}-{num_edges}-edges")
            try:
                return part.graph(*draw_pairs(part, 1, rng, min_cut=min_cut)[0])
            except ValueError:
                continue
    raise ValueError(
        f"found no connected {num_edges}-edge part of {whole.name} with a cut of {min_cut} edges"
    )


def _slots(adjacency: Array, node: int) -> slice:
    return slice(adjacency[START, 2 * node], adjacency[START, 2 * node + 2])


def _grow(network: Network, adjacency: Array, size: int, rng: np.random.Generator) -> list[int]:
    taken: list[int] = []
    nodes: set[int] = set()
    touching, closing = {int(rng.integers(network.num_edges))}, set[int]()
    while touching and len(taken) < size:
        edge = int(rng.choice(sorted(closing or touching)))
        taken.append(edge)
        for node in {int(network.tails[edge]), int(network.heads[edge])} - nodes:
            nodes.add(node)
            at_node = set((adjacency[ARC, _slots(adjacency, node)] >> 1).tolist())
            closing |= at_node & touching
            touching |= at_node
        touching.discard(edge)
        closing.discard(edge)
    return taken


def _part(network: Network, edges: Array, name: str) -> Network:
    used, ends = np.unique([network.tails[edges], network.heads[edges]], return_inverse=True)
    tails, heads = ends.reshape(2, -1)
    nodes = tuple(network.nodes[node] for node in used)
    sites = list((network.sites or {}).items())
    kept = [at for at, (node, _) in enumerate(sites) if node in nodes]
    columns = [*edges, *(network.num_edges + at for at in kept)]
    return replace(
        network,
        nodes=nodes,
        tails=tails,
        heads=heads,
        p=None if network.p is None else network.p[edges],
        cost=None if network.cost is None else network.cost[edges],
        name=name,
        source=None,
        target=None,
        history=None if network.history is None else network.history[:, columns],
        sites=dict(sites[at] for at in kept) or None,
        one_way=tuple(np.flatnonzero(np.isin(edges, network.one_way)).tolist()),
    )
