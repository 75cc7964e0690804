"""The one way in which this project starts or joins Ray, which keeps it on this machine."""

import ipaddress
import logging
import os
import secrets
import site
import socket
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from cdp_gym.support.checks import check_count
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import cache_folder, write_text

# Even with usage statistics off, Ray's head asks the cloud providers' metadata addresses where it
# runs, unless this file in its home says so.
_CLUSTER_FILE, _CLUSTER_CONFIG = "ray_bootstrap_config.yaml", "provider: {type: local}\n"

# None removes a variable.
_QUIET_VARIABLES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Some heads report that the statistics are off. This leaves them no address to report to.
    "RAY_USAGE_STATS_REPORT_URL": "nowhere",
    # Despite its name, this holds on Linux too. The node then takes the loopback address, and
    # does not find its own by opening a socket toward a public name server.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # These are meant for a cluster of the user's own. They name other hosts, or bring TPUs back.
    "RAY_REDIS_ADDRESS": None,
    "RAY_DASHBOARD_AGGREGATOR_AGENT_EVENTS_EXPORT_ADDR": None,
    "TPU_DEVICE_PLUGIN_ADDR": None,
    "RAY_OVERRIDE_RESOURCES": None,
}
# This process read its settings when it imported Ray, so the variables come too late for it.
# Under `uv run`, the second would have each worker install the project's packages anew.
_SWITCHED_OFF = ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV")
# Ray asks Google's metadata address about any TPU that it finds. It finds the others locally.
_NO_TPUS = {"TPU": 0.0}
_NO_LOGS: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
# Every process of one start inherits this variable, so it is found even after its parent has died.
_START_VARIABLE = "CDP_GYM_RAY_START"
_SWEEPS, _SECONDS_TO_DIE = 5, 2


@contextmanager
def local_ray(num_cpus: int | None = None) -> Iterator[str]:
    """Run Ray on this machine alone, for the length of a `with` block.

    Ray listens on the loopback address, has no dashboard, and sends nothing anywhere. Its
    processes get a home folder of their own, so `~` in a task is not yours; the project's cache
    folder stays where it is. Whatever uses Ray inside the block uses this instance. If the start
    fails or is interrupted, the processes that it began are ended.

    Args:
        num_cpus: How many cores Ray may use. The default is all of them.

    Yields:
        The instance's address, such as `127.0.0.1:50123`. Another process needs this one's
        token to join it, which child processes inherit. Unless it joins through this project's
        `--ray`, it also needs `RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0` before it imports Ray.

    Raises:
        ValueError: If this process is already connected to Ray.
    """
    require_extra("ray", "running on Ray")
    cores = None if num_cpus is None else check_count("num_cpus", num_cpus)
    import ray

    if ray.is_initialized():
        raise ValueError("this process is already connected to Ray; call ray.shutdown() first")
    _share_token()
    variables = _QUIET_VARIABLES | _moved_home(str(_lasting_home()))
    try:
        with _environment(variables), _ray_settings_off(), _no_strays():
            resources = dict(_NO_TPUS)
            ray.init(
                "local", num_cpus=cores, resources=resources, include_dashboard=False, **_NO_LOGS
            )
        yield ray.get_runtime_context().gcs_address
    finally:
        ray.shutdown()


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Connect to a running instance, with the quiet settings if it is on the loopback address."""
    import ray
    from ray._private.services import get_ray_address_from_environment

    if address == "auto":
        address = get_ray_address_from_environment(address, None)
    if address == "local":  # Ray itself would start a head of its own
        with local_ray():
            yield
        return
    host = _reachable_host(address)
    with ExitStack() as quiet:
        if _is_loopback(host):
            quiet.enter_context(_environment(_QUIET_VARIABLES))
            quiet.enter_context(_ray_settings_off())
        ray.init(address, **_NO_LOGS)
    try:
        yield
    finally:
        ray.shutdown()


def _reachable_host(address: str) -> str:
    """Ray itself would retry a wrong address for many minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if not port.isdecimal():
        raise ValueError(
            f"a Ray address is HOST:PORT, ray://HOST:PORT, auto or local, not {address!r}"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, OverflowError) as error:
        raise ValueError(f"no Ray cluster answers at {address}: {error}") from None
    return host.strip("[]")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _lasting_home() -> Path:
    """It is never removed, as a process of Ray's that outlived it would find no cluster file."""
    home = cache_folder().absolute() / "ray-home"
    try:
        write_text(home / _CLUSTER_FILE, _CLUSTER_CONFIG)
    except OSError:  # a warmed cache may be read-only
        home = Path(tempfile.mkdtemp(prefix="cdp-gym-ray-"))
        write_text(home / _CLUSTER_FILE, _CLUSTER_CONFIG)
    return home


@contextmanager
def _no_strays() -> Iterator[None]:
    """End what a failed start began. `ray.shutdown` knows only of a node that started whole."""
    import psutil

    this, mark = psutil.Process(), secrets.token_hex()
    spared = {this, *this.children(recursive=True)}

    def is_stray(process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            if process not in spared and process.status() != psutil.STATUS_ZOMBIE:
                return process.ppid() == this.pid or process.environ().get(_START_VARIABLE) == mark
        return False

    try:
        with _environment({_START_VARIABLE: mark}):
            yield
    except BaseException:
        for _ in range(_SWEEPS):  # one may have begun another in the meantime
            strays = list(filter(is_stray, psutil.process_iter()))
            for process in strays:
                with suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(strays, timeout=_SECONDS_TO_DIE)
        raise


def _moved_home(home: str) -> dict[str, str | None]:
    """The variables that move the home folder, and those that keep in place what must not move."""
    return {
        "HOME": home,
        "USERPROFILE": home,
        "CDP_GYM_CACHE": str(cache_folder().absolute()),
        "PYTHONUSERBASE": site.getuserbase(),  # where `pip install --user` may have put Ray
    }


def _share_token() -> None:
    """Name the secret that Ray's processes show one another, which Ray would keep in the home.

    The variable stays set, because Ray remembers a process's first token for every later instance.
    """
    if not {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        saved = os.path.expanduser("~/.ray/auth_token")
        if os.path.isfile(saved):
            os.environ["RAY_AUTH_TOKEN_PATH"] = saved
        else:
            os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex()


@contextmanager
def _environment(variables: Mapping[str, str | None]) -> Iterator[None]:
    """Ray's processes inherit these, and this process gets its own back once they have started."""

    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in variables}
    apply(variables)
    try:
        yield
    finally:
        apply(before)


@contextmanager
def _ray_settings_off() -> Iterator[None]:
    from ray._private import ray_constants  # Ray has no public way to change these

    settings = vars(ray_constants)
    before = {name: settings[name] for name in _SWITCHED_OFF if name in settings}
    settings.update(dict.fromkeys(before, False))
    try:
        yield
    finally:
        settings.update(before)
