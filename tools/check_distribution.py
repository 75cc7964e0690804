"""Builds the wheel and the sdist, and tries them as a user would, outside the checkout."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PINS = ("-c", ROOT / "constraints-dev.txt")
WITHOUT_TORCH = """
import importlib.util, gymnasium as gym
assert importlib.util.find_spec("torch") is None
for name in ("STConnectivity-v0", "STConnectivityRandom-v0"):
    env = gym.make("cdp_gym:" + name)
    env.reset(seed=0)
    assert env.step(0)[1] < 0
"""


class Venv:
    """A new environment, in whose folder all commands run."""

    def __init__(self, folder: Path) -> None:
        print(f"== {folder.name}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        self.folder = folder

    def run(self, program: str, *words: object, **variables: str) -> str:
        command = [self.folder / "bin" / program, *map(str, words)]
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            command, cwd=self.folder, env=clean | variables, text=True, stdout=subprocess.PIPE
        )
        if done.returncode:
            sys.exit(f"{done.stdout}\nfailed: {program} {' '.join(map(str, words))}")
        return done.stdout

    def install(self, *words: object) -> None:
        self.run("pip", "install", "--quiet", "--disable-pip-version-check", *words)

    def mean_gap(self, *words: object) -> float:
        rows = json.loads(self.run("cdp-gym", "benchmark", *words, "--json"))
        return sum(row["gap"] for row in rows) / len(rows)

    def main_job(self) -> None:
        assert json.loads(self.run("cdp-gym", "solve", "--json"))["optimal"]
        self.run("cdp-gym", "train", "--steps", 80_000, "--out", "run")
        assert self.mean_gap("--policies", "run") < self.mean_gap("--policies", "greedy")
        assert self.mean_gap("edges12", "--policies", "gnn") < 0.005


def from_wheel(folder: Path, wheel: Path) -> None:
    venv = Venv(folder)
    venv.install(*PINS, wheel)
    venv.run("python", "-c", WITHOUT_TORCH)
    assert abs(venv.mean_gap("edges12", "--policies", "optimal,auto", "--out", "report")) < 1e-6
    assert venv.mean_gap("edges12", "--policies", "gnn") < 0.005
    assert venv.mean_gap("edges12") > 0
    venv.install(*PINS, f"{wheel}[agents]")
    venv.main_job()


def from_git(folder: Path, wheel: Path) -> None:
    venv = Venv(folder)
    # Older pips refuse a file URL that names no host.
    url = ROOT.as_uri().replace("file://", "git+file://localhost")
    venv.install(*PINS, f"cdp-gym[agents] @ {url}")
    venv.main_job()


def record_releases(venv: Venv) -> Path:
    """Records each release under the libraries of `venv`, as their users would have seen it."""
    records, tests = venv.folder / "records", ROOT / "tests"
    for names in sorted(tests.glob("release/*/names.json")):
        commit = names.parent.name
        checkout = venv.folder / commit
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, checkout], check=True)
        subprocess.run(["git", "-C", checkout, "checkout", "--quiet", commit], check=True)
        venv.install("--no-deps", "--editable", checkout)
        venv.run("python", "-m", "release.record", "--again", records, PYTHONPATH=str(tests))
    return records


def lowest(folder: Path, wheel: Path) -> None:
    """Runs the tests on the lowest version that each requirement allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    oldest = [each.replace(">=", "==") for group in groups for each in group if ">=" in each]
    venv = Venv(folder)
    venv.install(f"{wheel}[all]", *oldest, "hypothesis", "moviepy", "pytest")
    records = record_releases(venv)
    venv.install("--no-deps", "--force-reinstall", wheel)
    words = ("-q", "-p", "no:cacheprovider", ROOT / "tests")
    print(venv.run("pytest", *words, CDP_GYM_RELEASE_RECORDS=str(records)).splitlines()[-1])


def main() -> None:
    checks = {check.__name__: check for check in (from_wheel, from_git, lowest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=checks)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as scratch:
        # With no options, build makes the wheel from the sdist, which checks both.
        subprocess.run([sys.executable, "-m", "build", "-q", "--outdir", scratch, ROOT], check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        for name, check in checks.items():
            if only in (None, name):
                check(Path(scratch) / name, wheel)
    print("the distribution checks passed")


if __name__ == "__main__":
    main()
