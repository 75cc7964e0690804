"""What the trainers share when their worlds are not independent."""

import hashlib
from collections.abc import Callable
from functools import partial

import numpy as np

from cdp_baselines.scoring.means import mean_gap
from cdp_baselines.scoring.reference import HINDSIGHT, hindsight_reference
from cdp_baselines.scoring.score import score
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.worlds import list_worlds
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import AnyPolicy
from cdp_gym.registry import make_policy
from cdp_gym.state import verdict
from cdp_gym.support.arrays import Array

_LEAST_DAYS, _MOST_HELD_OUT = 3, 500
_SHARE = 0.2
# Far from the seeds that people score with.
OWN_SEED = 2**61


def hold_out(count: int, share: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The numbers of the days to train on, and of those that choose the checkpoint."""
    if not 0 < share < 1:
        raise ValueError(f"validation_share must lie between 0 and 1, not {share}")
    if count < _LEAST_DAYS:
        raise ValueError(f"training needs at least {_LEAST_DAYS} days, but there are {count}")
    held = min(max(1, round(share * count)), count - 2, _MOST_HELD_OUT)
    order = rng.permutation(count)
    return np.sort(order[held:]), np.sort(order[:held])


def divide_worlds(
    graph: UncertainGraph, worlds: Worlds | None, seed: int
) -> tuple[Worlds | None, Array | None, Array | None]:
    """The worlds to train on, those that choose the checkpoint, and all that tell the run apart."""
    if worlds is None:
        return None, None, None
    rows = list_worlds(graph, worlds, _MOST_HELD_OUT, OWN_SEED)
    if callable(worlds):
        return worlds, rows, rows
    kept, held = hold_out(len(rows), _SHARE, np.random.default_rng([seed, 0]))
    return rows[kept], rows[held], rows


def day_shares(graph: UncertainGraph, worlds: Array, cut_weight: float) -> Array:
    """How much each world counts. They sum to 1, even if every world is cut."""
    connected = [bool(verdict(graph, world)) for world in worlds]
    weights = np.where(connected, 1.0, cut_weight if any(connected) else 1.0)
    return weights / weights.sum()


def remember_worlds(graph: UncertainGraph, worlds: Array | None) -> str:
    """What a run notes as its graph, so that it resumes only on the same days."""
    digest = "" if worlds is None else f"+{hashlib.sha256(worlds.tobytes()).hexdigest()}"
    return graph.fingerprint + digest


class RecordedValidation:
    """As `Validation`, on held-out worlds, where a gap can only be to hindsight."""

    basis, sampled = HINDSIGHT, True

    def __init__(self, graph: UncertainGraph, worlds: Array, cut_weight: float = 1.0) -> None:
        shares = day_shares(graph, worlds, cut_weight)
        self._graph, self._worlds = graph, worlds[shares > 0]
        self._weights = shares[shares > 0] * len(self._worlds)
        self._reference = hindsight_reference(graph, self._worlds, weights=self._weights)

    def gap(self, make: Callable[[UncertainGraph], AnyPolicy]) -> float:
        graph, worlds = self._graph, self._worlds
        found = score(graph, make(graph), self._reference, worlds=worlds, weights=self._weights)
        return mean_gap([found]).mean

    def heuristic_gaps(self) -> dict[str, float]:
        names = ["weighted", "lazysp", *["history"] * (self._graph.history is not None)]
        return {name: self.gap(partial(make_policy, name)) for name in names}
