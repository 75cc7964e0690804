"""Finds a policy by its name, by `module:factory`, or by the path of a checkpoint."""

import inspect
import os
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from cdp_gym.agent import Agent
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.policy import AnyPolicy, Policy, policy_at_work
from cdp_gym.support.bracket_options import split_options
from cdp_gym.support.files import PathLike

__all__ = ["make_policy", "policy_names"]

Factory = Callable[..., AnyPolicy]


@cache
def _registered(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=group)}


def policy_names() -> list[str]:
    """List the policies that can be made by name.

    Returns:
        Every name in the entry-point group `cdp_gym.policies`, sorted.
    """
    return sorted(_registered("cdp_gym.policies"))


def parse_name(name: PathLike) -> tuple[PathLike, dict[str, Any]]:
    """A policy's name without its brackets, and the options in them. A path may hold brackets."""
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a policy is named by text or a path, not by {name!r}")
    if os.path.exists(name):
        return name, {}
    plain, options = split_options(os.fspath(name))
    return (plain if isinstance(name, str) else Path(plain)), options


def is_checkpoint(name: PathLike) -> bool:
    """Whether the name is that of a file or a folder. A built-in name comes first."""
    plain = parse_name(name)[0]
    return plain not in _registered("cdp_gym.policies") and os.path.exists(plain)


def find_factory(name: PathLike) -> Factory:
    """The callable that builds the named policy from a graph, and from the options in its name."""
    plain = parse_name(name)[0]
    text = os.fspath(plain)
    if plain in _registered("cdp_gym.policies"):
        return _registered("cdp_gym.policies")[text].load()
    if os.path.exists(text):
        return partial(_registered("cdp_gym.agent_loaders")["trained"].load(), Path(text))
    module, _, attribute = text.partition(":")
    if not all(part.isidentifier() for part in [*module.split("."), attribute]):
        raise ValueError(
            f"unknown policy {text!r}; use one of {', '.join(policy_names())}, "
            "a module:factory, or the path of a checkpoint"
        )
    try:
        with policy_at_work():
            return getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot load the policy {text!r}: {error}") from error


def check_options(name: PathLike, factory: Factory, options: dict[str, Any]) -> None:
    """Refuse the options unless the factory takes a graph and them."""
    try:
        inspect.signature(factory).bind(None, **options)
    except TypeError as error:
        raise ValueError(f"cannot make the policy {os.fspath(name)!r}: {error}") from None


def build(name: PathLike, factory: Factory, graph: UncertainGraph, options: dict[str, Any]) -> Any:
    """What the factory makes, which is a policy or an `Agent`."""
    check_options(name, factory, options)
    with policy_at_work():
        made = factory(graph, **options)
    if not (callable(made) or isinstance(made, Agent)):
        raise ValueError(f"{os.fspath(name)!r} returned {made!r}, which is not a policy")
    if isinstance(made, Policy) or inspect.isfunction(made):
        vars(made).setdefault("name", os.fspath(name))
    return made


def make_policy(name: PathLike, graph: UncertainGraph, **options: Any) -> AnyPolicy:
    """Build a policy for one graph.

    Args:
        name: One of `policy_names()`, a `module:factory`, or the path of a checkpoint. It may
            end in options, as in `rollout[base=intsort,width=3]`.
        graph: The graph to test.
        **options: Keywords for the policy's factory, such as `width=3` for `rollout`.

    Returns:
        A callable from a state to the index of the edge to test.
    """
    flat(graph)
    written = parse_name(name)[1]
    if twice := sorted(written.keys() & options.keys()):
        raise ValueError(f"{os.fspath(name)!r} already gives {', '.join(twice)}")
    policy = build(name, find_factory(name), graph, written | options)
    if isinstance(policy, Agent):
        raise ValueError(f"{os.fspath(name)!r} makes an Agent, which is scored but is not a policy")
    return policy
