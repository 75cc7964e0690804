"""Versions of file formats, and of the software that produced a result."""

import platform
import time
from importlib.metadata import PackageNotFoundError, version

# When this process began to load the project. A file edited later may differ from what it runs.
LOADED_AT = time.time()

_PACKAGES = (
    "cdp-gym", "gymnasium", "numpy", "numba", "networkx", "torch", "stable-baselines3",
    "sb3-contrib",
)  # fmt: skip


def check_version(kind: str, found: object, supported: int) -> None:
    """Refuse a file whose format this release does not know."""
    if isinstance(found, bool) or found not in range(1, supported + 1):
        raise ValueError(
            f"{kind} format version {found!r} is unknown; this release reads up to version "
            f"{supported}, so a newer cdp-gym may be needed"
        )


def software_versions() -> dict[str, str]:
    """The versions of Python and of each installed package that can affect a result."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
