"""Tells the user's own code, which may be edited at any time, from installed libraries."""

import os
import site
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec

from cdp_gym.policy import OWN_PACKAGES


def is_installed_path(path: str) -> bool:
    """Whether a file or a folder belongs to Python or to an installed library."""
    whole = os.path.join(os.path.realpath(path), "")
    elsewhere = {"site-packages", "dist-packages"}.intersection(whole.split(os.sep))
    return bool(elsewhere) or whole.startswith(_installed_folders())


def is_users_module(name: str) -> bool:
    package = name.partition(".")[0]
    if package in OWN_PACKAGES or package in sys.builtin_module_names:
        return False
    places = module_places(package)
    if not places:  # typed into a prompt, or made up by a program
        return package == "__main__" or package not in sys.stdlib_module_names
    return not any(map(is_installed_path, places))


def module_places(package: str) -> list[str]:
    """The file of a top-level module, or else the folders of its namespace. It is not imported."""
    if package in sys.modules:
        facts = getattr(sys.modules[package], "__dict__", {})
        file, folders = facts.get("__file__"), facts.get("__path__")
    else:
        spec = find_spec(package) if package.isidentifier() else None
        file = spec.origin if spec and spec.has_location else None
        folders = spec.submodule_search_locations if spec else None
    return [file] if file else list(folders or [])


def users_folders() -> tuple[str, ...]:
    """Where a worker should look for the user's modules."""
    folders = (os.path.abspath(folder) for folder in [*sys.path, os.getcwd()])
    return tuple(dict.fromkeys(folder for folder in folders if not is_installed_path(folder)))


@cache
def _installed_folders() -> tuple[str, ...]:
    paths = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    paths += [*site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.realpath(path), "") for path in paths)
