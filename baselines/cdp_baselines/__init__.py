"""Policies that are not learned: the exact solver, the paper's heuristics, and stronger ones."""

from cdp_baselines.auto import Auto
from cdp_baselines.benchmarking.gap import Gap, measure_gap
from cdp_baselines.benchmarking.protocol.entries import Entry, EntryRun, load_entry, shipped_entries
from cdp_baselines.benchmarking.protocol.follow import Trial, follow_protocol
from cdp_baselines.benchmarking.run import benchmark
from cdp_baselines.benchmarking.seeds import Interval, RunStatistics, compare_runs
from cdp_baselines.bounds.sampled import SampledBound, sampled_bound
from cdp_baselines.bounds.shaping import BoundShaping, VectorShaping
from cdp_baselines.exact.dataset import QValueDataset, q_value_dataset
from cdp_baselines.exact.decisive import Decisive
from cdp_baselines.exact.engine import TooLargeError
from cdp_baselines.exact.solution import Solution
from cdp_baselines.heuristics.influence import Influence
from cdp_baselines.heuristics.lazysp import LazySP
from cdp_baselines.heuristics.rollout import Rollout
from cdp_baselines.heuristics.search import Search
from cdp_baselines.heuristics.slack import Slack
from cdp_baselines.heuristics.weighted import Weighted
from cdp_baselines.history.policy import History
from cdp_baselines.paper import PAPER_HEURISTICS
from cdp_baselines.paper.adasub import AdaSub, Coverage
from cdp_baselines.paper.algorithm1 import Algorithm1
from cdp_baselines.paper.intsort import IntSort
from cdp_baselines.scoring.result import ScoreNotice
from cdp_baselines.solving import solve
from cdp_gym.support.moved_modules import keep_old_paths

__all__ = [
    "PAPER_HEURISTICS",
    "AdaSub",
    "Algorithm1",
    "Auto",
    "BoundShaping",
    "Coverage",
    "Decisive",
    "Entry",
    "EntryRun",
    "Gap",
    "History",
    "Influence",
    "IntSort",
    "Interval",
    "LazySP",
    "QValueDataset",
    "Rollout",
    "RunStatistics",
    "SampledBound",
    "ScoreNotice",
    "Search",
    "Slack",
    "Solution",
    "TooLargeError",
    "Trial",
    "VectorShaping",
    "Weighted",
    "benchmark",
    "compare_runs",
    "follow_protocol",
    "load_entry",
    "measure_gap",
    "q_value_dataset",
    "sampled_bound",
    "shipped_entries",
    "solve",
]

# Where earlier releases had their public names. Programs and pickles still name these paths.
keep_old_paths(
    __name__,
    {
        "adasub": "paper.adasub",
        "exact.algorithm1": "paper.algorithm1",
        "exact.solve": "solving",
        "heuristics.auto": "auto",
        "heuristics.history": "history",
        "heuristics.history.policy": "history.policy",
        "intsort": "paper.intsort",
        "random_edge": "heuristics.random_edge",
        "rollout": "heuristics.rollout",
        "sorts": "paper.sorts",
        "weighted": "heuristics.weighted",
    },
)
