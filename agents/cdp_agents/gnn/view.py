"""The model's view of one state, and several views as one graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdp_agents.gnn import influences
from cdp_agents.gnn.features import EDGE, END_FEATURES, HEAD, TAIL, describe
from cdp_baselines.common.kernels.many_worlds import world_levels
from cdp_baselines.common.region import MODEL_EDGES, Region, RegionFinder
from cdp_gym.kernels.adjacency import EDGES, INFO, Flat
from cdp_gym.support.arrays import Array

# The size of the region that the influence model sees. Every graph of the named tasks fits.
INFLUENCE_EDGES = 512


class View(NamedTuple):
    """`arcs` holds (tail, head, position in `edges`); `edges` holds indices in the graph."""

    arcs: Array
    features: Array
    edges: Array
    untested: Array

    def reversed(self) -> "View":
        """The same problem with every arc turned round and the terminals swapped."""
        ends = np.roll(self.features[:, -2 * END_FEATURES :], END_FEATURES, axis=1)
        features = np.concatenate([self.features[:, : -2 * END_FEATURES], ends], axis=1)
        return self._replace(arcs=self.arcs[:, [HEAD, TAIL, EDGE]], features=features)


class Viewer:
    """Turns the open states of one graph into views of a bounded size."""

    def __init__(self, arrays: Flat, region_edges: int = MODEL_EDGES) -> None:
        self._flat, self.regions = arrays, RegionFinder(arrays, region_edges, region_edges + 1)

    def __call__(self, state: Array) -> View:
        return self.of(self.regions.region(state))

    def of(self, region: Region) -> View:
        adjacency, edges, untested = region
        p, cost = self._flat.p[edges], self._flat.cost[edges]
        arcs, features = describe(adjacency, p, cost, untested, np.ones(len(edges), bool))
        return View(arcs, features, edges, untested)


class InfluenceViewer(Viewer):
    """The views of the influence model, whose inputs are cheap enough for a larger region."""

    def __init__(self, arrays: Flat) -> None:
        super().__init__(arrays, INFLUENCE_EDGES)

    def of(self, region: Region) -> View:
        adjacency, edges, untested = region
        p, cost = self._flat.p[edges], self._flat.cost[edges]
        levels = world_levels(INFLUENCE_EDGES, influences.WORDS)
        return View(*influences.describe(adjacency, p, cost, untested, levels), edges, untested)


def sees_influences(model: object) -> bool:
    return getattr(model, "sees_influences", False)


def viewer_for(model: object, arrays: Flat) -> Viewer:
    return InfluenceViewer(arrays) if sees_influences(model) else Viewer(arrays)


def influence_views(graphs: Flat, states: Array) -> list[View]:
    """In one compiled call, for graphs that need no region."""
    levels = world_levels(INFLUENCE_EDGES, influences.WORDS)
    return [View(*each) for each in influences.describe_rows(tuple(graphs), states, levels)]


def views_for(model: object, graphs: Flat, states: Array) -> list[View]:
    """The views of some copies of a vector environment, whose padded rows these are."""
    if sees_influences(model) and states.shape[1] <= INFLUENCE_EDGES:
        return influence_views(graphs, states)
    views = []
    for adjacency, p, cost, state in zip(*graphs, states, strict=True):
        real = slice(adjacency[INFO, EDGES])
        views.append(viewer_for(model, Flat(adjacency, p[real], cost[real]))(state[real]))
    return views


def join_views(views: Sequence[View]) -> tuple[Array, Array, Array, Array, Array, Array, int]:
    """Some views as one large graph: the fields of a `Batch`, in numpy."""
    arcs = np.concatenate([view.arcs for view in views]).astype(np.int64)
    sizes = np.array([len(view.arcs) for view in views])
    owner = np.repeat(np.arange(len(views)), sizes)
    nodes = np.maximum.reduceat(arcs[:, :EDGE].max(axis=1), np.cumsum(sizes) - sizes) + 1
    offset = (np.cumsum(nodes) - nodes)[owner]
    untested = pad([view.untested for view in views], False)
    return (
        np.concatenate([view.features for view in views], dtype=np.float32),
        arcs[:, TAIL] + offset,
        arcs[:, HEAD] + offset,
        owner,
        owner * untested.shape[1] + arcs[:, EDGE],
        untested,
        int(nodes.sum()),
    )


def pad(rows: Sequence[Array], filler: float) -> Array:
    """Rows of different lengths as one matrix."""
    lengths = np.array([len(row) for row in rows])
    matrix = np.full((len(rows), lengths.max()), filler, rows[0].dtype)
    matrix[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(rows)
    return matrix
