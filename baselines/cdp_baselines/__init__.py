"""Policies that are not learned: the exact solver, the paper's heuristics, and stronger ones."""

from cdp_baselines.adasub import AdaSub, Coverage
from cdp_baselines.auto import Auto
from cdp_baselines.exact.algorithm1 import Algorithm1
from cdp_baselines.exact.engine import TooLargeError
from cdp_baselines.exact.solve import Solution, solve
from cdp_baselines.intsort import IntSort
from cdp_baselines.rollout import Rollout
from cdp_baselines.weighted import Weighted

__all__ = [
    "PAPER_HEURISTICS",
    "AdaSub",
    "Algorithm1",
    "Auto",
    "Coverage",
    "IntSort",
    "Rollout",
    "Solution",
    "TooLargeError",
    "Weighted",
    "solve",
]

PAPER_HEURISTICS = ("greedy", "opsort", "pesort", "intsort", "adasub")
