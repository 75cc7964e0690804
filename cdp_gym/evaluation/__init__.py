"""What a policy costs: exactly, or on sampled worlds."""

from cdp_gym.evaluation.errors import TreeTooLargeError
from cdp_gym.evaluation.estimate import Estimate
from cdp_gym.evaluation.exact import expected_cost
from cdp_gym.evaluation.sampled import estimate_cost, sample_world

__all__ = ["Estimate", "TreeTooLargeError", "estimate_cost", "expected_cost", "sample_world"]
