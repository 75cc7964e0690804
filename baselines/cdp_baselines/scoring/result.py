"""A `Score`: what one player costs on one graph, how that was found, and its gap."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cdp_baselines.bounds.controls import controlled
from cdp_baselines.scoring.reference import SAMPLED_BOUND, Reference, named
from cdp_gym.evaluation.estimate import Estimate, corrected_estimate, exact_estimate
from cdp_gym.evaluation.profile import CostProfile
from cdp_gym.history import announce

# How a cost can be found.
EXACT, SAMPLED = "exact", "sampled"
CONTROLLED, STEERED = "sampled with a control variate", "sampled with steered episodes"

CUT_SHORT = (
    "its environment ends some episodes undecided, which flatters its cost; remove the time limit, "
    "or score it with the same max_tests as its environment"
)
# Chance all but never puts a true score so many margins below its bound.
_CLEAR_MARGINS = 2
# A stored optimum is rounded, and a sampled bound may itself be a little too high.
_ROUNDING, _SAMPLED_BOUND_ERROR = 1e-5, 0.01

_PLAIN_FIELDS = (
    "found_by", "stall_share", "stall_margin", "cut_short", "method", "note", "overlap",
    "seconds_per_decision",
)  # fmt: skip


class ScoreNotice(UserWarning):
    """A score is clearly below a cost that no policy can beat, so it cannot be true."""


@dataclass(frozen=True)
class Score:
    """What `score` found.

    Attributes:
        estimate: The cost. If that is exact, it has no episodes.
        found_by: How the cost was found.
        reference: What the gap is measured from, if anything.
        stall_share: The share of the episodes that stall. Only an agent's can.
        stall_margin: Half of that share's 95% interval.
        cut_short: The share of the episodes that an agent's environment ends undecided.
        method: What the player's choices rested on.
        note: What a reader of the score should know.
        overlap: The part of the note that says if the worlds are the player's history.
        profile: The spread of the cost, for a policy that was scored in a hurry. It is not stored.
    """

    estimate: Estimate
    found_by: str
    reference: Reference | None = None
    stall_share: float = 0.0
    stall_margin: float = 0.0
    cut_short: float = 0.0
    method: str = ""
    note: str = ""
    overlap: str = ""
    seconds_per_decision: float = 0.0
    profile: CostProfile | None = None

    @property
    def cost(self) -> float:
        return self.estimate.mean

    @property
    def margin(self) -> float:
        return self.estimate.margin

    @property
    def exact(self) -> bool:
        return self.found_by == EXACT

    @property
    def gap(self) -> Estimate | None:
        """The cost over the reference, less one. Episodes that are cut short have none."""
        if self.reference is None or self.cut_short:
            return None
        found, floor, floors = self.estimate, self.reference.floor, self.reference.floors
        gap = found.mean / floor - 1
        if self.exact:
            return exact_estimate(gap)
        # Where each world has a floor of its own, the two are paired, by the delta method.
        expected = found.mean if floors is None else found.mean * floors / floor
        samples = gap + (found.samples - expected) / floor
        return replace(Estimate.of(samples, found.least_margin / floor), mean=gap)

    @property
    def below_bound(self) -> bool:
        gap, reference = self.gap, self.reference
        return gap is not None and reference is not None and is_too_low(gap, reference.gap_to)

    def against(self, reference: Reference | None) -> "Score":
        """With a gap to that reference, and with any control variates that it brings."""
        found = replace(self, reference=reference)
        if reference is None or reference.controls is None or self.found_by != SAMPLED:
            return found
        costs, least = self.estimate.costs, self.estimate.least_margin
        estimate = corrected_estimate(costs, controlled(costs, reference.controls), least)
        return replace(found, estimate=estimate, found_by=CONTROLLED)

    def warn(self, subject: str) -> None:
        """Of whatever makes the score false. `subject` names the player and the graph."""
        announce(self.overlap)
        if self.below_bound and self.reference is not None:
            warn_too_low(subject, self.reference.gap_to)

    def to_record(self) -> dict[str, Any]:
        """As strict JSON, without the reference."""
        found = self.estimate
        record = {name: getattr(self, name) for name in _PLAIN_FIELDS} | {
            "expected_cost": found.mean,
            "costs": found.costs.tolist(),
            "corrected": None if found.corrected is None else found.corrected.tolist(),
            "least_margin": finite(found.least_margin),
        }
        return record | {"stall_margin": finite(self.stall_margin)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Score":
        costs, least = np.array(record["costs"]), record["least_margin"] or 0.0
        if record["found_by"] == EXACT:
            found = exact_estimate(record["expected_cost"])
        elif record["corrected"] is None:
            found = Estimate.of(costs, least)
        else:
            found = corrected_estimate(costs, np.array(record["corrected"]), least)
        own = {name: record[name] for name in _PLAIN_FIELDS}
        return cls(found, **{k: math.inf if v is None else v for k, v in own.items()})  # type: ignore[arg-type]


def is_too_low(gap: Estimate, kind: str) -> bool:
    """Whether a gap to a reference of this kind is clearly below 0."""
    allowance = _SAMPLED_BOUND_ERROR if kind == SAMPLED_BOUND else _ROUNDING
    return bool(gap.mean + _CLEAR_MARGINS * gap.margin < -allowance)


def too_low_note(kind: str) -> str:
    return (
        f"Its cost is clearly below {named(kind)}, which no policy can beat, so this score is "
        "false. It may have seen the hidden world; to look ahead, use env.unwrapped.fork()."
    )


def warn_too_low(subject: str, kind: str) -> None:
    warnings.warn(f"{subject}: {too_low_note(kind)}", ScoreNotice, stacklevel=3)


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
