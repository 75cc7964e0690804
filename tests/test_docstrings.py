"""Every public name is in the API reference, with a docstring of its arguments and its result."""

import ast
import inspect
import re
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import pytest

from release import surface

ROOT = Path(__file__).parent.parent
NAMES = surface.public_names()


def section(docstring, *titles):
    pattern = rf"^(?:{'|'.join(titles)}):\n((?:    .*\n?|\n)+)"
    return "".join(re.findall(pattern, docstring, re.M))


def omissions(thing):
    """What the docstring of a function, a method or a class leaves out."""
    text = thing.__doc__ if inspect.isclass(thing) else inspect.getdoc(thing)
    if not text or text.startswith(f"{thing.__name__}("):  # what a dataclass makes up
        return ["no docstring"]
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return []
    text, signature = inspect.cleandoc(text), inspect.signature(thing)
    explained = re.findall(r"^    \**(\w+): \S", section(text, "Args", "Attributes"), re.M)
    wanted = [name for name in signature.parameters if name != "self" and name[0] != "_"]
    found = [name for name in wanted if name not in explained]
    returns = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
    return found + ["Returns"] * (returns and not section(text, "Returns", "Yields"))


def own_members(kind):
    """Its public methods and properties, less those that only fill in another library's."""
    libraries = [each for each in kind.__mro__ if not surface.is_own(each)]
    for name in dir(kind):
        inherited = any(name in vars(each) for each in libraries)
        if (name == "__call__" or name[0] != "_") and not inherited:
            yield name, getattr(kind, name)


def documented_constants():
    for folder in ("cdp_gym", "baselines", "agents"):
        for path in (ROOT / folder).rglob("*.py"):
            for line, following in pairwise(ast.parse(path.read_text("utf-8")).body):
                if isinstance(line, ast.Assign) and isinstance(following, ast.Expr):
                    yield getattr(line.targets[0], "id", "")


def test_every_public_name_explains_its_arguments_and_its_result():
    constants, found = set(documented_constants()), {}
    for name in NAMES:
        thing, short = surface.find(name), name.partition(":")[2]
        if callable(thing):
            found[name] = omissions(thing)
        elif not (thing.__doc__ if inspect.ismodule(thing) else short in constants):
            found[name] = ["no docstring"]
        for member_name, member in own_members(thing) if inspect.isclass(thing) else ():
            if inspect.isroutine(member) and not isinstance(member, cached_property):
                found[f"{name}.{member_name}"] = omissions(member)
            elif isinstance(member, property | cached_property) and not member.__doc__:
                found[f"{name}.{member_name}"] = ["no docstring"]
    assert len(found) > 150
    assert {name: lacks for name, lacks in found.items() if lacks} == {}


def test_every_public_name_is_in_the_reference():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "api").glob("*.md"))
    paths = re.findall(r"^::: ([\w.]+)\.(\w+)$", pages, re.M)
    listed = [surface.find(f"{module}:{name}") for module, name in paths]
    assert [name for name in NAMES if not any(surface.find(name) is x for x in listed)] == []


@pytest.mark.parametrize(
    ("docstring", "lacks"),
    [
        (None, ["no docstring"]),
        ("Mentions size and seed.", ["size", "seed", "Returns"]),
        ("Does.\n\nArgs:\n    size: How many.\n\nReturns:\n    seed: One.", ["seed"]),
        ("Does.\n\nArgs:\n    size: How many.\n    seed: Any.\n\nReturns:\n    One.", []),
    ],
)
def test_the_check_finds_what_is_left_out(docstring, lacks):
    def function(size, seed) -> int: ...

    function.__doc__ = docstring
    assert omissions(function) == lacks
