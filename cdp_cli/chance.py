"""Chances, as the commands report them."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cdp_gym import UncertainGraph


def connection_chance(
    graph: "UncertainGraph", seed: int, seconds: float = math.inf
) -> dict[str, Any]:
    from cdp_gym.strategy import reliability_within

    chance = reliability_within(graph, seconds, seed=seed)
    return {
        "reliability": chance.mean,
        "reliability_margin": chance.margin,
        "reliability_episodes": chance.episodes,
    }


def describe_chance(result: dict[str, Any], key: str = "reliability") -> str:
    chance, margin = result[key], result[f"{key}_margin"]
    if not (count := result[f"{key}_episodes"]):
        # A small chance of a cut must still show, unless it may be mere rounding.
        nines = math.floor(-math.log10(max(1 - chance, 1e-9)))
        return f"{chance:.{max(6, nines + 3)}g}"
    digits = max(6, 1 - math.floor(math.log10(margin)))  # enough to show what the margin is of
    return f"{chance:.{digits}g} \u00b1 {margin:.2g} (95%, an estimate on {count} worlds)"
