"""No module touches another's underscored names, which import-linter cannot check."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = sorted(
    path
    for folder in ("cdp_gym", "baselines", "agents", "cdp_cli")
    for path in (ROOT / folder).rglob("*.py")
)
# These belong to libraries, which mean them for subclasses and for named tuples.
LIBRARIES_OWN = {"_asdict", "_replace", "_fields"} | {
    "_cache", "_get_indices", "_options", "_reset_options", "_reset_seeds", "_seeds",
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
