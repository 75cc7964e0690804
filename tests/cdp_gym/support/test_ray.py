"""Ray starts only through the launcher, and only in processes that are under the guard."""

import io
import json
import os
import runpy
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import ray_scenarios
from cdp_baselines import benchmark
from cdp_gym import local_ray
from cdp_gym.support.files import cache_folder
from cdp_gym.support.workers import Workers

GUARD = Path(ray_scenarios.__file__).with_name("ray_guard")
guard_module = SimpleNamespace(**runpy.run_path(str(GUARD / "loopback_guard.py")))
# Reserved for documentation. They go into made-up events, and never into a socket.
FAR_ADDRESS, FAR_NAME = "192.0.2.1", "metadata.invalid"


class Guarded:
    """Runs Python as a user with an empty home and no Ray settings would, under the guard."""

    def __init__(self, folder, ray_folder):
        self.home, self.log = folder / "home", folder / "guard.jsonl"
        self.home.mkdir()
        # The cache is found by way of the home, and a link spares compiling everything again.
        self.cache = self.home / ".cache" / "cdp-gym"
        self.cache.parent.mkdir()
        cache_folder().mkdir(parents=True, exist_ok=True)
        self.cache.symlink_to(cache_folder().absolute())
        self.variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("RAY_", "XDG_", "CDP_GYM_CACHE"))
            and not name.lower().endswith("_proxy")  # one on loopback would hide a request
        } | {
            "HOME": str(self.home),
            "MPLCONFIGDIR": str(folder / "matplotlib"),  # the trainers import it, and it is not Ray
            "RAY_TMPDIR": ray_folder,
            "LOOPBACK_GUARD_LOG": str(self.log),
            "PYTHONPATH": os.pathsep.join([str(GUARD), os.environ["PYTHONPATH"]]),
        }

    def python(self, *words, **variables):
        done = subprocess.run(
            [sys.executable, *map(str, words)],
            env=self.variables | variables,
            capture_output=True,
            text=True,
            timeout=500,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def records(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def assert_ray_was_quiet(self):
        records = self.records()
        assert [record for record in records if "refused" in record] == []
        for script in ("dashboard.py", "default_worker.py"):  # the first holds the usage module
            homes = {record["home"] for record in records if script in record["command"]}
            assert homes, f"{script} did not run under the guard"
            assert homes == {str(self.cache / "ray-home")}
        assert (self.cache / "ray-home" / "ray_bootstrap_config.yaml").exists()
        assert [path.name for path in self.home.iterdir()] == [".cache"]
        assert list(self.cache.parent.iterdir()) == [self.cache]


@pytest.fixture
def guarded(tmp_path):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as short:  # for socket paths
        yield Guarded(tmp_path, short)


@pytest.mark.parametrize(
    ("event", "arguments"),
    [
        ("socket.getaddrinfo", (FAR_NAME, 80, 0, 0, 0)),
        ("socket.getaddrinfo", (FAR_ADDRESS.encode(), 80, 0, 0, 0)),
        ("socket.gethostbyname", ("localhost.invalid",)),
        ("socket.gethostbyaddr", (FAR_ADDRESS,)),
        ("socket.getnameinfo", ((FAR_ADDRESS, 80),)),
        ("socket.connect", (None, (FAR_ADDRESS, 80))),
        ("socket.connect", (None, ("2001:db8::1", 80, 0, 0))),
        ("socket.sendto", (None, (f"::ffff:{FAR_ADDRESS}", 53))),
        ("socket.sendmsg", (None, (FAR_ADDRESS, 53))),
    ],
)
def test_the_guard_records_and_refuses_a_made_up_event(tmp_path, event, arguments):
    with pytest.raises(guard_module.BeyondLoopbackError):
        guard_module.Guard(tmp_path / "log")(event, arguments)
    assert json.loads((tmp_path / "log").read_text())["refused"] == event


def test_the_guard_lets_loopback_through(tmp_path):
    guard = guard_module.Guard(tmp_path / "log")
    for host in ("127.0.0.1", "::1", "::ffff:127.0.0.1", "localhost"):
        guard("socket.getaddrinfo", (host, 80, 0, 0, 0))
        guard("socket.connect", (None, (host, 80)))
    guard("socket.connect", (None, "/run/raylet"))
    assert not (tmp_path / "log").exists()


def test_the_guard_comes_before_a_sockets_own_look_up(tmp_path):
    calls = []
    connect = guard_module.Guard(tmp_path / "log").checking_first(lambda _, to: calls.append(to))
    connect(None, ("localhost", 80))
    with pytest.raises(guard_module.BeyondLoopbackError):
        connect(None, (FAR_NAME, 80))
    assert calls == [("localhost", 80)]


def test_a_new_process_is_under_the_guard(guarded):
    code = (
        f"import sys\ntry: sys.audit('socket.gethostbyname', {FAR_NAME!r})\n"
        "except PermissionError: print('refused')"
    )
    assert guarded.python("-c", code).strip() == "refused"
    assert guarded.records()[-1]["host"] == FAR_NAME


@pytest.mark.slow
def test_a_real_cluster_is_quiet_and_gives_the_same_numbers_though_a_worker_is_killed(
    guarded, tmp_path, monkeypatch
):
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    variables = {"CALLS": os.environ["CALLS"], "DIE_AT": "2"}
    guarded.python(ray_scenarios.__file__, tmp_path / "found", **variables)
    found = json.loads((tmp_path / "found").read_text())

    assert found["usage_module_has_run"]
    guarded.assert_ray_was_quiet()
    assert found["address"].startswith("127.0.0.1:")
    assert "node:127.0.0.1" in found["resources"]
    assert found["listening"]
    assert all(map(guard_module.is_loopback, found["listening"])), found["listening"]
    assert found["own_folders"] == [str(guarded.home), str(guarded.cache)]
    assert found["worker_folders"][1] == str(guarded.cache)
    assert (found["changed"], found["running"]) == ([], False)

    assert (tmp_path / "calls.died").exists()
    here = benchmark(ray_scenarios.graphs(), ray_scenarios.POLICIES, episodes=10)
    for far, near in zip(found["rows"], here, strict=True):
        assert {k: v for k, v in far.items() if "seconds" not in k} == {
            k: near[k] for k in far if "seconds" not in k
        }
    costs = [row["expected_cost"] for row in benchmark("default", ray_scenarios.objects())]
    assert [row["expected_cost"] for row in found["objects"]] == costs
    assert None not in costs
    costs = [row["expected_cost"] for row in benchmark("default", "greedy,optimal")]
    assert found["edited"] == [[cost] * 3 for cost in costs]
    assert found["stopped"]
    assert found["stopped_again"]
    assert found["regrets"] == ray_scenarios.regrets(Workers())
    assert found["by_address"][0]["expected_cost"] == 7


@pytest.mark.slow
def test_ray_local_is_quiet_whatever_the_users_settings_and_starts_again(guarded):
    code = """
from cdp_baselines import benchmark
from cdp_cli import main
print(benchmark("figure2", "optimal", ray="local")[0]["expected_cost"])
main.main("benchmark figure2 --policies optimal --ray local --json".split())
"""
    settings = {"RAY_USAGE_STATS_ENABLED": "1", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
    first, second = guarded.python("-c", code, **settings).splitlines()
    assert float(first) == json.loads(second)[0]["expected_cost"] == 7
    guarded.assert_ray_was_quiet()


@pytest.fixture
def started(monkeypatch):
    """Puts a stand-in in the place of `ray.init`, and lists what each call was given and saw."""
    import ray
    from ray._private import ray_constants

    calls = []

    def init(address, **options):
        config = Path("~/ray_bootstrap_config.yaml").expanduser()
        calls.append(
            SimpleNamespace(
                address=address,
                options=options,
                variables=dict(os.environ),
                config=config.read_text() if config.exists() else "",
                settings=dict(vars(ray_constants)),
            )
        )

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray, "get_runtime_context", lambda: SimpleNamespace(gcs_address=""))
    monkeypatch.setenv("RAY_AUTH_TOKEN", "unused")
    return calls


def test_the_launcher_closes_the_ways_out_that_this_machine_does_not_have(started, monkeypatch):
    import yaml
    from ray._private import ray_constants

    theirs = ("RAY_REDIS_ADDRESS", "TPU_DEVICE_PLUGIN_ADDR", "RAY_OVERRIDE_RESOURCES")
    for name in theirs:
        monkeypatch.setenv(name, "theirs")
    variables, settings = dict(os.environ), dict(vars(ray_constants))
    with local_ray():
        assert (dict(os.environ), vars(ray_constants)) == (variables, settings)
    (call,) = started
    assert not call.variables.keys() & theirs
    assert yaml.safe_load(call.config) == {"provider": {"type": "local"}}
    assert call.options["include_dashboard"] is False
    assert not call.settings["ENABLE_RAY_CLUSTER"]
    assert call.options["resources"]["TPU"] == 0


def test_a_recent_ray_takes_the_launchers_word_on_uv_and_on_tpus(started, monkeypatch):
    specs = pytest.importorskip("ray._private.resource_and_label_spec")  # not in the oldest Ray
    from ray._private.accelerators import TPUAcceleratorManager

    with local_ray():
        (call,) = started
    assert not call.settings["RAY_ENABLE_UV_RUN_RUNTIME_ENV"]

    # Choosing the accelerator sends nothing; only asking a chosen TPU for its type would.
    monkeypatch.setattr(TPUAcceleratorManager, "get_current_node_num_accelerators", lambda: 4)
    choose = specs.ResourceAndLabelSpec._get_current_node_accelerator
    assert choose(0, {})[0] is TPUAcceleratorManager
    assert choose(0, call.options["resources"])[0] is not TPUAcceleratorManager


def test_auto_cannot_start_a_head_past_the_launcher(started, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "local")
    with Workers(ray="auto"):
        assert started[0].config


def test_a_job_cannot_start_a_head_past_the_launcher(started):
    with pytest.raises(RuntimeError, match="not connected"):
        Workers(ray="local").map(abs, [1])
    assert started == []


def test_a_dead_address_is_refused_at_once():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="no Ray cluster answers"):
            benchmark(ray=f"127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["RuntimeError", "KeyboardInterrupt"])
def test_a_failed_start_ends_its_children_and_keeps_their_home(guarded, failure):
    found = json.loads(guarded.python("-m", "ray_stand_in", failure))
    assert found["alive"] == {"the user's own": True, "a child": False, "an orphan": False}
    assert Path(found["home"]) == guarded.cache / "ray-home"
    assert "type: local" in Path(found["home"], "ray_bootstrap_config.yaml").read_text()
    assert [record for record in guarded.records() if "refused" in record] == []


def test_the_home_lasts_though_the_cache_cannot_be_written(started, monkeypatch, tmp_path):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("CDP_GYM_CACHE", str(tmp_path / "a file" / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with local_ray():
        home = Path(started[0].variables["HOME"])
    assert (home / "ray_bootstrap_config.yaml").read_text() == started[0].config != ""


@pytest.mark.parametrize("by_way_of_auto", [False, True])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "ray://127.0.0.1"])
def test_joining_on_loopback_gets_the_quiet_settings(started, monkeypatch, host, by_way_of_auto):
    from ray._private import ray_constants

    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"{host}:{server.getsockname()[1]}"
        monkeypatch.setenv("RAY_ADDRESS", address)
        before = dict(os.environ)
        with Workers(ray="auto" if by_way_of_auto else address):
            (call,) = started
    assert (call.address, call.settings["ENABLE_RAY_CLUSTER"]) == (address, False)
    assert call.variables["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert call.variables["RAY_USAGE_STATS_ENABLED"] == "0"
    assert (dict(os.environ), ray_constants.ENABLE_RAY_CLUSTER) == (before, True)


def test_a_cluster_elsewhere_keeps_its_users_settings(started, monkeypatch):
    monkeypatch.setattr(socket, "create_connection", lambda *_, **__: io.BytesIO())
    with Workers(ray=f"{FAR_ADDRESS}:6379"):
        assert started[0].variables == dict(os.environ)
