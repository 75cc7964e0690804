"""What a benchmark compares: policies by name, and agents, factories and policies as objects."""

import inspect
import os
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import cloudpickle
import numpy as np

from cdp_baselines.benchmarking.identity import stated_version
from cdp_baselines.benchmarking.user_code import is_users_module
from cdp_baselines.paper import PAPER_HEURISTICS
from cdp_gym import Agent, Policy, UncertainGraph, builtin_graph, initial_state
from cdp_gym.policy import AnyPolicy, is_built_in, policy_name
from cdp_gym.registry import (
    Factory,
    build,
    check_options,
    find_factory,
    is_checkpoint,
    parse_name,
)
from cdp_gym.support.bracket_options import split_list
from cdp_gym.support.extras import has_extra
from cdp_gym.support.files import PathLike
from cdp_gym.support.locks import Lock

Entrant = PathLike | Agent | Factory | AnyPolicy

DEFAULT_POLICIES = (*PAPER_HEURISTICS, "weighted")
_FACTORY_STREAM = 0xFAC7
# cloudpickle has one list for all threads of the modules that it sends whole.
_REGISTERING = Lock()


class PolicyObject:
    """An entrant that came as an object."""

    def __init__(self, entrant: Any) -> None:
        self._entrant, self._packed = entrant, b""
        self.version = stated_version(entrant)

    def pack(self, name: str) -> None:
        """Make it ready for other processes, which unpack it only when they need it."""
        try:
            self._entrant, self._packed = None, _pickled_whole(self._entrant)
        except Exception as error:  # pickling can raise anything
            raise ValueError(
                f"{name!r} cannot be sent to another process ({error}); run it without jobs and "
                "ray, or name a module:factory that builds it"
            ) from error

    def get(self) -> Any:
        return pickle.loads(self._packed) if self._packed else self._entrant


def default_policies(has_worlds: bool, has_history: bool) -> list[str]:
    """On a roadmap, the paper's other heuristics would take hundreds of tests in each world."""
    plain = ("intsort", "weighted", "lazysp") if has_worlds else DEFAULT_POLICIES
    return [*plain, *["history"] * has_history]


def list_entrants(policies: Entrant | Iterable[Entrant] | None) -> dict[str, PolicyObject | None]:
    """Each entrant's name in the rows, with the object if it is one. Bad names fail here."""
    if isinstance(policies, str):
        policies = split_list(policies)
    elif isinstance(policies, os.PathLike | Agent) or callable(policies):
        policies = [policies]
    chosen = list(DEFAULT_POLICIES if policies is None else policies)
    if not chosen:
        raise ValueError("there is no policy to benchmark")
    taken = {_checked_name(each) for each in chosen if not _is_object(each)}
    entrants: dict[str, PolicyObject | None] = {}
    for each in chosen:
        if isinstance(each, str | os.PathLike):
            entrants[os.fspath(each)] = None
        else:
            name = next(name for name in _names_for(each) if name not in taken)
            entrants[name] = PolicyObject(each)
            taken.add(name)
    return entrants


def make_entrant(
    name: str, given: PolicyObject | None, graph: UncertainGraph, seed: int, max_tests: int | None
) -> AnyPolicy | Agent:
    """What plays one graph."""
    found = find_factory(name) if given is None else given.get()
    if isinstance(found, Agent | Policy):
        return found
    parameters = _parameters(found)
    own_seed = seed if is_built_in(found) else _seed_for_users_factory(seed)
    options: dict[str, Any] = {"seed": own_seed} if "seed" in parameters else {}
    if given is not None:
        return _from_callable(name, found, graph, options)
    plain, written = parse_name(name)
    if plain in ("optimal", "decisive"):  # they must know the limit, to be what their names say
        options["max_tests"] = max_tests
    elif is_checkpoint(name):
        options["as_played"] = True
    return build(name, found, graph, options | written)


def _seed_for_users_factory(seed: int) -> int:
    """Not the seed of the worlds, which it could hand to another thread or process."""
    return int(np.random.SeedSequence(seed, spawn_key=(_FACTORY_STREAM,)).generate_state(1)[0] >> 1)


def _is_object(entrant: object) -> bool:
    return isinstance(entrant, Agent) or callable(entrant)


def _checked_name(name: Any) -> str:
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"{name!r} is not a policy, a factory, an Agent, or the name of one")
    (plain, options), factory = parse_name(name), find_factory(name)
    if options and isinstance(factory, Agent | Policy):
        raise ValueError(f"{os.fspath(plain)!r} is already made, so it takes no options")
    if options:
        check_options(name, factory, options)
    if (plain == "gnn" or is_checkpoint(name)) and not has_extra("agents"):
        # Only GNN weights load without torch, and they suit any graph. All else says what it needs.
        build(name, factory, builtin_graph(), options)
    return os.fspath(name)


def _names_for(entrant: Any) -> Iterator[str]:
    name = policy_name(getattr(entrant, "func", entrant)).strip("<>")
    yield name
    yield from (f"{name} ({number})" for number in range(2, sys.maxsize))


def _parameters(function: Any) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (ValueError, TypeError):
        return []


def _from_callable(name: str, function: Any, graph: UncertainGraph, options: dict[str, Any]) -> Any:
    """A factory and a plain policy both take one argument. Its name, or a trial, tells which."""
    parameters = _parameters(function)
    if parameters[:2] in (["observation", "info"], ["obs", "info"]):
        raise ValueError(f"{name!r} acts on observations, so give it as Agent({name}, env)")
    if parameters[:1] == ["state"]:
        return function
    try:
        return build(name, function, graph, options)
    except Exception:
        if (
            parameters[:1] == ["graph"]
            or inspect.isclass(function)
            or not _chooses(function, graph)
        ):
            raise
    return function


def _chooses(function: Any, graph: UncertainGraph) -> bool:
    try:
        return hasattr(function(initial_state(graph)), "__index__")
    except Exception:
        return False


def _pickled_whole(entrant: object) -> bytes:
    """The user's code goes too, as importing it would bring back other globals than these."""
    with _REGISTERING, ExitStack() as stack:
        already = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            plain = inspect.ismodule(module) and vars(module).get("__name__") == name
            if (
                plain
                and name not in already
                and vars(module).get("__file__")
                and is_users_module(name)
            ):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(entrant)
