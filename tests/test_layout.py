"""Rules of the layout that import-linter cannot state."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = sorted(
    path
    for folder in ("cdp_gym", "baselines", "agents", "cdp_cli")
    for path in (ROOT / folder).rglob("*.py")
)
# These belong to libraries, which mean them for subclasses and for named tuples.
LIBRARIES_OWN = {"_asdict", "_replace", "_fields"} | {
    "_get_indices", "_options", "_reset_options", "_reset_seeds", "_seeds",
}  # fmt: skip


def foreign_private_names(source):
    """The underscored names that a module uses or imports without defining them."""
    used, imported, defined = set(), set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            on_self = getattr(node.value, "id", "") == "self"
            (defined if on_self and isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            defined.add(node.target.id)
        elif isinstance(node, ast.ImportFrom):
            imported |= {alias.name for alias in node.names}
    foreign = (used - defined - LIBRARIES_OWN) | imported
    return sorted(name for name in foreign if name.startswith("_") and not name.endswith("__"))


def test_no_module_touches_anothers_underscored_names():
    assert len(SOURCES) > 100
    found = {str(path): foreign_private_names(path.read_text("utf-8")) for path in SOURCES}
    assert {name: names for name, names in found.items() if names} == {}


def test_the_check_finds_fields_of_others_of_parents_and_imports():
    source = "from a import _b\nflow._room = self._flat\nself._own = 1\nother._own"
    assert foreign_private_names(source) == ["_b", "_flat", "_room"]


def test_the_loose_modules_of_cdp_gym_are_few():
    assert len(list((ROOT / "cdp_gym").glob("*.py"))) <= 10


@pytest.mark.parametrize(
    "check",
    [
        "import cdp_gym; assert cdp_gym.datasets is cdp_gym.data.datasets",
        "from cdp_gym.recipe import jaccard; assert jaccard.__module__ == 'cdp_gym.data.recipe'",
        "import cdp_baselines.exact.algorithm1 as old, cdp_baselines as new;"
        "assert old.Algorithm1 is new.Algorithm1 and old.__spec__.name == old.__name__",
        "import cdp_cli, cdp_baselines; assert cdp_cli.benchmark is cdp_baselines.benchmark",
    ],
)
def test_an_old_path_gives_the_same_object_in_a_new_process(check):
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
