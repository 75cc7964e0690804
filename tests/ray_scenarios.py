"""What the tests do with a real Ray. Each runs in a process of its own, under the guard."""

import contextlib
import importlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import gymnasium as gym

import sample_policies
from cdp_baselines import benchmark
from cdp_gym import Agent, builtin_graph, local_ray, make_policy
from cdp_gym.generators import erdos_renyi
from cdp_gym.support.files import cache_folder
from cdp_gym.support.workers import Workers

POLICIES = ["random", "adasub", "sample_policies:counted"]


def graphs():
    return [erdos_renyi(40, 160, seed=0), *(builtin_graph(f"dag-paper-12-{n}") for n in range(3))]


def regrets(workers):
    from cdp_agents import ImitationSettings, load_model
    from cdp_agents.gnn.train import _collect

    examples = _collect(load_model(), ImitationSettings(graphs=60, max_edges=9), 0, workers)
    return [example.regret.tolist() for example in examples]


def _folders(_):
    return str(Path.home()), str(cache_folder())


def _listening():
    import psutil  # Ray brings it

    addresses = set()
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        try:
            sockets = process.net_connections("inet")
        except psutil.Error:  # a worker that has just ended
            continue
        addresses |= {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}
    return sorted(addresses)


def _usage_module_has_run():
    """The metadata requests would come just before the head writes this line."""
    logs = Path(os.environ["RAY_TMPDIR"], "ray", "session_latest", "logs")
    for _ in range(600):
        if any("Usage reporting is disabled" in log.read_text() for log in logs.glob("dashboard*")):
            return True
        time.sleep(0.1)
    return False


def objects():
    env = gym.wrappers.FlattenObservation(gym.make("STConnectivityRandom-v0"))
    last = Agent(lambda *_: env.unwrapped.action_masks().nonzero()[0][-1], env, name="last")
    return [last, sample_policies.first, make_policy("intsort", builtin_graph())]


def _costs_around_an_edit(address, folder):
    """A worker that had imported the module would go on running its first version."""
    sys.path.append(str(folder))
    costs = []
    for name in ("greedy", "optimal"):
        code = f"import cdp_gym\nmake = lambda graph: cdp_gym.make_policy({name!r}, graph)\n"
        (folder / "edited.py").write_text(code)
        importlib.reload(importlib.import_module("edited"))
        rows = benchmark(["default"] * 3, "edited:make", ray=address, out=folder / "out")
        costs.append([row["expected_cost"] for row in rows])
    return costs


def _hold(folder):
    """The first job to start ends once another has, and the others would go on for minutes."""
    try:
        (folder / "first").mkdir()
    except FileExistsError:
        (folder / "another").touch()
        time.sleep(400)
    while not (folder / "another").exists():
        time.sleep(0.05)


def _interrupted_jobs_stop(address, folder):
    import ray

    with contextlib.suppress(KeyboardInterrupt), Workers(ray=address) as workers:
        held = workers.as_finished(_hold, [folder] * 6)
        next(held)
        raise KeyboardInterrupt
    time.sleep(1)  # Ray's count of free cores lags
    for _ in range(600):
        if ray.available_resources().get("CPU") == 2:
            return True
        time.sleep(0.1)
    return False


def _jobs_stop_though_requests_are_lost(address, folder):
    """Ray loses one now and then. Here, it loses the first for every task."""
    import ray

    cancel, asked = ray.cancel, set()

    def lossy(task, **options):
        if task in asked:
            cancel(task, **options)
        asked.add(task)

    folder.mkdir()
    with mock.patch.object(ray, "cancel", lossy):
        return _interrupted_jobs_stop(address, folder)


def work(folder):
    """Real jobs on the launcher's instance, from this process and by address from another."""
    import ray  # as a user may have done, so that Ray has read its settings already

    before = dict(os.environ)
    with local_ray(num_cpus=2) as address, Workers(ray=address) as workers:
        changed = [name for name, value in before.items() if os.environ.get(name) != value]
        found = {"address": address, "changed": changed, "resources": ray.cluster_resources()}
        found["rows"] = benchmark(graphs(), POLICIES, episodes=10, ray=address)
        found["objects"] = benchmark("default", objects(), ray=address)
        found["edited"] = _costs_around_an_edit(address, folder)
        found["stopped"] = _interrupted_jobs_stop(address, folder)
        found["stopped_again"] = _jobs_stop_though_requests_are_lost(address, folder / "lossy")
        found["regrets"] = regrets(workers)
        (found["worker_folders"],) = workers.map(_folders, [0])
        found |= {"listening": _listening(), "usage_module_has_run": _usage_module_has_run()}
        command = ["benchmark", "figure2", "--policies", "optimal", "--ray", address, "--json"]
        found["by_address"] = json.loads(
            subprocess.check_output([sys.executable, "-m", "cdp_cli", *command])
        )
    return found | {"own_folders": _folders(0), "running": ray.is_initialized()}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(work(Path(sys.argv[1]).parent)))
