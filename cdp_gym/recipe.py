"""The paper's recipe for a bare edge list: Jaccard probabilities, normal costs, drawn terminals."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from cdp_gym.kernels.adjacency import INFO, SOURCE, TARGET, UNTESTED, build_adjacency
from cdp_gym.kernels.flow import Flow
from cdp_gym.kernels.neighbours import jaccard_of_edges
from cdp_gym.kernels.paths import Router
from cdp_gym.network import Network, edge_numbers, is_one_way
from cdp_gym.reduction import known_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

__all__ = ["apply_recipe", "draw_pairs", "jaccard", "paper_costs"]

NEIGHBOURHOODS = ("open", "closed")
_DRAWS_PER_PAIR = 20_000


def jaccard(network: Network, neighbourhood: str = "open") -> Array:
    """For each edge, find the share of its ends' neighbours that they have in common.

    Args:
        network: The network. Direction is ignored.
        neighbourhood: `open`, the paper's choice, gives 0 to an edge in no triangle. `closed`
            counts a node as its own neighbour, so that no share is 0.

    Returns:
        The Jaccard coefficient of each edge, from 0 to 1.
    """
    if neighbourhood not in NEIGHBOURHOODS:
        raise ValueError(f"neighbourhood must be open or closed, not {neighbourhood!r}")
    adjacency = build_adjacency(len(network.nodes), network.tails, network.heads, 0, 0, False)
    return jaccard_of_edges(adjacency, neighbourhood == "closed")


def paper_costs(count: int, seed: int | np.random.Generator | None = 0) -> Array:
    """Draw costs as the paper does: normal, with mean 50 and deviation 10.

    Args:
        count: How many to draw.
        seed: A seed, or a numpy generator.

    Returns:
        The costs. One that is not positive is drawn again.
    """
    rng = np.random.default_rng(seed)
    cost = rng.normal(50, 10, count)
    while (bad := cost <= 0).any():
        cost[bad] = rng.normal(50, 10, bad.sum())
    return cost


def apply_recipe(
    network: Network, seed: int | np.random.Generator | None = 0, neighbourhood: str = "open"
) -> Network:
    """Fill in whichever of p and cost a network lacks, as the paper does.

    Args:
        network: The network.
        seed: A seed or a numpy generator, for `paper_costs`.
        neighbourhood: `open` or `closed`, for `jaccard`.

    Returns:
        A copy of the network that has both.
    """
    p = jaccard(network, neighbourhood) if network.p is None else network.p
    cost = paper_costs(network.num_edges, seed) if network.cost is None else network.cost
    return replace(network, p=p, cost=cost)


def recipe_note(seed: int, neighbourhood: str) -> str:
    return f"Jaccard p on {neighbourhood} neighbourhoods, and normal(50, 10) costs from seed {seed}"


def draw_pairs(
    network: Network,
    count: int,
    seed: int | np.random.Generator | None = 0,
    min_cut: int = 2,
    min_hops: int = 1,
) -> list[tuple[Hashable, Hashable]]:
    """Draw pairs of terminals, uniformly among those that are far enough apart.

    Args:
        network: The network.
        count: How many distinct pairs to draw.
        seed: A seed, or a numpy generator.
        min_cut: The fewest edges that a cut between the two may have. Most pairs of a sparse
            network hang on a single edge and are decided by about one test, hence the default.
        min_hops: The fewest edges that a path between the two may have. Known links count in
            neither, so no pair is decided from the start.

    Returns:
        The `(source, target)` labels of each pair.

    Raises:
        ValueError: If too few such pairs are found.
    """
    check_count("pairs", count)
    check_count("min_cut", min_cut)
    p, cost = edge_numbers(network)
    start = known_state(p, cost)[: network.num_edges]
    if network.one_way:  # a two-way link counts in a cut as two opposite arcs do
        back = ~is_one_way(network)
        tails = np.append(network.tails, network.heads[back])
        heads = np.append(network.heads, network.tails[back])
        network = Network(network.nodes, tails, heads, name=network.name)
        start = np.append(start, start[back])
    adjacency = build_adjacency(
        len(network.nodes), network.tails, network.heads, 0, 0, network.directed
    )
    unit = np.ones(network.num_edges, np.int64)
    router, flow = Router(adjacency, unit), Flow(adjacency, unit)
    pairs = []
    for source, target in _candidates(network, count, min_cut, np.random.default_rng(seed)):
        adjacency[INFO, SOURCE], adjacency[INFO, TARGET] = source, target
        is_far = np.count_nonzero(start[router.shortest_path(start)] == UNTESTED) >= max(
            1, min_hops
        )
        if is_far and flow.maximise(start, enough=min_cut) >= min_cut:
            pairs.append((network.nodes[source], network.nodes[target]))
            if len(pairs) == count:
                return pairs
    raise ValueError(
        f"found only {len(pairs)} of {count} terminal pairs in {network.name} with a minimum cut "
        f"of {min_cut} edges or more; ask for fewer, or name a source and a target"
    )


def _candidates(
    network: Network, count: int, min_cut: int, rng: np.random.Generator
) -> Iterator[tuple[int, int]]:
    """Distinct pairs of nodes whose degrees allow the cut, in random order."""
    size = len(network.nodes)
    leaving, entering = (np.bincount(end, minlength=size) for end in (network.tails, network.heads))
    if not network.directed:
        leaving = entering = leaving + entering
    sources, targets = np.flatnonzero(leaving >= min_cut), np.flatnonzero(entering >= min_cut)
    total = len(sources) * len(targets)
    # A least number of draws keeps the first pairs the same when more are asked for.
    for draw in rng.choice(total, min(total, _DRAWS_PER_PAIR * max(count, 10)), replace=False):
        source, target = sources[draw // len(targets)], targets[draw % len(targets)]
        if source != target:
            yield int(source), int(target)
