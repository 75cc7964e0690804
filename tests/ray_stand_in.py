"""Runs `local_ray` with a stand-in for `ray.init`, which begins two sleepers and then fails."""

import builtins
import contextlib
import json
import os
import subprocess
import sys

import psutil
import ray

from cdp_gym import local_ray

SLEEP = [sys.executable, "-c", "import time; time.sleep(60)"]
LEAVE_AN_ORPHAN = f"import subprocess as s; print(s.Popen({SLEEP!r}, stdout=s.DEVNULL).pid)"


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def fail_to_start(failure):
    processes, found = {"the user's own": psutil.Popen(SLEEP)}, {}

    def init(*_, **__):
        processes["a child"] = psutil.Popen(SLEEP)
        orphan = subprocess.check_output([sys.executable, "-c", LEAVE_AN_ORPHAN])
        processes["an orphan"], found["home"] = psutil.Process(int(orphan)), os.environ["HOME"]
        raise failure

    ray.init = init
    with contextlib.suppress(failure), local_ray():
        sys.exit("the failure was swallowed")
    found["alive"] = {name: is_alive(process) for name, process in processes.items()}
    for process in filter(is_alive, processes.values()):
        process.kill()
    return found


if __name__ == "__main__":
    print(json.dumps(fail_to_start(getattr(builtins, sys.argv[1]))))
