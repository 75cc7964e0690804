"""The one way in which this project starts Ray: on this machine, and with no way out of it."""

import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cdp_gym.support.checks import check_count
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import cache_folder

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


@contextmanager
def local_ray(num_cpus: int | None = None) -> Iterator[str]:
    """Run Ray on this machine alone, for the length of a `with` block.

    Ray listens on the loopback address, has no dashboard, and sends nothing anywhere. Its
    processes get a temporary home folder, so `~` in a task is not yours; the project's cache
    folder stays where it is. Whatever uses Ray inside the block uses this instance.

    Args:
        num_cpus: How many cores Ray may use. The default is all of them.

    Yields:
        The instance's address, such as `127.0.0.1:50123`. Another process needs this one's
        token to join it; child processes inherit that.

    Raises:
        ValueError: If this process is already connected to Ray.
    """
    require_extra("ray", "running on Ray")
    cores = None if num_cpus is None else check_count("num_cpus", num_cpus)
    import ray

    if ray.is_initialized():
        raise ValueError("this process is already connected to Ray; call ray.shutdown() first")
    _share_token()
    with tempfile.TemporaryDirectory(prefix="cdp-gym-ray-", ignore_cleanup_errors=True) as home:
        Path(home, _CLUSTER_FILE).write_text(_CLUSTER_CONFIG)
        try:
            with _environment(_QUIET_VARIABLES | _moved_home(home)), _ray_settings_off():
                ray.init(
                    "local",
                    num_cpus=cores,
                    resources=dict(_NO_TPUS),
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                )
            yield ray.get_runtime_context().gcs_address
        finally:
            ray.shutdown()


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
