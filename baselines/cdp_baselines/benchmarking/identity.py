"""What tells a policy from an earlier one of the same name, so that no stored result is stale.

Built-in policies and checkpoints are known by their content. A user's own code is known only by
the `version` that it states.
"""

import base64
import hashlib
import json
import pickletools
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cdp_baselines.benchmarking.user_code import is_users_module, module_places
from cdp_gym.policy import OWN_PACKAGES, is_built_in
from cdp_gym.registry import find_factory, is_checkpoint, parse_name, policy_names
from cdp_gym.support.versions import LOADED_AT


def project_digest() -> str | None:
    """Of this project's code and shipped weights. None if they have changed under this process."""
    folders = [Path(place).parent for package in OWN_PACKAGES for place in module_places(package)]
    patterns = ("*.py", "*.safetensors")
    files = [file for folder in folders for p in patterns for file in sorted(folder.rglob(p))]
    if any(LOADED_AT < file.stat().st_mtime <= time.time() for file in files):
        return None
    return hashlib.sha256("".join(map(_file_digest, files)).encode()).hexdigest()


def policy_identity(name: str) -> str | None:
    """What a policy rests on besides its name and this project. None if that cannot be known."""
    try:
        facts = list(_facts(name))
    except Exception:  # users' modules can raise anything, and measuring will report it
        return None
    return None if None in facts else json.dumps(facts)


def _facts(name: str) -> Iterator[str | None]:
    plain, options = parse_name(name)
    if is_checkpoint(name) or Path(plain).is_file():
        yield from _contents(Path(plain))
    if not is_checkpoint(name) and not (
        is_built_in(code := find_factory(name)) and plain in policy_names()
    ):
        yield stated_version(code)
    for value in options.values():
        if isinstance(value, str) and _names_something(value):
            yield from _facts(value)


def _names_something(option: str) -> bool:
    """Whether it is a file or a policy, as `weights`, `model` and `base` can be."""
    try:
        find_factory(option)
    except ValueError:
        return False
    return True


def stated_version(code: Any) -> str | None:
    version = getattr(code, "version", None)
    if isinstance(version, bool) or not isinstance(version, str | int | float):
        return None
    owner = code if hasattr(code, "__qualname__") else type(code)
    return f"{owner.__module__}.{owner.__qualname__} {version!r}"


def _contents(path: Path) -> list[str | None]:
    """Of a file, or of the checkpoints in a run's folder. Any other folder could hold anything."""
    files = sorted(path.glob("agent.*")) if path.is_dir() else [path]
    return [None if _needs_users_code(file) else _file_digest(file) for file in files] or [None]


def _needs_users_code(path: Path) -> bool:
    """Whether it is a zip of Stable-Baselines3 whose pickles name a module of the user's."""
    if path.suffix != ".zip":
        return False
    with zipfile.ZipFile(path) as archive:
        parts = json.loads(archive.read("data")).values()
    pickles = [
        each[":serialized:"] for each in parts if isinstance(each, dict) and ":serialized:" in each
    ]
    texts = {
        text
        for each in pickles
        for _, text, _ in pickletools.genops(base64.b64decode(each))
        if isinstance(text, str)
    }
    return any(
        module_places(text.partition(".")[0]) and is_users_module(text)
        for text in texts - {"__main__"}
    )


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
