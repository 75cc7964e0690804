"""The paper's Algorithm 2, and the ways in which it counts paths and cuts."""

from cdp_baselines.paper.adasub.coverage import Coverage
from cdp_baselines.paper.adasub.policy import AdaSub

__all__ = ["AdaSub", "Coverage"]
