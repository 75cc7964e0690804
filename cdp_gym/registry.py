"""Finds a policy by its name, by `module:factory`, or by the path of a trained agent."""

import inspect
import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.policy import AnyPolicy, Policy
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


def find_factory(name: PathLike) -> Factory:
    """The callable that builds the named policy from a graph."""
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a policy is named by text or a path, not by {name!r}")
    text = os.fspath(name)
    if isinstance(name, str) and text in _registered("cdp_gym.policies"):
        return _registered("cdp_gym.policies")[text].load()
    if text and os.path.exists(text):
        load = _registered("cdp_gym.agent_loaders")["trained"].load()
        return lambda graph, **options: load(Path(text), graph, **options)
    module, _, attribute = text.partition(":")
    if not all(part.isidentifier() for part in [*module.split("."), attribute]):
        raise ValueError(
            f"unknown policy {text!r}; use one of {', '.join(policy_names())}, "
            "a module:factory, or the path of a trained agent"
        )
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot load the policy {text!r}: {error}") from error


def make_policy(name: PathLike, graph: UncertainGraph, **options: Any) -> AnyPolicy:
    """Build a policy for one graph.

    Args:
        name: One of `policy_names()`, a `module:factory`, or the path of a trained agent.
        graph: The graph to test.
        **options: Keywords for the policy's factory, such as `width=3` for `rollout`.

    Returns:
        A callable from a state to the index of the edge to test.
    """
    flat(graph)
    factory = find_factory(name)
    try:
        inspect.signature(factory).bind(graph, **options)
    except TypeError as error:
        raise ValueError(f"cannot make the policy {os.fspath(name)!r}: {error}") from None
    policy = factory(graph, **options)
    if not callable(policy):
        raise ValueError(f"{os.fspath(name)!r} returned {policy!r}, which is not a policy")
    if isinstance(policy, Policy) or inspect.isfunction(policy):
        vars(policy).setdefault("name", os.fspath(name))
    return policy


def make_seeded_policy(name: PathLike, graph: UncertainGraph, seed: int) -> AnyPolicy:
    """`make_policy`, passing `seed` if the factory has a parameter of that name."""
    takes_seed = "seed" in inspect.signature(find_factory(name)).parameters
    return make_policy(name, graph, **({"seed": seed} if takes_seed else {}))
