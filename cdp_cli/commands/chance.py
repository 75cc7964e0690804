"""The chance of a connection, as `solve` and `inspect` report it."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cdp_gym import UncertainGraph


def connection_chance(graph: "UncertainGraph", seed: int) -> dict[str, Any]:
    from cdp_gym import reliability

    chance = reliability(graph, seed=seed)
    return {
        "reliability": chance.mean,
        "reliability_margin": _share_margin(chance.mean, chance.episodes),
        "reliability_episodes": chance.episodes,
    }


def describe_chance(result: dict[str, Any]) -> str:
    chance = f"{result['reliability']:.6g}"
    if count := result["reliability_episodes"]:
        chance += f" \u00b1 {result['reliability_margin']:.2g} (95%, an estimate on {count} worlds)"
    return chance


def _share_margin(share: float, count: int) -> float:
    """Covers Wilson's 95% interval, which does not shrink to nothing at a share of 0 or 1."""
    if not count:
        return 0.0
    spread = 1.96 * math.sqrt(count * share * (1 - share) + 1.96**2 / 4)
    return (spread + 1.96**2 * abs(0.5 - share)) / (count + 1.96**2)
