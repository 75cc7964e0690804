"""A digest of all that a named policy is made from, as this process holds it.

Files alone would not do, since a process goes on running a module's old code after an edit. So
this follows the factory's loaded code through every name that it uses.
"""

import dis
import hashlib
import os
import re
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module, metadata
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from cdp_baselines.benchmarking.user_code import OWN_PACKAGES, is_users_module, module_places
from cdp_gym.registry import find_factory, is_trained_agent, parse_name, policy_names
from cdp_gym.support.arrays import is_tensor
from cdp_gym.support.versions import LOADED_AT

_ATOMS = (str, bytes, int, float, complex, bool, type(None), type(...))
# What these bring in cannot be read off the code.
_RUNS_OTHER_CODE = {"import_module", "__import__", "exec_module", "run_path", "run_module"}
_EVALUATES = {"eval", "exec", "globals"}


class _OpaqueError(Exception):
    """Something cannot be fingerprinted."""


def policy_fingerprint(name: str | None) -> str | None:
    """None if there can be no certainty. With no name, it covers this project's code alone."""
    try:
        walk = _Walk()
        walk.feed(_own_code())
        if name is not None:
            walk.add_policy(name)
        return walk.digest.hexdigest()
    except Exception:  # users' objects can raise anything
        return None


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _own_code() -> list[str]:
    """Covers the policies and the shipped weights, which can change within one version number."""
    folders = [Path(place).parent for package in OWN_PACKAGES for place in module_places(package)]
    patterns = ("*.py", "*.safetensors")
    files = [file for folder in folders for p in patterns for file in sorted(folder.rglob(p))]
    if any(LOADED_AT < file.stat().st_mtime <= time.time() for file in files):
        raise _OpaqueError  # this process may hold the old code, or the new, or some of each
    return list(map(file_digest, files))


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}
        self._policies: set[str] = set()
        # A factory's own package counts as the user's even if it is installed.
        self._packages: set[str] = set()

    def feed(self, *facts: object) -> None:
        self.digest.update(repr(facts).encode(errors="backslashreplace"))

    def add_policy(self, name: str) -> None:
        if name in self._policies:
            return
        self._policies.add(name)
        plain, options = parse_name(name)
        self.add(options)
        if is_trained_agent(name):
            path = Path(plain)
            self.feed(*map(file_digest, sorted(path.glob("agent.*")) if path.is_dir() else [path]))
            return
        factory = find_factory(name)
        package = str(getattr(factory, "__module__", "")).partition(".")[0]
        if package not in OWN_PACKAGES and package not in sys.stdlib_module_names:
            self._packages.add(package)
        self.add(factory)

    def add(self, value: Any) -> None:
        if type(value) in _ATOMS:
            self.feed(value)
            if isinstance(value, str) and self._names_a_policy(value):
                self.add_policy(value)
        elif type(value) is tuple:  # whether equal tuples are one object is an accident
            self._add_all("tuple", value)
        elif type(value) in (set, frozenset):
            self._add_all("set", sorted(value, key=repr))
        elif isinstance(value, CodeType):
            self.feed(value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames)
            self.add(value.co_consts)
        elif id(value) in self._seen:
            self.feed("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _add_all(self, kind: str, values: Any) -> None:
        values = list(values)
        self.feed(kind, len(values))
        for value in values:
            self.add(value)

    def _add_object(self, value: Any) -> None:
        if type(value) in (list, deque):
            self._add_all("list", value)
        elif type(value) in (dict, MappingProxyType):
            self._add_all("dict", value.items())
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.feed(value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest())
        elif is_tensor(value):
            self.add(value.detach().cpu().numpy())
        elif isinstance(value, ModuleType):
            if self._add_source(value.__name__):
                self._add_members(value)
        elif isinstance(value, type):
            self.feed(value.__qualname__)
            if self._add_source(value.__module__):
                self.add(value.__bases__)
                self._add_members(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, property):
            self.add((value.fget, value.fset))
        elif isinstance(value, cached_property):
            self.add(value.func)
        elif hasattr(value, "__wrapped__"):  # a static method, a cache or a compiled function
            users = self._is_users(value.__wrapped__.__module__)
            if users and hasattr(value, "cache_info") and value.cache_info().currsize:
                raise _OpaqueError  # it may hold what a file used to say
            self.add(value.__wrapped__)
        else:
            parts = value.__reduce_ex__(4)
            if isinstance(parts, str):
                self.feed(parts, getattr(value, "__module__", None))
            else:
                self._add_all("object", (tuple(p) if isinstance(p, Iterator) else p for p in parts))

    def _add_members(self, holder: ModuleType | type) -> None:
        for name, member in list(vars(holder).items()):
            is_slot = type(member).__name__.endswith(("_descriptor", "_tuplegetter"))
            is_bookkeeping = name == "_abc_impl" or (name[:2] == "__" and not callable(member))
            if not (is_slot or is_bookkeeping):
                self.add((name, member))

    def _add_function(self, function: FunctionType) -> None:
        names = function.__globals__
        self.feed(function.__qualname__)
        self.add(tuple(cell.cell_contents for cell in function.__closure__ or ()))
        if not self._add_source(names.get("__name__", "builtins")):
            return
        self.add((function.__code__, function.__defaults__, function.__kwdefaults__))
        self.add(vars(function))
        for code in _codes(function.__code__):
            if _RUNS_OTHER_CODE.intersection(code.co_names):
                raise _OpaqueError
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            for place, step in enumerate(steps):
                if step.opname == "IMPORT_NAME":
                    level, wanted = (each.argval for each in steps[place - 2 : place])
                    self._add_import("." * level + step.argval, names.get("__package__"), wanted)
                elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    if step.argval in _EVALUATES:
                        raise _OpaqueError
                    self.add(names.get(step.argval))
                elif isinstance(step.argval, str) and step.opname == "LOAD_CONST":
                    self.feed(os.environ.get(step.argval) if step.argval.isidentifier() else None)

    def _add_import(self, name: str, package: str | None, wanted: tuple[str, ...] | None) -> None:
        """An import inside a function, which may not have run yet."""
        module = resolve_name(name, package)
        if self._is_users(module) and module_places(module.partition(".")[0]):
            self.add(__import__(module, fromlist=wanted or ["__name__"]))
        else:
            self._add_source(module)

    def _add_source(self, module: str) -> bool:
        """Add a user's module's file or a library's version, and say whether it is the first."""
        self.feed(module)
        if not self._is_users(module):
            self.feed(_library_version(module.partition(".")[0]))
            return False
        file = getattr(sys.modules.get(module), "__file__", None)
        self.feed(file_digest(file) if file and os.path.isfile(file) else None)
        return True

    def _is_users(self, module: str) -> bool:
        return module.partition(".")[0] in self._packages or is_users_module(module)

    def _names_a_policy(self, text: str) -> bool:
        if not (found := re.fullmatch(r"(\w[\w.]*)(?::(\w+))?(\[\w+=.*\])?", text)):
            return False
        if found[2] is None:
            return found[1] in _policy_names()
        known = module_places(found[1].partition(".")[0]) and is_users_module(found[1])
        return bool(known) and hasattr(import_module(found[1]), found[2])


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _policy_names() -> frozenset[str]:
    return frozenset(policy_names())


@cache
def _library_version(package: str) -> list[str]:
    """Its first file stands in where the library is installed under another name."""
    if package in OWN_PACKAGES or package in sys.stdlib_module_names:
        return []
    with suppress(metadata.PackageNotFoundError):
        return [metadata.version(package)]
    return [file_digest(place) for place in module_places(package) if os.path.isfile(place)]
