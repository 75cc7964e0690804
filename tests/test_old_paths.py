"""A public name stays at every module path that a release had it at, for programs and pickles."""

import subprocess
import sys

import pytest

PATHS = """
cdp_gym.datasets:load_dataset cdp_gym.recipe:draw_pairs cdp_gym.data.recipe:draw_pairs
cdp_gym.readers.days:load_history cdp_gym.readers.days:load_worlds
cdp_gym.readers.options:ReadOptions cdp_baselines.exact.algorithm1:Algorithm1
cdp_baselines.auto:Auto cdp_baselines.heuristics.auto:Auto cdp_baselines.exact.solve:solve
cdp_baselines.exact.solve:Solution cdp_baselines.heuristics.history.policy:History
cdp_agents.gnn_policy:GnnPolicy cdp_agents.gnn.policy:GnnPolicy cdp_agents.gnn.views:Batch
cdp_agents.training.ppo:train_ppo cdp_agents.training.ppo:train_gnn_ppo
cdp_agents.training.imitation:train_imitation cdp_agents.training.slack_ppo:train_slack_ppo
cdp_agents.training.history_ppo:train_history_ppo
"""
CHECK = """
import pkgutil, sys
for path in sys.argv[1:]:
    module, name = path.split(":")
    public = f"{'cdp_gym.readers' if 'readers' in module else module.partition('.')[0]}:{name}"
    assert pkgutil.resolve_name(path) is pkgutil.resolve_name(public), path
import cdp_gym, cdp_baselines
assert cdp_gym.datasets is cdp_gym.data.datasets
assert cdp_baselines.exact.solve.solve is cdp_baselines.solve
"""


@pytest.mark.slow
def test_an_old_path_gives_the_same_object_in_a_new_process():
    run = subprocess.run([sys.executable, "-c", CHECK, *PATHS.split()], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
