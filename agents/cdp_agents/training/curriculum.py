"""The graphs that the model trains on, and those on which its checkpoints are chosen."""

import numpy as np

from cdp_gym import generators
from cdp_gym.generators.families import COSTS, LEAST_EDGES, MOST_EDGES
from cdp_gym.graph import UncertainGraph
from cdp_gym.recipe import paper_costs
from cdp_gym.support.arrays import Array

_SHAPES = {"family": 0.76, "geometric": 0.08, "hubs": 0.06, "strip": 0.05, "series": 0.05}
_REGIMES = {"uniform": 0.76, "reliable": 0.05, "sparse": 0.05, "equal": 0.05, "mixed": 0.09}
_LARGE_FAMILY_SHARE = 2 / 3
_LARGE_SHAPES = {"family": 0.25, "geometric": 0.4, "hubs": 0.25, "strip": 0.05, "series": 0.05}
_LARGE_REGIMES = {"uniform": 0.6, "reliable": 0.08, "sparse": 0.1, "equal": 0.08, "mixed": 0.14}


class Curriculum:
    """Draws the shapes and probabilities that users bring; a generator for the environments.

    Three quarters have the shapes of the suites' families; the rest are backbones, hubs, long thin
    strips and series-parallel graphs. Three quarters have uniform p; the rest are reliable (near
    0.99), sparse (near 0.05), equal with unit costs, or mixed, with some p of 0 and 1.
    """

    def __init__(self, min_edges: int, max_edges: int) -> None:
        if not LEAST_EDGES <= min_edges <= max_edges <= MOST_EDGES:
            raise ValueError(
                f"training graphs have {LEAST_EDGES} to {MOST_EDGES} edges, "
                f"not {min_edges} to {max_edges}; for larger ones, give gnn-ppo a named task"
            )
        self.min_edges, self.max_edges, self.max_nodes = min_edges, max_edges, max_edges + 1

    def __call__(self, rng: np.random.Generator) -> UncertainGraph:
        edges = int(rng.integers(self.min_edges, self.max_edges + 1))
        graph = _shape(_pick(_SHAPES, rng), edges, rng)
        p, cost = _numbers(_pick(_REGIMES, rng), graph.num_edges, rng)
        return graph.replace(p=p, cost=cost)


def large_training_graph(
    min_edges: int, max_edges: int, rng: np.random.Generator
) -> UncertainGraph:
    """Two in three are of the large families, and the rest have the curriculum's variety.

    Small sizes are the likelier, as a large graph gives more decisions, and dearer ones.
    """
    edges = round(min_edges * (max_edges / min_edges) ** rng.random() ** 1.5)
    if rng.random() < _LARGE_FAMILY_SHARE:
        family, costs = rng.choice(generators.LARGE_FAMILIES), rng.choice(COSTS)
        return generators.large_graph(str(family), edges, str(costs), rng)
    shape = _pick(_LARGE_SHAPES, rng)
    graph = _shape(shape, edges if shape in ("geometric", "hubs") else min(edges, MOST_EDGES), rng)
    p, cost = _numbers(_pick(_LARGE_REGIMES, rng), graph.num_edges, rng)
    return graph.replace(p=p, cost=cost)


def validation_graphs(count: int, edges: int, large: bool = False) -> list[UncertainGraph]:
    """Fresh graphs of the small or the large families, from a stream that no training seed has."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(1 + large,)))
    families = generators.LARGE_FAMILIES if large else generators.FAMILIES
    draw = generators.large_graph if large else generators.family_graph
    kinds = [(family, costs) for costs in COSTS for family in families]
    chosen = (kinds[index % len(kinds)] for index in range(count))
    return [draw(family, edges, costs, rng) for family, costs in chosen]


def _pick(chances: dict[str, float], rng: np.random.Generator) -> str:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]


def _shape(shape: str, edges: int, rng: np.random.Generator) -> UncertainGraph:
    directed = bool(rng.integers(2))
    if shape == "geometric":
        return generators.geometric(max(4, int(edges / rng.uniform(1.2, 2))), edges, rng)
    if shape == "hubs":
        return generators.preferential(max(4, int(edges / rng.uniform(1.5, 3))), edges, False, rng)
    if shape == "strip":
        width = int(rng.choice([1, 2, 2, 2, 3]))
        length = (edges + width) // (2 * width - 1)
        return generators.strip(*((length, width) if length > 1 else (2, 2)), directed, rng)
    if shape == "series":
        return generators.series_parallel(edges, directed, rng)
    return generators.FamilyGenerator(num_edges=edges)(rng)


def _numbers(regime: str, edges: int, rng: np.random.Generator) -> tuple[Array, Array]:
    cost = paper_costs(edges, rng) if rng.random() < 0.5 else 100 ** rng.random(edges)
    if regime == "equal":
        return np.full(edges, rng.choice([0.5, 0.5, rng.uniform(0.02, 0.99)])), np.ones(edges)
    if regime == "reliable":
        return 1 - rng.uniform(0.001, rng.choice([0.02, 0.1]), edges), cost
    if regime == "sparse":
        return rng.uniform(0.01, rng.choice([0.1, 0.25]), edges), cost
    if regime == "mixed":
        p = rng.beta(rng.uniform(0.4, 4), rng.uniform(0.4, 4), edges)
        rounded = rng.random(edges) < rng.choice([0, 0.2])
        return np.where(rounded, p.round(), p), np.ones(edges) if rng.random() < 0.2 else cost
    return rng.uniform(0.05, 0.95, edges), cost
