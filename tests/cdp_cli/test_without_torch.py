"""The commands in a plain install, each in a process that cannot import torch."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cdp_agents.gnn.numpy_model import SHIPPED

ZIP = Path(__file__).parents[1] / "formats" / "v2" / "agent.zip"
PLAIN_INSTALL = """
import sys
sys.modules.update(dict.fromkeys(["torch", "stable_baselines3", "sb3_contrib", "tensorboard"]))
from cdp_cli.main import main
main()
"""


def run(*words):
    command = [sys.executable, "-c", PLAIN_INSTALL, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_benchmark_takes_gnn_weights_under_each_kind_of_name(tmp_path):
    shutil.copy(SHIPPED, tmp_path / "agent.safetensors")
    names = ["gnn", "gnn-v1", f"gnn[weights={SHIPPED}]", str(SHIPPED), str(tmp_path)]
    done = run("benchmark", "--policies", ",".join(names), "--json")
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)
    assert [row["policy"] for row in rows] == names
    assert all(row["gap"] < 0.01 for row in rows)
    done = run("benchmark", "--policies", "gnn-ppo", "--json")
    assert json.loads(done.stdout)[0]["gap"] < 0.05, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["zip", "cut off"])
def test_benchmark_says_at_once_what_is_wrong_with_another_file(kind, tmp_path):
    (cut_off := tmp_path / "a.safetensors").write_bytes(SHIPPED.read_bytes()[:1000])
    done = run("benchmark", "--policies", ZIP if kind == "zip" else cut_off)
    assert done.returncode != 0
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    assert ("needs the agents extra" if kind == "zip" else "not a readable safetensors") in line
