"""Installs the libraries of the recipes in examples/, runs each, and checks the gap that it prints.

Name some recipes to run only those. It needs nothing but Python, and works in `.venv-recipes`.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import venv
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RECIPES = {
    "cleanrl_ppo": "requirements",
    "rllib_ppo": "requirements-rllib",
    "torchrl_ppo": "requirements",
    "tianshou_dqn": "requirements",
    "pyg_imitation": "requirements",
    "minari_episodes": "requirements",
}
# An agent that has learned nothing is several times as far from the optimum.
WORST_GAP_PERCENT = 15.0


@cache
def python_with(requirements: str) -> Path:
    folder = ROOT / ".venv-recipes" / requirements
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    pins = ROOT / "examples" / f"{requirements}.txt"
    install = ["install", "--quiet", "--disable-pip-version-check", "-r", pins, "-e", ROOT]
    subprocess.run([python, "-m", "pip", *install], check=True)
    return python


def run(recipe: str) -> bool:
    """Every recipe runs under the tests' guard, which refuses any connection beyond loopback."""
    python = python_with(RECIPES[recipe])
    with tempfile.TemporaryDirectory() as scratch:
        log, started = Path(scratch, "guard.jsonl"), time.monotonic()
        variables = {name: v for name, v in os.environ.items() if "_proxy" not in name.lower()}
        variables |= {"PYTHONPATH": str(ROOT / "tests" / "ray_guard"), "OMP_NUM_THREADS": "1"}
        variables |= {"LOOPBACK_GUARD_LOG": str(log)}
        command = [python, ROOT / "examples" / f"{recipe}.py"]
        done = subprocess.run(command, cwd=scratch, env=variables, capture_output=True, text=True)
        refused = [line for line in log.read_text().splitlines() if '"refused"' in line]
    last = done.stdout.strip().rpartition("\n")[2]
    gap = re.match(r"gap: ([\d.]+)% above the optimum", last)
    good = not done.returncode and not refused and bool(gap and float(gap[1]) < WORST_GAP_PERCENT)
    print(f"{recipe}: {last}, in {time.monotonic() - started:.0f} s", flush=True)
    if not good:
        print(f"{recipe} FAILED", *refused, done.stderr[-3000:], sep="\n", file=sys.stderr)
    return good


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - RECIPES.keys():
        sys.exit(f"unknown recipe {', '.join(unknown)}; there are {', '.join(RECIPES)}")
    outcomes = [run(recipe) for recipe in sys.argv[1:] or RECIPES]
    sys.exit(0 if all(outcomes) else 1)
