"""What a gap is measured from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cdp_baselines.bounds.controls import MOST_WORK, draw_controls
from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_gym.evaluation.worlds import scoring_keys
from cdp_gym.graph import UncertainGraph
from cdp_gym.support.arrays import Array

# What a gap can be measured from, the best first.
OPTIMUM, SAMPLED_BOUND, PROVED_BOUND = "optimum", "sampled bound", "lower bound"
HINDSIGHT = "hindsight"
KINDS = OPTIMUM, SAMPLED_BOUND, PROVED_BOUND, HINDSIGHT


@dataclass(frozen=True)
class Reference:
    """A cost that no policy beats, or very likely none. The names are those of a row's keys.

    Attributes:
        floor: That cost.
        gap_to: Its kind.
        lower_bound: The highest cost that is proved to be unbeatable if edges are independent.
        floor_method: How it was found.
        floors: In hindsight, each world's own floor.
        controls: For a sampled bound, a control variate for each world.
    """

    floor: float
    gap_to: str
    lower_bound: float | None
    floor_method: str
    floors: Array | None = field(default=None, compare=False)
    controls: Array | None = field(default=None, compare=False)

    def with_controls(
        self, graph: UncertainGraph, episodes: int, seed: int, work: float = MOST_WORK
    ) -> "Reference":
        """For the costs that are sampled on these worlds. Only a sampled bound has any."""
        if self.gap_to != SAMPLED_BOUND:
            return self
        keys = scoring_keys(seed, episodes)
        return replace(self, controls=draw_controls(graph, keys, seed, work))

    def to_record(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in vars(self).items()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Reference":
        own: Any = (record[name] for name in cls.__dataclass_fields__)
        parts: list[Any] = [np.array(each) if isinstance(each, list) else each for each in own]
        return cls(*parts)


def hindsight_reference(
    graph: UncertainGraph, worlds: Array, max_tests: int | None = None, weights: Array | float = 1.0
) -> Reference:
    floors = weights * hindsight_costs(graph, worlds, max_tests)
    method = "each world's cheapest certificate"
    return Reference(float(floors.mean()), HINDSIGHT, None, method, floors)


def proved_reference(reference: Reference | None) -> Reference | None:
    """Its proved bound, in the place of a sampled one."""
    if reference is None or reference.gap_to != SAMPLED_BOUND or reference.lower_bound is None:
        return reference
    proved, method = reference.lower_bound, "the cheapest certificates"
    return Reference(proved, PROVED_BOUND, proved, method)


def named(kind: str) -> str:
    """A kind of reference as it stands in a sentence."""
    return kind if kind == HINDSIGHT else f"the {kind}"


def weakest(kinds: Iterable[str]) -> str:
    return max(kinds, key=KINDS.index)
