"""Records a release for test_release.py, in a folder named after its commit.

Install a clean checkout of that commit in editable mode, and run with its Python, from tests/:

    python -m release.record --data DATA_FOLDER

A record also depends on the libraries: numpy 1 cannot read numpy 2's pickles, and scipy's quantiles
differ in the ninth digit. `--again FOLDER` records a release once more, under the installed ones.
"""

import argparse
import io
import json
import pickle
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

from sb3_contrib import MaskablePPO

from cdp_agents import GnnActorCritic, NativeVecEnv
from cdp_cli.main import main
from release import behaviour, surface

RECORDS = Path(__file__).resolve().parent


def imported_commit():
    """The commit that the imported packages come from, whatever checkout this file is in."""
    commits = set()
    for package in surface.PACKAGES:
        git = ["git", "-C", import_module(package).__path__[0]]
        if subprocess.check_output([*git, "status", "--porcelain", "."]):
            sys.exit(f"{package} has changes that are not committed")
        commits.add(subprocess.check_output([*git, "rev-parse", "HEAD"], text=True)[:7])
    (commit,) = commits
    return commit


def json_output(*words):
    sys.stdin, out = io.StringIO(behaviour.ANSWERS), io.StringIO()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with redirect_stdout(out), suppress(SystemExit):
            main([*words, "--json"])
        return json.loads(out.getvalue())


def write(path, entries):
    """One entry a line, so that a search finds it whole."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def keys_of_reproduce(data):
    """Only the keys: the values name parts of data sets that are not ours to ship."""
    behaviour.shrink_reproduce(setattr)
    rows = json_output("reproduce", "--quick", "--jobs", "1", "--out", "r", "--data", str(data))
    return list(rows[0])


def record(folder, reproduce_keys):
    folder.mkdir(parents=True)  # never over an existing record
    names = {name: surface.describe(surface.find(name)) for name in surface.public_names()}
    write(folder / "names.json", names)
    write(folder / "policies.json", surface.describe_policies())
    write(folder / "flags.json", surface.describe_commands())

    outputs = {name: json_output(*line.split()) for name, line in behaviour.COMMANDS.items()}
    write(folder / "outputs.json", outputs | {"reproduce": reproduce_keys})

    cases = [(name, mode) for name in behaviour.ENVIRONMENTS for mode in behaviour.MODES]
    write(folder / "episodes.json", {"/".join(case): behaviour.play(*case) for case in cases})

    graphs = behaviour.graphs_to_pickle()
    (folder / "graphs.pickle").write_bytes(pickle.dumps(graphs))
    env, shape = NativeVecEnv(behaviour.RANDOM, 2), {"width": 8, "depth": 1}
    model = MaskablePPO(GnnActorCritic, env, n_steps=32, policy_kwargs=shape, seed=0)
    model.learn(64).save(folder / "gnn_actor_critic.zip")
    stored = {"fingerprint": graphs[0].fingerprint, "chances": behaviour.action_chances(model)}
    write(folder / "stored.json", stored)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--data", type=Path)
    mode.add_argument("--again", type=Path)
    options, commit = parser.parse_args(), imported_commit()
    if options.again:
        first = json.loads((RECORDS / commit / "outputs.json").read_text())
        record(options.again.resolve() / commit, first["reproduce"])
    else:
        record(RECORDS / commit, keys_of_reproduce(options.data.resolve()))
