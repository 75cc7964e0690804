"""What the protocol fixes: the tracks, the budgets, and the graphs and worlds that score a run."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdp_baselines.scoring.reference import SAMPLED_BOUND, Reference
from cdp_gym import Instance, UncertainGraph, load_suite
from cdp_gym.envs.tasks import suite_of
from cdp_gym.support.arrays import Array
from cdp_gym.support.versions import check_version

TRACKS, INPUTS = ("rewards-only", "open"), ("raw", "hand-made")
BUDGETS, LEAST_SEEDS = (1_000_000, 10_000_000), 3
# Each graph's worlds are the first so many of this seed, as `estimate_cost` draws them.
WORLD_SEED, WORLDS = 0, {"edges100": 400, "edges400": 100}
VALIDATION_SEED, VALIDATION_WORLDS, MOST_VALIDATIONS = 1, 32, 20

SHIPPED = Path(__file__).parent / "shipped"
BOUNDS_FORMAT, BOUNDS_VERSION = "cdp-gym-protocol-bounds", 1


class Bounded(NamedTuple):
    """One graph of a suite, with what is known of the protocol's worlds."""

    graph: UncertainGraph
    reference: Reference  # the sampled bound, and each world's control variate
    cheapest: Array  # each world's cheapest certificate, which no episode can cost less than


@cache
def final_graphs(task: str) -> list[Bounded]:
    suite = suite_of(task)
    record = json.loads((SHIPPED / suite / "bounds.json").read_text(encoding="utf-8"))
    check_version("protocol bounds", record["version"], BOUNDS_VERSION)
    found = []
    for instance in load_suite(suite):
        own = record["graphs"][instance.graph.name]
        controls, cheapest = np.array(own["controls"]), np.array(own["cheapest_certificates"])
        reference = Reference(own["bound"], SAMPLED_BOUND, None, own["method"], controls=controls)
        found.append(Bounded(instance.graph, reference, cheapest))
    return found


@cache
def validation_suite(task: str) -> list[Instance]:
    """Fresh graphs with their bounds, one of each kind in the suite. Training never draws them."""
    return load_suite(SHIPPED / suite_of(task) / "validation.jsonl")
