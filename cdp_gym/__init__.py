"""Adaptive s-t connectivity testing: the problem, its environments, and how policies are judged."""

from importlib.metadata import version

import gymnasium

from cdp_gym import generators
from cdp_gym.agent import Agent
from cdp_gym.checklists import Checklist, make_checklist
from cdp_gym.data.builtin import builtin_graph
from cdp_gym.data.datasets import load_dataset
from cdp_gym.data.roadmaps import Roadmap, load_roadmap
from cdp_gym.data.suites import Instance, KnownCost, load_suite
from cdp_gym.envs import GraphObservation, MaskObservation, UniformInfo, VectorMaskObservation
from cdp_gym.envs.tasks import TASKS
from cdp_gym.evaluation import (
    Estimate,
    TreeTooLargeError,
    estimate_cost,
    expected_cost,
    sample_world,
)
from cdp_gym.evaluation.ordered import OrderedPolicy
from cdp_gym.evaluation.profile import CostProfile
from cdp_gym.graph import UncertainGraph
from cdp_gym.history import HistoryNotice, estimate_p
from cdp_gym.network import Network
from cdp_gym.policy import Policy, PolicyError, ScoringPolicy
from cdp_gym.probing import Probe
from cdp_gym.readers import (
    ReadNotice,
    load_graph,
    load_history,
    load_known,
    load_network,
    load_worlds,
    save_graph,
)
from cdp_gym.recipe import apply_recipe, draw_pairs
from cdp_gym.registry import make_policy, policy_names
from cdp_gym.state import (
    ABSENT,
    PRESENT,
    UNTESTED,
    certificate,
    initial_state,
    relevant_edges,
    verdict,
)
from cdp_gym.strategy import decision_tree, reliability
from cdp_gym.support.extras import MissingExtraError
from cdp_gym.support.moved_modules import keep_old_paths
from cdp_gym.support.ray_launcher import local_ray

__version__ = version("cdp-gym")

__all__ = [
    "ABSENT",
    "PRESENT",
    "UNTESTED",
    "Agent",
    "Checklist",
    "CostProfile",
    "Estimate",
    "GraphObservation",
    "HistoryNotice",
    "Instance",
    "KnownCost",
    "MaskObservation",
    "MissingExtraError",
    "Network",
    "OrderedPolicy",
    "Policy",
    "PolicyError",
    "Probe",
    "ReadNotice",
    "Roadmap",
    "ScoringPolicy",
    "TreeTooLargeError",
    "UncertainGraph",
    "UniformInfo",
    "VectorMaskObservation",
    "apply_recipe",
    "builtin_graph",
    "certificate",
    "decision_tree",
    "draw_pairs",
    "estimate_cost",
    "estimate_p",
    "expected_cost",
    "generators",
    "initial_state",
    "load_dataset",
    "load_graph",
    "load_history",
    "load_known",
    "load_network",
    "load_roadmap",
    "load_suite",
    "load_worlds",
    "local_ray",
    "make_checklist",
    "make_policy",
    "policy_names",
    "relevant_edges",
    "reliability",
    "sample_world",
    "save_graph",
    "verdict",
]

# The environments check their own input and order, so Gymnasium's wrappers would only cost time.
for _id, _kind, _options in (
    ("STConnectivity-v0", "STConnectivity", {}),
    ("STConnectivityRandom-v0", "STConnectivityRandom", {}),
    *((task, "Task", {"suite": suite}) for task, suite in TASKS.items()),
):
    gymnasium.register(
        _id,
        entry_point=f"cdp_gym.envs:{_kind}Env",
        vector_entry_point=f"cdp_gym.envs:{_kind}VectorEnv",
        order_enforce=False,
        disable_env_checker=True,
        kwargs=_options,
    )

# Where earlier releases had their public names. Programs and pickles still name these paths.
keep_old_paths(
    __name__,
    {
        "builtin": "data.builtin",
        "data.recipe": "recipe",
        "datasets": "data.datasets",
        "extras": "support.extras",
        "ordered": "evaluation.ordered",
        "readers.options": "readers.common.options",
        "suites": "data.suites",
    },
)
