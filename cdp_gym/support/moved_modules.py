"""Keeps a module's old path working, for the programs and the pickles that name it."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class _OldPaths(MetaPathFinder, Loader):
    """Importing an old path gives the very module at the new one, so no class exists twice."""

    def __init__(self) -> None:
        self.new_paths: dict[str, str] = {}

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in self.new_paths else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.new_paths[module.__name__])


_FINDER = _OldPaths()
sys.meta_path.insert(0, _FINDER)


def keep_old_paths(package: str, moves: Mapping[str, str]) -> None:
    """Let each old path in `moves` stand for its new one. Both are relative to `package`."""
    for old, new in moves.items():
        _FINDER.new_paths[f"{package}.{old}"] = f"{package}.{new}"
        if f"{package}.{new}" in sys.modules:  # then `package.old` worked without an import
            import_module(f"{package}.{old}")
