"""The pivot bound by its definition, from the lists of all paths and cuts."""

import numpy as np

from cdp_gym import UNTESTED
from reference import minimal_cuts, simple_paths


class PlainPivots:
    def __init__(self, graph):
        self.graph = graph
        self.certificates = [list(map(list, each(graph))) for each in (minimal_cuts, simple_paths)]

    def connected(self, world):
        return any(world[path].all() for path in self.certificates[1])

    def pivotal(self, world):
        flips = world ^ np.eye(len(world), dtype=bool)
        return np.array([self.connected(flip) != self.connected(world) for flip in flips])

    def value(self, world, state):
        graph, connected = self.graph, self.connected(world)
        chance = np.maximum(graph.p if connected else 1 - graph.p, 2.0**-16)
        price = np.where(self.pivotal(world), graph.cost, graph.cost / chance) * (state == UNTESTED)
        holding = (
            each for each in self.certificates[connected] if (world[each] == connected).all()
        )
        return min(price[each].sum() for each in holding)
