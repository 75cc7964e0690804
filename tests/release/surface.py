"""Describes the public names and the commands' flags, and says what a description has lost."""

import ast
import dataclasses
import inspect
import pkgutil
import re
import textwrap
import typing
from importlib import import_module
from pathlib import Path

import typer

from cdp_cli.main import app
from cdp_gym import policy_names
from cdp_gym.registry import find_factory

PACKAGES = ("cdp_gym", "cdp_baselines", "cdp_agents", "cdp_cli")
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def public_names():
    """`module:name` for each name in the `__all__` of any module."""
    modules = list(PACKAGES)
    for package in PACKAGES:
        found = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
        modules += [each.name for each in found if not each.name.endswith("__main__")]
    return [
        f"{module}:{name}"
        for module in modules
        for name in getattr(import_module(module), "__all__", ())
    ]


def find(public_name):
    module, name = public_name.split(":")
    return getattr(import_module(module), name)


def describe(thing):
    if inspect.isclass(thing):
        return _describe_class(thing)
    if inspect.ismodule(thing):
        return {"kind": "module"}
    if callable(thing):
        return {"kind": "function", "parameters": _parameters(thing)}
    if isinstance(thing, tuple | dict):
        return {"kind": type(thing).__name__, "items": list(thing)}
    return {"kind": "constant", "value": thing}


def describe_policies():
    """The options that `make_policy` takes with each name."""
    return {name: {"parameters": _parameters(find_factory(name))} for name in policy_names()}


def describe_commands():
    """Each command's options by their flags, and its arguments by their places."""
    root = typer.main.get_command(app)
    described = {}
    for name, command in {"cdp-gym": root, **root.commands}.items():
        described[name] = own = {}
        declared = inspect.signature(command.callback).parameters
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            kind, option = typing.get_args(declared[each.name].annotation)
            facts = {
                "type": re.sub(r"pathlib[.\w]*\.|<class '|'>| \| None", "", str(kind)),
                "least": option.min,
                "default": each.default if isinstance(each.default, str | int | float) else None,
                "required": each.required,
            }
            if each in arguments:
                own[f"argument {arguments.index(each) + 1}"] = facts
            else:
                own |= dict.fromkeys(each.opts, facts)
                own |= dict.fromkeys(each.secondary_opts, facts | {"negates": each.opts[0]})
    return described


def losses(then, now, place=""):
    """What a program that was written for `then` would miss in `now`. Additions are no loss."""
    found = []
    for key, old in then.items():
        here = f"{place}/{key}"
        if key not in now:
            found.append(f"{here} is gone")
        elif key == "parameters":
            found += [f"{place}: {loss}" for loss in _parameter_losses(old, now[key])]
        elif key in ("items", "bases"):
            if [item for item in now[key] if item in old] != old:
                found.append(f"{here} had {old}, and has {now[key]}")
        elif isinstance(old, dict) and isinstance(now[key], dict):
            found += losses(old, now[key], here)
        elif key == "type" and now[key] == f"list[{old}]":
            continue  # the flag can now be repeated
        elif old != now[key]:
            found.append(f"{here} was {old!r}, and is {now[key]!r}")
    return found


def _parameter_losses(then, now):
    """A parameter is `[name, kind, default]`; the default is None if it must be given."""
    old_names = [name for name, _, _ in then]
    new = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            if kind not in [new_kind for _, new_kind, _ in now]:
                yield f"{name} is gone"
        elif name not in new:
            yield f"{name} is gone"
        else:
            new_place, new_kind, new_default = new[name]
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield f"{name} is now {new_kind}"
            elif kind in _POSITIONAL and new_place != place:
                yield f"{name} has moved"
            if default is not None and new_default != default:
                yield f"the default of {name} was {default}, and is {new_default}"
    for name, kind, default in now:
        if name not in old_names and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and has no default"


def _parameters(function):
    def text(default):
        if default is inspect.Parameter.empty:
            return None
        # Where a shipped file lies depends on the install.
        return default.name if isinstance(default, Path) else repr(default)

    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, text(each.default)] for each in parameters]


def is_own(thing):
    return thing.__module__.startswith(PACKAGES)


def _describe_class(kind):
    members = {}
    for ancestor in reversed(list(filter(is_own, kind.__mro__))):
        attributes = [*vars(ancestor).get("__annotations__", ()), *_set_on_self(ancestor)]
        members |= {name: {"kind": "attribute"} for name in [*attributes, *vars(ancestor)]}
    for name in members:
        if inspect.isfunction(method := getattr(kind, name, None)) or inspect.ismethod(method):
            members[name] = {"kind": "method", "parameters": _parameters(method)}
    special = ("__call__", "__enter__", "__exit__", "__eq__", "__hash__")
    exported = {name for package in PACKAGES for name in import_module(package).__all__}
    described = {
        "kind": "class",
        # Other libraries' own hierarchies are theirs to change, so only their first class counts.
        "bases": [each.__name__ for each in kind.__mro__[1:] if each.__name__ in exported]
        + [next(each.__name__ for each in kind.__mro__ if not is_own(each))],
        "members": {
            name: facts
            for name, facts in sorted(members.items())
            if name in special or not name.startswith("_")
        },
    }
    if dataclasses.is_dataclass(kind) or inspect.isfunction(kind.__init__):
        described["parameters"] = _parameters(kind)
    return described


def _set_on_self(kind):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and getattr(node.value, "id", "") == "self":
            yield node.attr
