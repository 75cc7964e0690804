"""Adaptive s-t connectivity testing: the problem, its environments, and evaluation."""

from cdp_gym.evaluation import Estimate, TreeTooLargeError, estimate_cost, expected_cost, sample_world
from cdp_gym.graph import UncertainGraph
from cdp_gym.registry import make_policy, policy_names
from cdp_gym.suites import load_suite
from cdp_gym.state import *
