import subprocess
import sys

import pytest

# Prints each kernel that the workouts neither call nor reach through one that they call.
UNREACHED = """
import importlib, pathlib, re
from cdp_cli.warming import WORKOUTS
from numba.core.dispatcher import Dispatcher as Kernel

for workout in WORKOUTS.values():
    workout()
kernels = set()
for package in ("cdp_gym", "cdp_baselines", "cdp_agents"):
    root = pathlib.Path(importlib.import_module(package).__file__).parent
    for path in root.rglob("*.py"):
        if re.search(r"^@\\w*kernel$", path.read_text("utf-8"), re.M):
            name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            found = vars(importlib.import_module(name)).values()
            kernels |= {each for each in found if isinstance(each, Kernel)}
assert len(kernels) > 100
waiting = [each for each in kernels if each.signatures]
while waiting:
    if (caller := waiting.pop()) in kernels:
        kernels.remove(caller)
        callees = map(caller.py_func.__globals__.get, caller.py_func.__code__.co_names)
        waiting += [each for each in callees if isinstance(each, Kernel)]
print(sorted(each.__name__ for each in kernels))
"""


@pytest.mark.slow
def test_the_workouts_reach_every_kernel():
    run = subprocess.run([sys.executable, "-c", UNREACHED], capture_output=True, text=True)
    assert run.stdout == "[]\n", run.stderr


@pytest.mark.slow
def test_warm_shows_its_progress(cli):
    status, out, err = cli("warm", "--jobs", 1)
    assert (status, "are compiled" in out) == (0, True)
    assert "1 of 11: the environments" in err
    assert "11/11" in err


def test_warm_refuses_a_cache_that_cannot_be_written(cli, monkeypatch):
    monkeypatch.setattr("cdp_gym.kernels.cache.can_store", lambda: False)
    status, _, err = cli("warm")
    assert (status, "set CDP_GYM_CACHE" in err) == (1, True)
