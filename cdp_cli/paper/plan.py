"""Which networks the experiments use, and how many worlds each policy plays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from cdp_baselines.benchmarking.cases import with_pairs
from cdp_gym import Instance, Network, apply_recipe, load_dataset
from cdp_gym.data.datasets import TWITTER
from cdp_gym.generators import connected_subgraph, snowball
from cdp_gym.support.files import PathLike

KINDS = ("citation", "peer-to-peer", "Twitter")
SMALL_GRAPHS, SMALL_EDGES = 6, 20


@dataclass(frozen=True)
class Plan:
    """Sizes count nodes; None is the whole network. Slow policies play the first few worlds."""

    citation_sizes: tuple[int | None, ...]
    gnutella_sizes: tuple[int, ...]
    twitter: tuple[str, ...]
    pairs: int
    worlds: int
    fewer_worlds: Mapping[str, int]
    twitter_worlds: Mapping[str, int] = field(default_factory=dict)

    def worlds_of(self, policy: str, kind: str) -> int:
        fewest = self.twitter_worlds if kind == "Twitter" else {}
        return fewest.get(policy, self.fewer_worlds.get(policy, self.worlds))


FULL = Plan(
    (750, 1100, 1500, 1900, 2300, None), tuple(range(1000, 5001, 500)), TWITTER,
    pairs=10, worlds=1000, fewer_worlds={"adasub": 200, "gnn": 200, "auto": 200},
    twitter_worlds={"adasub": 8},
)  # fmt: skip
QUICK = Plan(
    (750, None), (1000, 3000), TWITTER[:2],
    pairs=3, worlds=100, fewer_worlds={"adasub": 30, "gnn": 30, "auto": 30},
    twitter_worlds={"adasub": 4},
)  # fmt: skip


def large_cases(
    plan: Plan, data: PathLike | None, neighbourhood: str, seed: int
) -> Iterator[tuple[str, Instance]]:
    """Figures 4 and 6. A subnetwork is cut first, and then gets its own p and costs."""
    cora, gnutella = load_dataset("cora", data), load_dataset("gnutella", data)

    def part(network: Network, size: int | None) -> Network:
        return (
            network
            if size is None
            else snowball(network, size, np.random.default_rng([seed, size]))
        )

    networks = (
        [part(cora, size) for size in plan.citation_sizes],
        [part(gnutella, size) for size in plan.gnutella_sizes],
        [load_dataset(name, data) for name in plan.twitter],
    )
    for kind, group in zip(KINDS, networks, strict=True):
        for network in group:
            for case in with_pairs(apply_recipe(network, seed, neighbourhood), plan.pairs, seed):
                yield kind, case


def small_cases(data: PathLike | None, neighbourhood: str, seed: int) -> Iterator[Instance]:
    """Figure 5. The edges keep the p and the costs that they have in the whole of Cora."""
    cora = apply_recipe(load_dataset("cora", data), seed, neighbourhood)
    rng = np.random.default_rng(seed)
    for number in range(1, SMALL_GRAPHS + 1):
        name = f"subgraph {number}"
        yield Instance(connected_subgraph(cora, SMALL_EDGES, rng).replace(name=name), name)
